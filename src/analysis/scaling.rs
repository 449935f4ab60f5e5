//! The rows and variables whose units are far from those of the rest.

use super::point::active::Site;
use super::subject::{Subject, list};
use super::{Basis, Finding};
use crate::graph::number;
use crate::instance::Constraint;
use crate::problem::Typical;

/// Sizes within this factor of the middle one are usual: pressures in pascals beside mole fractions are.
const FAR: f64 = 3e5;

/// Each entry that is far from the median, with the power of ten that would bring it there, farthest first.
fn outliers(mut sizes: Vec<(usize, f64)>) -> Vec<(usize, f64)> {
    sizes.retain(|(_, size)| size.is_normal());
    sizes.sort_by(|a, b| a.1.total_cmp(&b.1));
    let Some(&(_, median)) = sizes.get(sizes.len() / 2) else { return sizes };
    sizes.retain(|(_, size)| (size / median).max(median / size) > FAR);
    sizes.sort_by(|a, b| (b.1 / median).ln().abs().total_cmp(&(a.1 / median).ln().abs()));
    sizes.into_iter().map(|(at, size)| (at, 10f64.powf((median / size).log10().round()))).collect()
}

pub(super) fn scaling(subject: &Subject<'_>, site: &Site) -> Finding {
    let (program, instance) = (subject.program, subject.instance);
    let (typical, is_used) = (Typical::of(program).variables, program.used_variables());
    let free = (0..typical.len()).filter(|&at| is_used[at] && !program.variables[at].is_fixed());
    let variables = outliers(free.map(|at| (at, typical[at].max(site.x[at].abs()))).collect());
    let mut rows: Vec<(usize, f64)> = Vec::from_iter(subject.sides.iter().filter_map(|side| match side.constraint {
        Constraint::Row(row) if program.as_bound(side.body).is_none() => Some((row, site.units.of(side))),
        _ => None,
    }));
    rows.dedup_by_key(|(row, _)| *row);
    let rows = outliers(rows);
    if variables.is_empty() && rows.is_empty() {
        return Finding::holds(Basis::Numerical, "No row or variable is far out of scale with the rest.");
    }
    let with_factor = |name: &str, factor: f64| format!("{name} (times {})", number(factor, 1));
    let of_variables = variables.iter().map(|&(at, factor)| with_factor(instance.variables.name(at), factor));
    let of_rows = rows.iter().map(|&(row, factor)| with_factor(instance.rows.name(row), factor));
    let detail = format!(
        "Far out of scale, each with the factor that would mend it: {}.",
        list(of_variables.chain(of_rows).collect())
    );
    let advice =
        "proxal scales a model by itself, but other solvers and absolute tolerances do not. Check these units.";
    let mut finding = subject.blaming(
        &Vec::from_iter(rows.iter().map(|&(row, _)| Constraint::Row(row))),
        Finding::fails(Basis::Numerical, detail),
    );
    finding.constraints.splice(..0, variables.iter().map(|&(at, _)| instance.variables.name(at).to_owned()));
    finding.advising(advice)
}
