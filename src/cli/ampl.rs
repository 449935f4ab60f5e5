//! The AMPL solver protocol, `proxal STUB -AMPL [key=value...]`, by which AMPL, Pyomo and JuMP call a solver.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use super::input::read_warm_start;
use super::report::{Length, Report};
use super::settings::Settings;
use super::text::counted;
use super::{Exit, output};
use crate::formats::{OutputFile, nl};
use crate::instance::{Owner, SuffixValues};
use crate::source::Result;

pub(super) const NAME_AND_VERSION: &str = concat!("proxal ", env!("CARGO_PKG_VERSION"));
const VARIABLE: &str = "proxal_options";

/// Answers a command line of the protocol; `None` for any other.
pub(super) fn answer(words: &[OsString]) -> Option<Result<Exit>> {
    let answered = match words.get(1..)? {
        [flag] if flag == "-v" => output::print(&format!("{NAME_AND_VERSION}\n")),
        [flag] if flag == "-=" => output::print(&Settings::listing()),
        [stub, flag, arguments @ ..] if flag == "-AMPL" => solve(stub, arguments),
        _ => return None,
    };
    Some(answered.map(|()| Exit::Done))
}

fn solve(stub: &OsStr, arguments: &[OsString]) -> Result<()> {
    let arguments = arguments.iter().map(|argument| argument.to_string_lossy().into_owned());
    let settings = Settings::parse(&std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy(), arguments)?;
    let options = settings.options(0)?;
    let (model_path, answer_path) = paths(stub);
    let nl::NlFile { instance, greeting, warnings } = nl::load(&model_path, settings.relax_integers, &[])?;
    warnings.iter().for_each(|warning| output::warn(warning));
    let warm = settings.warm_start.as_deref().map(|path| read_warm_start(path, &instance)).transpose()?;
    let answer = OutputFile::create(&answer_path)?;

    let outcome = settings.views().solve(&mut Default::default(), &instance, &options, warm.as_ref(), false)?;

    let report = Report { instance: &instance, outcome: &outcome, options: &options, length: Length::Short };
    let mut message = format!("{NAME_AND_VERSION}: {}: {}\n", outcome.status, report.answer());
    message += &format!("{} of {}\n", counted(outcome.iterations, "iteration"), outcome.method);
    message.extend(outcome.warnings.iter().map(|warning| format!("warning: {warning}\n")));
    let (program, solution) = (&instance.program, &outcome.solution);
    let costs = SuffixValues {
        name: "rc".to_owned(),
        owner: Owner::Variable,
        values: solution.reduced_costs.iter().copied().enumerate().collect(),
    };
    // JuMP reads the multipliers of bounds only under Ipopt's names, as do Pyomo scripts that were written for Ipopt.
    let suffixes = [costs]
        .into_iter()
        .chain(nl::bound_multipliers(program, solution))
        .filter(|suffix| !suffix.values.is_empty())
        .collect();
    let sol =
        nl::Sol { greeting: &greeting, program, solution, message: &message, code: outcome.status.code(), suffixes };
    answer.finish_with(|out| sol.write(out))?;
    // The answer is written, and the caller must not take a failure to print for a failure to solve.
    _ = output::print(&format!("{NAME_AND_VERSION}: {}{}", report.summary(), report.likely_causes()));
    report.show_problems();
    Ok(())
}

/// The `.nl` file and the `.sol` file.
pub(super) fn paths(stub: &OsStr) -> (PathBuf, PathBuf) {
    let given = PathBuf::from(stub);
    let completed = given.with_added_extension("nl");
    let model = if completed.is_file() || !(given.is_file() || nl::has_extension(&given)) { completed } else { given };
    let answer =
        if nl::has_extension(&model) { model.with_extension("sol") } else { model.with_added_extension("sol") };
    (model, answer)
}
