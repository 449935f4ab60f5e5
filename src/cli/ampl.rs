//! The AMPL solver protocol, `proxal STUB -AMPL [key=value...]`, by which AMPL, Pyomo and JuMP call a solver.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use clap::builder::BoolishValueParser;
use clap::{ArgAction, CommandFactory, Parser};

use super::chart::Destination;
use super::flags::{SolverFlags, whole};
use super::input::read_warm_start;
use super::report::{Length, Report};
use super::solve::Views;
use super::text::{Table, counted};
use super::{Exit, errors, output};
use crate::formats::{OutputFile, nl};
use crate::source::{Error, Result};

const NAME_AND_VERSION: &str = concat!("proxal ", env!("CARGO_PKG_VERSION"));
const VARIABLE: &str = "proxal_options";

/// Ipopt's names for options that proxal has too.
const SYNONYMS: [(&str, &str); 2] = [("max_cpu_time", "time_limit"), ("max_wall_time", "time_limit")];
/// The beginnings of common options that tune Ipopt or its output. A script that was written for it still runs.
const IPOPT_TUNING: [&str; 22] = [
    "acceptable_",
    "bound_",
    "compl_inf_tol",
    "constr_viol_tol",
    "dual_inf_tol",
    "expect_infeasible_problem",
    "file_print_level",
    "halt_on_ampl_error",
    "hessian_approximation",
    "honor_original_bounds",
    "limited_memory_",
    "linear_",
    "ma27_",
    "ma57_",
    "mu_",
    "mumps_",
    "nlp_scaling_",
    "outlev",
    "output_file",
    "print_",
    "sb",
    "warm_start_",
];

/// The keys are these flags with `_` for `-`. A later value replaces an earlier one.
#[derive(Parser)]
#[command(no_binary_name = true, args_override_self = true, disable_help_flag = true)]
struct Keys {
    #[command(flatten)]
    solver: SolverFlags,
    /// The seed of the random starts
    #[arg(long, default_value = "0", value_parser = whole::<u64>)]
    seed: u64,
    /// 1 treats integer variables as continuous
    #[arg(long, default_value = "0", action = ArgAction::Set, value_parser = BoolishValueParser::new())]
    relax_integers: bool,
    /// Start from this result of `proxal solve --json`
    #[arg(long)]
    warm_start: Option<PathBuf>,
    /// 1 prints a table of the iterations
    #[arg(long, default_value = "0", action = ArgAction::Set, value_parser = BoolishValueParser::new())]
    verbose: bool,
    /// Write every iteration to this CSV file
    #[arg(long)]
    trace: Option<PathBuf>,
    /// Draw the convergence in this SVG file
    #[arg(long)]
    plot: Option<Destination>,
}

/// Answers a command line of the protocol; `None` for any other.
pub(super) fn answer(words: &[OsString]) -> Option<Result<Exit>> {
    let answered = match words.get(1..)? {
        [flag] if flag == "-v" => output::print(&format!("{NAME_AND_VERSION}\n")),
        [flag] if flag == "-=" => output::print(&list_of_keys()),
        [stub, flag, settings @ ..] if flag == "-AMPL" => solve(stub, settings),
        _ => return None,
    };
    Some(answered.map(|()| Exit::Done))
}

fn keys() -> Vec<(String, String)> {
    let described = |flag: &clap::Arg| Some((flag.get_long()?.replace('-', "_"), flag.get_help()?.to_string()));
    Keys::command().get_arguments().filter_map(described).collect()
}

fn list_of_keys() -> String {
    let mut table = Table::new("<<", &["option", "meaning"]);
    keys().into_iter().for_each(|(key, meaning)| table.push([key, meaning]));
    table.render()
}

