//! Counting equations and unknowns: the degrees of freedom, and the parts that have too many or too few equations.

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::subject::{Subject, list};
use super::{Basis, Finding};
use crate::algebra::{Block, SparseRows, coarse_blocks, triangular_blocks};
use crate::instance::{Constraint, Program};
use crate::syntax::counted;

/// Which equality rows hold which variables, whatever their values.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Incidence {
    /// The variables that are not fixed, less the equality rows.
    pub degrees_of_freedom: i64,
    /// The part of Dulmage and Mendelsohn with more equations than variables.
    pub overdetermined: Subsystem,
    /// The part with fewer.
    pub underdetermined: Subsystem,
    /// No part has too many equations, and in a plain system of equations none has too few.
    pub determined: Finding,
}

/// Some equality rows with their variables.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Subsystem {
    /// The rows, by name.
    pub constraints: Vec<String>,
    /// The variables, by name.
    pub variables: Vec<String>,
}

/// The equality rows and the free variables, and which holds which by their places in these lists.
struct Pattern {
    equalities: Vec<usize>,
    free: Vec<usize>,
    holds: SparseRows,
}

impl Pattern {
    fn new(program: &Program) -> Self {
        let free: Vec<usize> = (0..program.variables.len()).filter(|&at| !program.variables[at].is_fixed()).collect();
        let equalities: Vec<usize> = (0..program.rows.len()).filter(|&row| program.rows[row].is_equality()).collect();
        Self::among(program, Block { rows: equalities, columns: free })
    }

    /// The columns must ascend.
    fn among(program: &Program, Block { rows: equalities, columns: free }: Block) -> Self {
        let mut holds = SparseRows::default();
        for &row in &equalities {
            let held = program.graph.variables_of(program.rows[row].body);
            holds.push_row(held.iter().filter_map(|at| Some((free.binary_search(at).ok()? as u32, 1.0))));
        }
        Self { equalities, free, holds }
    }

    fn as_written(&self, Block { rows, columns }: Block) -> Block {
        Block {
            rows: rows.into_iter().map(|at| self.equalities[at]).collect(),
            columns: columns.into_iter().map(|at| self.free[at]).collect(),
        }
    }

    /// The parts with too many equations, and with too few.
    fn uneven_parts(&self) -> [Block; 2] {
        coarse_blocks(&self.holds, self.equalities.len(), self.free.len()).map(|block| self.as_written(block))
    }
}

/// The equations in an order in which each block needs only the variables of its own and of earlier blocks.
pub(crate) struct BlockForm {
    pub overdetermined: Block,
    pub square: Vec<Block>,
    pub underdetermined: Block,
}

impl BlockForm {
    pub fn new(program: &Program) -> Self {
        let whole = Pattern::new(program);
        let [overdetermined, underdetermined] = whole.uneven_parts();
        let rest = |all: Vec<usize>, taken: [&Vec<usize>; 2]| {
            let taken = FxHashSet::from_iter(taken.into_iter().flatten());
            all.into_iter().filter(|at| !taken.contains(at)).collect()
        };
        let rows = rest(whole.equalities, [&overdetermined.rows, &underdetermined.rows]);
        let columns = rest(whole.free, [&overdetermined.columns, &underdetermined.columns]);
        let even = Pattern::among(program, Block { rows, columns });
        let blocks = triangular_blocks(&even.holds, &Vec::from_iter(0..even.equalities.len()), even.free.len());
        let square = blocks.into_iter().flatten().map(|block| even.as_written(block)).collect();
        Self { overdetermined, square, underdetermined }
    }
}

impl Incidence {
    pub(super) fn new(subject: &Subject<'_>) -> Self {
        let pattern = Pattern::new(subject.program);
        let [over, under] = pattern.uneven_parts();
        let named = |block: &Block| Subsystem {
            constraints: subject.names(&rows_of(block)),
            variables: block.columns.iter().map(|&at| subject.instance.variables.name(at).to_owned()).collect(),
        };
        Self {
            degrees_of_freedom: pattern.free.len() as i64 - pattern.equalities.len() as i64,
            determined: determined(subject, &over, &under),
            overdetermined: named(&over),
            underdetermined: named(&under),
        }
    }
}

fn rows_of(block: &Block) -> Vec<Constraint> {
    block.rows.iter().map(|&row| Constraint::Row(row)).collect()
}

fn determined(subject: &Subject<'_>, over: &Block, under: &Block) -> Finding {
    let (program, mut sentences, mut advice) = (subject.program, Vec::new(), Vec::new());
    // An equation in fixed variables alone is only a check on their values.
    if !over.columns.is_empty() {
        let (rows, variables) = (subject.list(&rows_of(over)), subject.list_variables(&over.columns));
        let excess = counted(over.rows.len() - over.columns.len(), "equation");
        sentences.push(format!("{excess} too many: {rows} bind only {variables}."));
        let bodies = Vec::from_iter(over.rows.iter().map(|&row| program.rows[row].body));
        let held = program.graph.below(&bodies).into_iter().filter_map(|id| program.graph.as_variable(id));
        let fixed = Vec::from_iter(
            held.filter(|&at| program.variables[at].is_fixed())
                .map(|at| subject.instance.variables.name(at).to_owned()),
        );
        advice.push(match fixed.is_empty() {
            true => "Drop as many of these equations.".to_owned(),
            false => format!("Drop as many of these equations, or free as many of {}.", list(fixed)),
        });
    }
    let is_used = program.used_variables();
    let open: Vec<usize> = under.columns.iter().copied().filter(|&at| is_used[at]).collect();
    let has_only_equations =
        program.rows.iter().all(|row| row.is_equality() || !row.restricts() || program.as_bound(row.body).is_some());
    let lacks_objective = subject.degrees[program.objective.index()] == crate::graph::Degree::Constant;
    let is_system = lacks_objective && has_only_equations && program.rows.iter().any(|row| row.is_equality());
    let is_open = is_system && !under.rows.is_empty();
    // A family that is used only in part is common and harmless.
    let family = |at: usize| subject.instance.variables.name(at).split('[').next();
    let used_families = FxHashSet::from_iter((0..is_used.len()).filter(|&at| is_used[at]).map(family));
    let lost = under.columns.iter().copied().filter(|&at| !is_used[at] && !used_families.contains(&family(at)));
    let lost = Vec::from_iter(lost.filter(|_| is_system));
    if !lost.is_empty() {
        sentences.push(format!("No equation holds {}, and no objective.", subject.list_variables(&lost)));
        advice.push("Add the equation that is missing, or fix what it was to decide.".to_owned());
    }
    if is_open {
        let (rows, variables) = (subject.list(&rows_of(under)), subject.list_variables(&open));
        let freedom = counted(open.len() - under.rows.len(), "degree");
        sentences.push(format!(
            "The equations leave {freedom} of freedom, and no objective uses it: {variables} are bound only by {rows}."
        ));
        advice.push("Fix as many of these variables, or add the equations that are missing.".to_owned());
    }
    if sentences.is_empty() {
        return Finding::holds(Basis::Proved, "No part has more equations than variables.");
    }
    let blamed = [(!over.columns.is_empty()).then(|| rows_of(over)), is_open.then(|| rows_of(under))];
    let finding = Finding::fails(Basis::Proved, sentences.join(" ")).advising(advice.join(" "));
    subject.blaming(&Vec::from_iter(blamed.into_iter().flatten().flatten()), finding)
}
