//! `run_sens=yes`: the solution after a change of params, to first order, in the suffixes of `ipopt_sens`.
//!
//! A param is a variable that an equality holds at its value. `sens_init_constr` marks these rows, and
//! `sens_state_value_1` gives the variables their new values.

use super::options::Options;
use crate::graph::{Expr, Point};
use crate::instance::{Instance, Labels, Owner, Parametric, Sensitive, Side, Solution, SuffixValues};
use crate::monitor::Deadline;
use crate::problem::Problem;
use crate::solver::sensitivity::derivatives;
use crate::source::{Error, Result, Span};

pub(super) fn estimates(instance: &Instance, solution: &Solution, options: &Options) -> Result<Vec<SuffixValues>> {
    let (program, mut suffixes) = (&instance.program, Vec::new());
    for state in 1..=options.number("n_sens_steps").unwrap_or(1.0) as usize {
        let along = along_change(instance, solution, state)?;
        let change = derivatives(&along, solution, Deadline::default())?.by_input.swap_remove(0);
        if !change.x.iter().all(|slope| slope.is_finite()) {
            return Err(Error::new("the solution has no derivative by these params"));
        }
        let moved = |values: &[f64], changes: &[f64]| {
            Vec::from_iter(values.iter().zip(changes).map(|(value, change)| value + change))
        };
        let (x, duals, whole) =
            (moved(&solution.x, &change.x), moved(&solution.duals, &change.duals), Problem::whole(program));
        let estimate = whole.restore(&whole.reduce(&x, &duals), 0.0).solution;
        let name = format!("sens_sol_state_{state}");
        for (owner, values) in [(Owner::Variable, x), (Owner::Row, duals)] {
            suffixes.push(SuffixValues { name: name.clone(), owner, values: values.into_iter().enumerate().collect() });
        }
        let bounds = crate::formats::nl::bound_multipliers(program, &estimate).into_iter().zip(["L", "U"]);
        for (mut suffix, side) in bounds {
            let bound = |at: usize| if side == "L" { program.variables[at].lower } else { program.variables[at].upper };
            suffix.values.retain(|&(at, _)| solution.x[at] == bound(at));
            suffixes.push(SuffixValues { name: format!("{name}_z_{side}"), ..suffix });
        }
    }
    Ok(suffixes)
}

/// The model with one input, which is 0 at the present params and 1 at the new ones.
fn along_change(instance: &Instance, solution: &Solution, state: usize) -> Result<Sensitive> {
    let [marked, targets] =
        ["", "value_"].map(|part| instance.suffix(&format!("sens_state_{part}{state}"), Owner::Variable));
    let mut shifts = vec![0.0; solution.x.len()];
    // A suffix leaves out its zeros.
    marked.iter().for_each(|&(at, _)| shifts[at] = -solution.x[at]);
    targets.iter().for_each(|&(at, target)| shifts[at] = target - solution.x[at]);
    let (mut program, mut sides) = (instance.program.clone(), Vec::new());
    let (share, mut point) = (program.graph.add_variable(), Point::new(&instance.program.graph, &solution.x));
    for &(at, _) in instance.suffix("sens_init_constr", Owner::Row) {
        let row = program.rows[at];
        let shift: f64 = point.gradient(row.body).iter().map(|&(variable, slope)| slope * shifts[variable]).sum();
        let bound = program.graph.sum(&[Expr::constant(row.lower), share.scaled(shift)], Span::NONE);
        sides.extend([(Side::RowLower(at), bound), (Side::RowUpper(at), bound)]);
    }
    if sides.is_empty() || marked.is_empty() {
        return Err(Error::new(format!("the model lacks the suffixes sens_init_constr and sens_state_{state}")));
    }
    let is_reversed = vec![false; program.rows.len()];
    let formulas = Parametric::new(program, sides, Vec::new());
    Ok(Sensitive { formulas, values: vec![0.0], names: Labels::default(), asked: vec![Some(0)], is_reversed })
}