fn solve(stub: &OsStr, settings: &[OsString]) -> Result<()> {
    let keys = parse_keys(settings)?;
    let options = keys.solver.options(keys.seed)?;
    let (model_path, answer_path) = paths(stub);
    let nl::NlFile { instance, greeting, warnings } = nl::load(&model_path, keys.relax_integers)?;
    warnings.iter().for_each(|warning| output::warn(warning));
    let warm = keys.warm_start.as_deref().map(|path| read_warm_start(path, &instance)).transpose()?;
    let answer = OutputFile::create(&answer_path)?;

    let views = Views { verbose: keys.verbose, trace: keys.trace, plot: keys.plot };
    let outcome = views.solve(&instance, &options, warm.as_ref(), false)?;

    let report = Report { instance: &instance, outcome: &outcome, options: &options, length: Length::Short };
    let mut message = format!("{NAME_AND_VERSION}: {}: {}\n", outcome.status, report.answer());
    message += &format!("{} of {}\n", counted(outcome.iterations, "iteration"), outcome.method);
    message.extend(outcome.warnings.iter().map(|warning| format!("warning: {warning}\n")));
    answer.finish_with(|out| nl::write_sol(out, &greeting, &instance.program, &outcome, &message))?;
    // The answer is written, and the caller must not take a failure to print for a failure to solve.
    _ = output::print(&format!("{NAME_AND_VERSION}: {}", report.summary()));
    report.show_problems();
    Ok(())
}

/// The `.nl` file and the `.sol` file.
fn paths(stub: &OsStr) -> (PathBuf, PathBuf) {
    let given = PathBuf::from(stub);
    let completed = given.with_added_extension("nl");
    let model = if completed.is_file() || !(given.is_file() || nl::has_extension(&given)) { completed } else { given };
    let answer =
        if nl::has_extension(&model) { model.with_extension("sol") } else { model.with_added_extension("sol") };
    (model, answer)
}

fn parse_keys(arguments: &[OsString]) -> Result<Keys> {
    let mut words = split_quoted(&std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy());
    words.extend(arguments.iter().map(|argument| argument.to_string_lossy().into_owned()));
    let known = keys();
    let (mut flags, mut ignored) = (Vec::new(), Vec::new());
    for (key, value) in pairs(&words) {
        let key = SYNONYMS.iter().find(|(synonym, _)| *synonym == key).map_or(key, |(_, own)| own);
        if known.iter().any(|(name, _)| name == key) {
            flags.push(format!("--{}={}", key.replace('_', "-"), value.trim_matches('"')));
        } else if IPOPT_TUNING.iter().any(|beginning| key.starts_with(beginning)) {
            ignored.extend((!ignored.contains(&key)).then_some(key));
        } else if key != "wantsol" {
            let nearest = known.iter().map(|(name, _)| name).min_by_key(|name| strsim::damerau_levenshtein(name, key));
            let help = format!("the nearest is {}; `proxal -=` lists them all", nearest.map_or("", String::as_str));
            return Err(Error::new(format!("there is no option {key}")).with_help(help));
        }
    }
    ignored.iter().for_each(|key| output::warn(&format!("{key} is an option of Ipopt, and has no effect here")));
    Keys::try_parse_from(flags).map_err(|refusal| errors::from_usage(&refusal))
}

/// Words between spaces, where quotes keep spaces in a word.
fn split_quoted(text: &str) -> Vec<String> {
    let (mut words, mut word, mut open_quote) = (Vec::new(), String::new(), None);
    for letter in text.chars() {
        match (open_quote, letter) {
            (None, '"' | '\'') => open_quote = Some(letter),
            (Some(quote), _) if quote == letter => open_quote = None,
            (None, _) if letter.is_whitespace() => words.push(std::mem::take(&mut word)),
            _ => word.push(letter),
        }
    }
    words.into_iter().chain([word]).filter(|word| !word.is_empty()).collect()
}

/// AMPL's solvers take `key=value`, `key = value` and `key value`.
fn pairs(words: &[String]) -> Vec<(&str, &str)> {
    let mut words = words.iter().map(|word| word.trim_start_matches('=')).filter(|word| !word.is_empty()).peekable();
    let mut pairs = Vec::new();
    while let Some(word) = words.next() {
        let (key, value) = word.split_once('=').unwrap_or((word, ""));
        pairs.push((key, words.next_if(|next| value.is_empty() && !next.contains('=')).unwrap_or(value)));
    }
    pairs
}
