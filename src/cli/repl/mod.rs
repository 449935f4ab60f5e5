//! `proxal repl`: statements and `:commands`, from a terminal or a pipe.

mod commands;
mod derivatives;
mod derived;
mod editor;
mod help;
mod input;
mod lexer;
mod saving;
mod session;
mod solving;
mod stepping;
mod sweep;
mod usage;

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::external::Program;
use super::input::LoadFlags;
use super::interrupt::{self, Repeat};
use super::{Exit, errors, output};
use crate::formats::{FORMAT, SolveResult};
use crate::source::Result;

use input::{Entry, Input};
use session::Session;

const EXAMPLES: &str = "\
Examples:
  proxal                               an empty session
  proxal repl model.mod data.dat       a session with this model loaded
  proxal repl model.mod < steps.txt    the same from a pipe, without prompts

At the prompt, :help lists the commands.";

/// Type a model, solve it and explore it at a prompt
#[derive(Args, Default)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// A model in AMPL, and then its data files
    #[arg(value_name = "MODEL [DATA]")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    flags: LoadFlags,
    /// Hand each solve to this program, which speaks the AMPL protocol, such as scip or ipopt
    #[arg(long = "solver", value_name = "PROGRAM", help_heading = "Method")]
    program: Option<Program>,
    /// Print only the result of the last solve, as one JSON object; all else goes to standard error
    #[arg(long, help_heading = "Output")]
    json: bool,
}

/// Runs statements, with an eye on two things that newcomers try.
fn type_in(session: &mut Session, text: &str) -> Result<()> {
    let is_declared = |word: &str| session.model.declared_names().any(|name| name == word);
    match lexer::tokens(text).take(5).collect::<Vec<_>>()[..] {
        ["help" | "?", ";"] if !is_declared("help") => return commands::run(session, ":help"),
        ["help", topic, ";"] if !is_declared("help") => return commands::run(session, &format!(":help {topic}")),
        [name, "=", next, ..] if next != "=" && is_declared(name) => {
            output::warn(&format!("`=` compares, and gives 1 or 0; to assign, write `let {name} := ...;`"));
        }
        _ => {}
    }
    session.run_statements(text)
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit> {
    interrupt::catch(Repeat::IsIgnored);
    let (mut input, mut session) =
        (Input::new(arguments.json), Session::new(arguments.flags.options(), arguments.json));
    session.solver.program.clone_from(&arguments.program);
    if input.is_terminal() {
        session.print(&format!("proxal {}. Type :help to begin, or :quit.\n", env!("CARGO_PKG_VERSION")));
    }
    if !arguments.files.is_empty() {
        match session.load(&arguments.files) {
            // Someone at a terminal can repair the file and say `:reload`.
            Err(error) if input.is_terminal() => errors::show(&error),
            loaded => loaded?,
        }
    }
    while !session.has_ended {
        let Some(entry) = input.next(&session)? else { break };
        let interrupt = interrupt::catch(Repeat::IsIgnored);
        let done = match entry {
            Entry::Command(line) => commands::run(&mut session, &line),
            Entry::Statements(text) => type_in(&mut session, &text),
        };
        if let Err(error) = done {
            errors::show(&error);
        }
        if interrupt.load(std::sync::atomic::Ordering::Relaxed) {
            input.forget_pasted();
        }
    }
    match session.solver.last.take() {
        Some(last) if arguments.json => output::print_json(&SolveResult::new(&last.instance, last.outcome, 0.0))?,
        None if arguments.json => output::print_json(&json!({"format": FORMAT}))?,
        _ => {}
    }
    Ok(Exit::Done)
}
