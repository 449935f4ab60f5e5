//! Evaluating and differentiating some of a tape's functions, at a cost in proportion to their own size.

use super::{Run, Tape};
use crate::algebra::Precision;

/// The nodes under some functions.
#[derive(Default)]
pub(crate) struct Part {
    runs: Vec<Run>,
    nodes: Vec<usize>,
    is_chosen: Vec<bool>,
}

impl Part {
    pub fn choose(&mut self, tape: &Tape, functions: impl Iterator<Item = usize>) {
        let Self { runs, nodes, is_chosen } = self;
        is_chosen.resize(tape.offsets.len(), false);
        nodes.drain(..).for_each(|node| is_chosen[node] = false);
        let mut visit = |slot: u32, nodes: &mut Vec<usize>| {
            let node = (slot as usize).checked_sub(tape.first_node);
            nodes.extend(node.filter(|&node| !std::mem::replace(&mut is_chosen[node], true)));
        };
        functions.for_each(|function| visit(tape.roots[function], nodes));
        let mut next = 0;
        while let Some(&node) = nodes.get(next) {
            tape.operands(node).iter().for_each(|&operand| visit(operand, nodes));
            next += 1;
        }
        nodes.sort_unstable();

        runs.clear();
        let mut whole = 0;
        for &node in &*nodes {
            match runs.last_mut() {
                Some(run) if run.nodes.end == node && node < tape.runs[whole].nodes.end => run.nodes.end += 1,
                _ => {
                    whole += tape.runs[whole..].partition_point(|run| run.nodes.end <= node);
                    runs.push(Run { nodes: node..node + 1, ..tape.runs[whole] });
                }
            }
        }
    }

    /// Computes the chosen functions. The variables other than `changed` keep their last values.
    pub fn evaluate(&mut self, tape: &mut Tape, x: &[f64], changed: &[usize]) {
        changed.iter().for_each(|&variable| tape.values[variable] = x[variable]);
        self.sweep(tape, |tape| tape.evaluate_runs(Precision::Exact));
    }

    /// A branch that is not taken keeps its derivatives, which may be NaN.
    pub fn differentiate(&mut self, tape: &mut Tape) {
        self.sweep(tape, Tape::differentiate_runs);
    }

    fn sweep(&mut self, tape: &mut Tape, sweep: impl FnOnce(&mut Tape)) {
        std::mem::swap(&mut self.runs, &mut tape.runs);
        sweep(tape);
        std::mem::swap(&mut self.runs, &mut tape.runs);
    }
}
