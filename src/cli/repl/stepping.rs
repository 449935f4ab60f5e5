//! `:step` and `:project`: the pieces of Algorithm 1, one at a time.

use super::session::Session;
use super::usage::usage;
use crate::cli::flags::whole;
use crate::cli::interrupt::{self, Repeat};
use crate::cli::report::Length;
use crate::cli::text::{Table, residual};
use crate::graph::number;
use crate::instance::{Instance, Solution};
use crate::monitor::Deadline;
use crate::solver::{self, Parameters, Snapshot, Stepper};
use crate::source::Result;

/// A longer run shows this many of its iterations, evenly spaced.
const SHOWN_ITERATIONS: u64 = 10;
const DIGITS: usize = 7;

fn until_interrupted() -> Deadline<'static> {
    Deadline::new(None, Some(interrupt::catch(Repeat::IsIgnored)))
}

pub(super) fn step(session: &mut Session, arguments: &str) -> Result<()> {
    let count: u64 = if arguments.is_empty() { 1 } else { whole(arguments).map_err(|_| usage("step"))? };
    let stepper = session.change(&format!(":step {arguments}"), |session| {
        let (instance, deadline) = (session.model.instance()?, until_interrupted());
        let mut table = Table::new(">>>>>", &["iteration", "objective", "stationarity", "feasibility", "gap"]);
        let (mut stepper, is_new) = match session.stepper.take() {
            Some(stepper) => (stepper, false),
            None => (
                Stepper::new(&instance, &session.solver.options(session.model.solver_options())?, None, deadline)?,
                true,
            ),
        };
        if is_new || count == 0 {
            session.print(&parameters(&stepper.snapshot().parameters));
            table.push(line(stepper.snapshot()));
        }
        let mut left = count;
        while left > 0 && deadline.check().is_ok() {
            let stride = count.div_ceil(SHOWN_ITERATIONS).min(left);
            table.push(line(stepper.advance(stride, deadline)?));
            left -= stride;
        }
        session.print(&(table.render() + &iterate(&instance, stepper.snapshot())));
        session.model.move_to(&stepper.snapshot().solution);
        Ok(stepper)
    })?;
    session.stepper = Some(stepper);
    Ok(())
}

fn parameters(parameters: &Parameters) -> String {
    let &Parameters { p, gamma, step, alpha, beta, .. } = parameters;
    let named = [("p", p), ("gamma", gamma), ("step", step), ("alpha", alpha), ("beta", beta)];
    let shown: Vec<String> =
        named.iter().filter_map(|&(name, value)| Some(format!("{name} = {}", number(value?, 4)))).collect();
    format!("Algorithm 1 with {}\n\n", shown.join(", "))
}

fn line(Snapshot { iteration, solution, residuals, gap, .. }: &Snapshot) -> [String; 5] {
    let [stationarity, feasibility, gap] = [residuals.stationarity, residuals.feasibility, *gap].map(residual);
    [iteration.to_string(), number(solution.objective, DIGITS), stationarity, feasibility, gap]
}

fn iterate(instance: &Instance, Snapshot { solution, y, z, .. }: &Snapshot) -> String {
    let (x, more) = Length::Short.split(&solution.x);
    let mut variables = Table::new("<>>", &["variable", "x", "z"]);
    for (at, (&x, &z)) in x.iter().zip(z).enumerate() {
        variables.push([instance.variables.name(at).to_owned(), number(x, DIGITS), number(z, DIGITS)]);
    }
    let (y, more_rows) = Length::Short.split(y);
    let mut rows = Table::new("<>", &["equality", "y"]);
    y.iter().for_each(|&(row, y)| rows.push([instance.rows.name(row).to_owned(), number(y, DIGITS)]));
    let rows =
        if y.is_empty() { "there is no equality, so y is empty\n".to_owned() } else { rows.render() + &more_rows };
    format!("\n{}{more}\n{rows}", variables.render())
}

pub(super) fn project(session: &mut Session, _: &str) -> Result<()> {
    let instance = session.model.instance()?;
    let from = instance.program.start();
    let to = solver::project(&instance, &from, until_interrupted())?;
    let moved: Vec<usize> = (0..from.len()).filter(|&at| from[at] != to[at]).collect();
    if moved.is_empty() {
        session.print("the point is already in X: it meets every bound and inequality\n");
        return Ok(());
    }
    let distance = moved.iter().fold(0.0, |distance: f64, &at| distance.hypot(from[at] - to[at]));
    let ((shown, more), mut table) = (Length::Short.split(&moved), Table::new("<>>", &["variable", "from", "to"]));
    shown.iter().for_each(|&at| {
        table.push([instance.variables.name(at).to_owned(), number(from[at], DIGITS), number(to[at], DIGITS)])
    });
    session.print(&format!("moved by {} onto X\n\n{}{more}", number(distance, DIGITS), table.render()));
    session.change(":project", |session| {
        session.model.move_to(&Solution { x: to, ..Solution::default() });
        Ok(())
    })
}
