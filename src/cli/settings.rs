//! Options as `key=value` words, which is how AMPL, Pyomo, JuMP and `option proxal_options` give them.

use std::path::PathBuf;

use clap::builder::BoolishValueParser;
use clap::{ArgAction, CommandFactory, Parser};

use super::chart::Destination;
use super::flags::{SolverFlags, whole};
use super::text::Table;
use super::views::Views;
use super::{errors, output};
use crate::solver::Options;
use crate::source::{Error, Result};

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
pub(crate) struct Settings {
    #[command(flatten)]
    solver: SolverFlags,
    /// The seed of the random starts
    #[arg(long, value_parser = whole::<u64>)]
    seed: Option<u64>,
    /// 1 treats integer variables as continuous
    #[arg(long, default_value = "0", action = ArgAction::Set, value_parser = BoolishValueParser::new())]
    pub relax_integers: bool,
    /// Start from this result of `proxal solve --json`
    #[arg(long)]
    pub warm_start: Option<PathBuf>,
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

impl Settings {
    /// Reads the text of `proxal_options`, and then arguments that a shell has split already.
    pub fn parse(text: &str, arguments: impl IntoIterator<Item = String>) -> Result<Self> {
        let words: Vec<String> = split_quoted(text).into_iter().chain(arguments).collect();
        let known = keys();
        let (mut flags, mut ignored) = (Vec::new(), Vec::new());
        for (key, value) in pairs(&words) {
            let key = SYNONYMS.iter().find(|(synonym, _)| *synonym == key).map_or(key, |(_, own)| own);
            if known.iter().any(|(name, _)| name == key) {
                flags.push(format!("--{}={}", key.replace('_', "-"), value.trim_matches('"')));
            } else if IPOPT_TUNING.iter().any(|beginning| key.starts_with(beginning)) {
                ignored.extend((!ignored.contains(&key)).then_some(key));
            } else if key != "wantsol" {
                let nearest =
                    known.iter().map(|(name, _)| name).min_by_key(|name| strsim::damerau_levenshtein(name, key));
                let help = format!("the nearest is {}; `proxal -=` lists them all", nearest.map_or("", String::as_str));
                return Err(Error::new(format!("there is no option {key}")).with_help(help));
            }
        }
        ignored.iter().for_each(|key| output::warn(&format!("{key} is an option of Ipopt, and has no effect here")));
        Self::try_parse_from(flags).map_err(|refusal| errors::from_usage(&refusal))
    }

    /// Reads `option proxal_options` in a model file, which must not make proxal write a file.
    pub fn of_script(text: &str) -> Result<Self> {
        let settings = Self::parse(text, []).map_err(|error| error.followed_by(", in option proxal_options"))?;
        let given = [
            ("trace", settings.trace.is_some()),
            ("plot", settings.plot.is_some()),
            ("warm_start", settings.warm_start.is_some()),
            ("relax_integers", settings.relax_integers),
        ];
        match given.into_iter().find(|&(_, is_given)| is_given) {
            Some((key, _)) => {
                Err(Error::new(format!("{key} can be set only on the command line, not in a model file")))
            }
            None => Ok(settings),
        }
    }

    /// `seed` stands in for a key that is not given.
    pub fn options(&self, seed: u64) -> Result<Options> {
        self.solver.options(self.seed.unwrap_or(seed))
    }

    pub fn views(&self) -> Views {
        Views { verbose: self.verbose, trace: self.trace.clone(), plot: self.plot.clone() }
    }

    /// Every key with its meaning.
    pub fn listing() -> String {
        let mut table = Table::new("<<", &["option", "meaning"]);
        keys().into_iter().for_each(|(key, meaning)| table.push([key, meaning]));
        table.render()
    }
}

/// Every key with its meaning.
pub(crate) fn keys() -> Vec<(String, String)> {
    let described = |flag: &clap::Arg| Some((flag.get_long()?.replace('-', "_"), flag.get_help()?.to_string()));
    Settings::command().get_arguments().filter_map(described).collect()
}

/// Words between spaces, where quotes keep spaces in a word.
pub(crate) fn split_quoted(text: &str) -> Vec<String> {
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
pub(crate) fn pairs(words: &[String]) -> Vec<(&str, &str)> {
    let mut words = words.iter().map(|word| word.trim_start_matches('=')).filter(|word| !word.is_empty()).peekable();
    let mut pairs = Vec::new();
    while let Some(word) = words.next() {
        let (key, value) = word.split_once('=').unwrap_or((word, ""));
        pairs.push((key, words.next_if(|next| value.is_empty() && !next.contains('=')).unwrap_or(value)));
    }
    pairs
}
