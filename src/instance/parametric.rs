//! A program whose graph has inputs: leaves that are differentiable like variables, but that no method moves.

use super::{Labels, Program, Row};
use crate::graph::{Expr, Graph, NodeId};
use crate::source::Span;

/// A bound of a row or of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    RowLower(usize),
    RowUpper(usize),
    Lower(usize),
    Upper(usize),
}

pub(crate) struct Parametric {
    /// The graph's variables beyond the program's own are the inputs.
    pub program: Program,
    /// The bounds that are formulas in the inputs.
    pub sides: Vec<(Side, Expr)>,
    /// The sides of rows that must keep a variable, or their row would have another body.
    deciding: Vec<NodeId>,
    /// Whether the objective or a body holds an input.
    moves_bodies: bool,
}

/// A model as formulas in the params that a sensitivity is asked for.
pub(crate) struct Sensitive {
    pub formulas: Parametric,
    /// Of the inputs.
    pub values: Vec<f64>,
    /// The entries that were asked for, and which input each is, if the model uses it.
    pub names: Labels,
    pub asked: Vec<Option<usize>>,
    /// The rows that face the other way than in the instance, where a factor of 0 has emptied a side.
    pub is_reversed: Vec<bool>,
}

impl Parametric {
    pub fn new(program: Program, sides: Vec<(Side, Expr)>, deciding: Vec<NodeId>) -> Self {
        let (graph, mut inputs) = (&program.graph, program.variables.len()..program.graph.variable_count());
        let moves_bodies = !inputs.is_empty() && {
            let used = graph.used_by(program.roots().chain(deciding.iter().copied()));
            inputs.any(|input| used[graph.variable(input).node.index()])
        };
        Self { program, sides, deciding, moves_bodies }
    }

    /// Brings `target`, which is this program at other values of the inputs, to these.
    /// `None` if a constant is then not finite, or a row changes its form. `target` is of no use after that.
    pub fn fill(&self, values: &[f64], target: &mut Program) -> Option<()> {
        let (source, count) = (&self.program.graph, self.program.variables.len());
        if !self.moves_bodies {
            let roots = Vec::from_iter(self.sides.iter().map(|(_, bound)| bound.node));
            let (read, leaf) = (source.below(&roots), |input: usize| Expr::constant(values[input - count]));
            let folded = Graph::new(0).import(source, &read, leaf);
            folded.iter().all(|value| value.coefficient.is_finite()).then_some(())?;
            self.set_sides(target, |node| folded[read.partition_point(|&other| other < node)].coefficient);
            return Some(());
        }
        let mut graph = Graph::new(count);
        let copies = graph.copy_all(source, &vec![true; source.node_count()], |graph, variable| {
            match variable.checked_sub(count) {
                None => graph.variable(variable),
                Some(input) => Expr::constant(values[input]),
            }
        });
        let is_sound = |id: NodeId| copies[id.index()].coefficient.is_finite();
        let keeps_form = self.deciding.iter().all(|side| copies[side.index()].as_constant().is_none());
        (keeps_form && source.ids().all(is_sound)).then_some(())?;
        let mut copy = |root: NodeId, span: Span| graph.node_of(copies[root.index()], span);
        target.objective = copy(self.program.objective, source.span(self.program.objective));
        target.rows =
            self.program.rows.iter().map(|row| Row { body: copy(row.body, source.span(row.body)), ..*row }).collect();
        target.graph = graph;
        target.finish();
        self.set_sides(target, |node| copies[node.index()].coefficient);
        Some(())
    }

    /// Gives `target` the bounds that are formulas, from the values of their nodes.
    pub fn set_sides(&self, target: &mut Program, value_of: impl Fn(NodeId) -> f64) {
        for &(side, bound) in &self.sides {
            *match side {
                Side::RowLower(row) => &mut target.rows[row].lower,
                Side::RowUpper(row) => &mut target.rows[row].upper,
                Side::Lower(variable) => &mut target.variables[variable].lower,
                Side::Upper(variable) => &mut target.variables[variable].upper,
            } = bound.coefficient * value_of(bound.node);
        }
    }
}
