//! Counting equations and unknowns: the degrees of freedom, and the parts that have too many or too few equations.

use serde::Serialize;

use super::subject::{Subject, list};
use super::{Basis, Finding};
use crate::algebra::{Block, SparseRows, coarse_blocks};
use crate::instance::Constraint;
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

impl Incidence {
    pub(super) fn new(subject: &Subject<'_>) -> Self {
        let program = subject.program;
        let free: Vec<usize> = (0..program.variables.len()).filter(|&at| !program.variables[at].is_fixed()).collect();
        let equalities: Vec<usize> = (0..program.rows.len()).filter(|&row| program.rows[row].is_equality()).collect();
        let mut pattern = SparseRows::default();
        for &row in &equalities {
            let held = program.graph.variables_of(program.rows[row].body);
            pattern.push_row(held.iter().filter_map(|at| Some((free.binary_search(at).ok()? as u32, 1.0))));
        }
        let as_written = |Block { rows, columns }| Block {
            rows: Vec::into_iter(rows).map(|at: usize| equalities[at]).collect(),
            columns: Vec::into_iter(columns).map(|at: usize| free[at]).collect(),
        };
        let [over, under] = coarse_blocks(&pattern, equalities.len(), free.len()).map(as_written);
        let named = |block: &Block| Subsystem {
            constraints: subject.names(&rows_of(block)),
            variables: block.columns.iter().map(|&at| subject.instance.variables.name(at).to_owned()).collect(),
        };
        Self {
            degrees_of_freedom: free.len() as i64 - equalities.len() as i64,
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
    let is_open = lacks_objective && has_only_equations && !under.rows.is_empty();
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
