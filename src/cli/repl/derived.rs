//! `:sensitivity` and `:errors`, on the last solve.

use super::session::Session;
use super::solving::at_prompt;
use super::usage::usage;
use crate::api::{Intervals, derived};
use crate::cli::interrupt::{self, Repeat};
use crate::cli::report::{self, Known, Length};
use crate::formats::SolveResult;
use crate::monitor::Deadline;
use crate::source::{Error, Result};

pub(super) fn sensitivity(session: &mut Session, params: &str) -> Result<()> {
    let (sensitive, instance) = (session.model.sensitive(params)?, session.model.instance()?);
    show(session, |result, _, deadline| derived::add_sensitivity(result, &instance, &sensitive, deadline))
}

pub(super) fn errors(session: &mut Session, arguments: &str) -> Result<()> {
    let intervals = match arguments {
        "" | "linear" => Intervals::Linear,
        "profile" => Intervals::Profile,
        _ => return Err(usage("errors")),
    };
    let (instance, squares) = (session.model.instance()?, session.model.count_squares());
    show(session, |result, session, deadline| {
        derived::add_errors(result, (&instance, &mut session.solver.prepared), squares, intervals, deadline)
    })
}

fn show(
    session: &mut Session,
    add: impl FnOnce(&mut SolveResult, &mut Session, Deadline<'_>) -> Result<()>,
) -> Result<()> {
    let last = session
        .solver
        .last
        .as_ref()
        .ok_or_else(|| Error::new("there is no solution yet").with_help("`solve` first"))?;
    let mut result = SolveResult::new(&last.instance, last.outcome.clone(), 0.0);
    let known = Known::of(&result);
    add(&mut result, session, Deadline::new(None, Some(interrupt::catch(Repeat::IsIgnored))))?;
    session.print(report::derived(&result, known, Length::Short).trim_start());
    result.warnings.iter_mut().for_each(|warning| *warning = at_prompt(std::mem::take(warning)));
    known.show_new_warnings(&result);
    Ok(())
}
