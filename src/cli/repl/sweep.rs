//! `:sweep`: a solve for each of a range of a param's values, each from the one before.

use super::session::Session;
use super::usage::usage;
use crate::cli::chart::{Axis, Chart, Destination, Scale, Stroke};
use crate::cli::flags::whole;
use crate::cli::text::Table;
use crate::graph::number;
use crate::source::{Error, Result};
use crate::syntax::{Mode, format_number, parse_number};

/// A model with more variables than this shows only its objective.
const SHOWN_VARIABLES: usize = 4;
const MOST_STEPS: usize = 10_000;
const DIGITS: usize = 7;

/// The param's name may hold spaces, as `demand['New York']` does, so the numbers are taken from the right.
fn parse(arguments: &str) -> Option<(&str, f64, f64, usize)> {
    let (rest, steps) = arguments.rsplit_once(char::is_whitespace)?;
    let (rest, to) = rest.trim_end().rsplit_once(char::is_whitespace)?;
    let (param, from) = rest.trim_end().rsplit_once(char::is_whitespace)?;
    let finite = |word| parse_number(word).filter(|value| value.is_finite());
    Some((param.trim_end(), finite(from)?, finite(to)?, whole(steps).ok()?))
}

/// The session's model and point stay as they are.
pub(super) fn run(session: &mut Session, arguments: &str) -> Result<()> {
    let (param, from, to, steps) = parse(arguments).ok_or_else(|| usage("sweep"))?;
    if !(2..=MOST_STEPS).contains(&steps) {
        return Err(Error::new(format!(
            "STEPS counts the values, both ends included, so it lies between 2 and the limit of {MOST_STEPS}"
        )));
    }
    let (mut model, mut table, mut curve, mut objective) = (session.model.clone(), None, Vec::new(), String::new());
    for step in 0..steps {
        // Rounding to 15 digits makes the third of the values from 0.1 to 0.5 read 0.3.
        let value = from + (to - from) * step as f64 / (steps - 1) as f64;
        let value = format!("{value:.14e}").parse().unwrap_or(value);
        let mut typed = model.typed(&format!("let {param} := {};", format_number(value)), Mode::Model);
        model.run_next(&mut typed, &mut session.solver)?;
        let instance = model.instance()?;
        if instance
            .variables
            .names()
            .zip(&instance.program.variables)
            .any(|(name, bounds)| name == param && !bounds.is_fixed())
        {
            return Err(Error::new(format!("{param} is a variable, so the solver would move it away again"))
                .with_help(format!("sweep a param, or say `fix {param};` first")));
        }
        let last = session.solver.solve_quietly(&instance, model.solver_options())?;
        let (outcome, is_solved) = (&last.outcome, last.outcome.status.is_success());

        let shown =
            Some(instance.variables.names()).filter(|names| names.len() <= SHOWN_VARIABLES).into_iter().flatten();
        objective = instance.objective.as_ref().map_or("objective", |(name, _)| name).to_owned();
        let heading: Vec<&str> = [param, "status", "iterations", &objective].into_iter().chain(shown).collect();
        let values = [outcome.solution.objective].into_iter().chain(outcome.solution.x.iter().copied());
        let values = values.take(if is_solved { heading.len() - 3 } else { 0 }).map(|value| number(value, DIGITS));
        let cells = [number(value, DIGITS), outcome.status.to_string(), outcome.iterations.to_string()];
        table.get_or_insert_with(|| Table::new("><>>>>>>", &heading)).push(cells.into_iter().chain(values));
        curve.push((value, if is_solved { outcome.solution.objective } else { f64::NAN }));
        if is_solved {
            model.accept(&last.solved());
        } else if session.solver.was_interrupted {
            break;
        }
    }
    session.print(&table.map_or(String::new(), |table| table.render() + "\n"));
    if curve.iter().any(|point| point.1.is_finite()) {
        let mut chart = Chart::new("Sweep", Axis::new(param, Scale::Linear), Axis::new(objective, Scale::Linear));
        chart.add("", Stroke::Path, curve);
        session.solver.sweep = vec![chart];
    }
    Destination::Terminal.draw(&session.solver.sweep, session.solver.is_json)
}
