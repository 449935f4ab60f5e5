//! The command line: the only code that prints or handles signals.
//!
//! A command is one variant of [`Command`], and a module in `commands` unless it holds a conversation.

mod ampl;
mod chart;
mod commands;
mod errors;
mod external;
mod flags;
mod history;
mod input;
mod interrupt;
mod ipopt;
mod lsp;
mod output;
mod progress;
mod repl;
mod report;
mod settings;
mod sheets;
mod text;
mod views;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::source::{Error, Result};
use commands::{check, compare, eval, experiments, export, link, race, run, solve};

/// Solves nonconvex optimization models written in AMPL or given as .nl files
#[derive(Parser)]
#[command(name = "proxal", bin_name = "proxal", version, after_help = EXAMPLES)]
struct CommandLine {
    #[command(subcommand)]
    command: Option<Command>,
}

const EXAMPLES: &str = "\
Examples:
  proxal solve model.mod data.dat     solve, and report the answer
  proxal check model.mod data.dat     find what makes a model hard to solve
  proxal                              type a model and explore it at a prompt
  proxal solve --help                 a command's flags and examples
  proxal stub -AMPL tol=1e-8          what AMPL, Pyomo and JuMP call (`proxal -=` lists the options)";

#[derive(Subcommand)]
enum Command {
    Solve(Box<solve::Arguments>),
    Check(check::Arguments),
    Eval(eval::Arguments),
    Compare(Box<compare::Arguments>),
    Race(race::Arguments),
    Export(export::Arguments),
    Run(Box<run::Arguments>),
    Repl(repl::Arguments),
    Link(link::Arguments),
    Lsp(lsp::Arguments),
    Experiments(experiments::Arguments),
    /// Print a script that makes a shell complete proxal's commands and flags
    #[command(after_help = "Examples:\n  source <(proxal completions bash)\n  proxal completions fish | source")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// How a command ended, when its input and usage were right.
#[derive(Clone, Copy, PartialEq)]
enum Exit {
    Done = 0,
    /// A solve did not succeed, or a check failed.
    Unsuccessful = 1,
}

impl Exit {
    fn from_success(is_success: bool) -> Self {
        if is_success { Self::Done } else { Self::Unsuccessful }
    }
}

/// The exit code of bad input or usage.
const BAD_INPUT: u8 = 2;

/// Runs the `proxal` command on this process's arguments. It is public only so that the binary can call it.
#[doc(hidden)]
pub fn run_command_line() -> ExitCode {
    ExitCode::from(run_command(&Vec::from_iter(std::env::args_os()), &std::env::current_exe().unwrap_or_default()))
}

/// The same for a command that a script at `program` stands for. It is public only for the Python package.
#[doc(hidden)]
pub fn run_command(words: &[OsString], program: &Path) -> u8 {
    if let Some(is_done) = ipopt::answer(words) {
        return u8::from(!is_done);
    }
    // Read by hand, so that a command line that does not parse is answered in JSON too.
    let is_json = words.iter().take_while(|&word| word != "--").any(|word| word == "--json");
    let ended = match ampl::answer(words) {
        Some(ended) => ended,
        None => match CommandLine::try_parse_from(words) {
            Ok(line) => run(line.command.unwrap_or_else(|| Command::Repl(repl::Arguments::default())), program),
            Err(refusal) => match forgotten_command(words) {
                Some(error) => Err(error),
                None => return refuse(&refusal, is_json),
            },
        },
    };
    match ended {
        Ok(exit) => exit as u8,
        Err(error) => {
            errors::show(&error);
            if is_json {
                errors::show_json(&error);
            }
            BAD_INPUT
        }
    }
}

fn run(command: Command, program: &Path) -> Result<Exit> {
    match command {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Eval(arguments) => eval::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Experiments(arguments) => experiments::run(&arguments),
        Command::Race(arguments) => race::run(&arguments, program),
        Command::Export(arguments) => export::run(&arguments),
        Command::Repl(arguments) => repl::run(&arguments),
        Command::Link(arguments) => link::run(&arguments, program),
        Command::Lsp(_) => lsp::run(),
        Command::Run(arguments) => run::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut CommandLine::command(), "proxal", &mut script);
            output::print(&String::from_utf8_lossy(&script)).map(|()| Exit::Done)
        }
    }
}

/// The error for `proxal model.mod`.
fn forgotten_command(words: &[OsString]) -> Option<Error> {
    let path = Path::new(words.get(1)?);
    let file = path.display();
    (path.extension().is_some() && path.is_file())
        .then(|| Error::new(format!("{file} is a file, not a command")).with_help(format!("try `proxal solve {file}`")))
}

/// Shows what clap has to say, which is also how `--help` and `--version` arrive.
fn refuse(refusal: &clap::Error, is_json: bool) -> u8 {
    _ = refusal.print();
    if !refusal.use_stderr() {
        return Exit::Done as u8;
    }
    if is_json {
        errors::show_json(&errors::from_usage(refusal));
    }
    BAD_INPUT
}
