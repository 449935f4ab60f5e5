//! What proxal does under the names `ipopt` and `ipopt_sens`: it answers as that program would.

mod call;
mod log;
mod measures;
mod options;
mod sensitivity;
mod solve;
mod verdict;

use std::ffi::OsString;
use std::path::Path;

use super::ampl::{NAME_AND_VERSION, paths};
use super::report::{Length, Report};
use super::{errors, output};
use crate::formats::{OutputFile, nl};
use crate::source::Result;
use call::{Call, Request};
use log::Log;
use options::Options;

pub(super) const NAMES: [&str; 2] = ["ipopt", "ipopt_sens"];
/// The release whose ways are followed. Clients choose theirs by it.
const IPOPT: &str = "Ipopt 3.14.19";

/// Answers the whole command line, if proxal was called by one of Ipopt's names, and tells whether it could.
pub(super) fn answer(words: &[OsString]) -> Option<bool> {
    let name = Path::new(words.first()?).file_stem()?.to_ascii_lowercase();
    let name = NAMES.into_iter().find(|&own| name == own)?;
    let answered = Request::parse(&words[1..]).and_then(|request| match request {
        Request::Version => {
            let (system, machine) = (std::env::consts::OS, std::env::consts::ARCH);
            output::print(&format!("{IPOPT} ({system} {machine}), ASL(20231111), answered by {NAME_AND_VERSION}\n"))
        }
        Request::Usage => output::print(call::USAGE),
        Request::Keys => output::print(&options::listing()),
        Request::Solve(call) => run(&call, name),
    });
    Some(answered.inspect_err(errors::show).is_ok())
}

fn run(call: &Call, name: &str) -> Result<()> {
    let options = Options::gather(name, &call.assignments)?;
    let (model, usual_answer) = paths(&call.stub);
    let nl::NlFile { mut instance, greeting, mut warnings } = nl::load(&model, false, &call.libraries)?;
    let wanted = options.number("wantsol").unwrap_or(0.0) as u8;
    let answer =
        (call.wants_sol || wanted & 1 != 0).then(|| OutputFile::create(call.answer.as_ref().unwrap_or(&usual_answer)));
    let answer = answer.transpose()?;
    let relaxed = std::mem::take(&mut instance.integers).len();
    warnings.extend(
        (relaxed > 0).then(|| format!("{} treated as continuous", crate::syntax::counted(relaxed, "integer variable"))),
    );

    let mut log = Log::begin(&options, call.echoes, &instance.program, &warnings)?;
    instance.program.maximize ^= options.number("obj_scaling_factor").is_some_and(|factor| factor < 0.0);
    let solve::Solved { outcome, measures, verdict, settings } = solve::solve(&mut instance, &options, &mut log)?;
    let report = Report { instance: &instance, outcome: &outcome, options: &settings, length: Length::Short };
    let mut remarks =
        if outcome.status.is_success() { String::new() } else { report.summary() + &report.likely_causes() };
    remarks.extend(outcome.warnings.iter().map(|warning| format!("warning: {warning}\n")));

    let (program, solution) = (&instance.program, &outcome.solution);
    let mut suffixes = Vec::from_iter(nl::bound_multipliers(program, solution).into_iter().rev());
    suffixes.iter_mut().for_each(|suffix| suffix.values.retain(|&(_, value)| value != 0.0));
    if options.is_yes("run_sens") && outcome.status.is_success() {
        match sensitivity::estimates(&instance, solution, &options) {
            Ok(found) => suffixes.extend(found),
            Err(error) => remarks += &format!("warning: no sensitivities are given: {}\n", error.message()),
        }
    }
    let message = format!(" \n{IPOPT}: {}\n", verdict.message());
    let sol = nl::Sol { greeting: &greeting, program, solution, message: &message, code: verdict as u32, suffixes };
    answer.map_or(Ok(()), |answer| answer.finish_with(|out| sol.write(out)))?;
    log.end(&outcome, &measures, verdict, &remarks)?;
    // The answer is written, and the caller must not take a failure to print for a failure to solve.
    _ = output::print(if call.is_from_ampl || wanted & 8 != 0 { "" } else { &message });
    for (bit, names, values) in [(2, &instance.variables, &solution.x), (4, &instance.rows, &solution.duals)] {
        let lines = names
            .names()
            .zip(values)
            .filter(|_| wanted & bit != 0)
            .map(|(name, value)| format!("{name:<12} {value:?}\n"));
        _ = output::print(&String::from_iter(lines));
    }
    Ok(())
}
