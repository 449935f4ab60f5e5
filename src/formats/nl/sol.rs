//! The `.sol` file that answers a `.nl` file.

use std::io::{self, Write};

use super::Greeting;
use crate::instance::Program;
use crate::solver::Outcome;

/// The kind of a suffix whose real values belong to variables.
const REAL_VARIABLE_SUFFIX: u32 = 4;

/// `message` is what the caller shows its user.
pub(crate) fn write_sol(
    out: &mut impl Write,
    greeting: &Greeting,
    program: &Program,
    outcome: &Outcome,
    message: &str,
) -> io::Result<()> {
    // A blank line would end the message early.
    message.lines().filter(|line| !line.trim().is_empty()).try_for_each(|line| writeln!(out, "{line}"))?;
    let solution = &outcome.solution;
    let [duals, point, reduced_costs] = [&solution.duals, &solution.x, &solution.reduced_costs]
        .map(|values| if values.iter().all(|value| value.is_finite()) { &values[..] } else { &[] });

    let count = greeting.options.len() + if greeting.tolerance.is_some() { 2 } else { 0 };
    writeln!(out, "\nOptions\n{count}")?;
    greeting.options.iter().try_for_each(|option| writeln!(out, "{option}"))?;
    writeln!(out, "{}\n{}\n{}\n{}", program.rows.len(), duals.len(), program.variables.len(), point.len())?;
    greeting.tolerance.iter().chain(duals).chain(point).try_for_each(|value| writeln!(out, "{:?}", value + 0.0))?;
    writeln!(out, "objno 0 {}", outcome.status.code())?;

    // JuMP reads the multipliers of bounds only under Ipopt's names, as do Pyomo scripts that were written for Ipopt.
    let entries = || program.variables.iter().zip(reduced_costs).enumerate();
    let part = |cost: f64, side: f64| if side * program.sense() * cost > 0.0 { cost } else { 0.0 };
    let lower = entries().filter(|(_, (variable, _))| variable.lower.is_finite());
    let upper = entries().filter(|(_, (variable, _))| variable.upper.is_finite());
    write_suffix(out, "rc", reduced_costs.iter().copied().enumerate())?;
    write_suffix(out, "ipopt_zL_out", lower.map(|(at, (_, &cost))| (at, part(cost, 1.0))))?;
    write_suffix(out, "ipopt_zU_out", upper.map(|(at, (_, &cost))| (at, part(cost, -1.0))))
}

fn write_suffix(
    out: &mut impl Write,
    name: &str,
    mut values: impl Iterator<Item = (usize, f64)> + Clone,
) -> io::Result<()> {
    match values.clone().count() {
        0 => return Ok(()),
        // The name's length counts its terminating 0, and there is no table of symbolic values.
        count => writeln!(out, "suffix {REAL_VARIABLE_SUFFIX} {count} {} 0 0\n{name}", name.len() + 1)?,
    }
    values.try_for_each(|(variable, value)| writeln!(out, "{variable} {:?}", value + 0.0))
}
