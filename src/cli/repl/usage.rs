//! What the `:commands` are called, and what they take.

use crate::cli::text::listed;
use crate::source::{Error, Result};
use crate::syntax::{STATEMENT_WORDS, nearest};

pub(super) struct Command {
    pub name: &'static str,
    /// Those in brackets may be left out.
    pub arguments: &'static str,
    pub summary: &'static str,
    pub example: &'static str,
}

const fn command([name, arguments, summary, example]: [&'static str; 4]) -> Command {
    Command { name, arguments, summary, example }
}

pub(super) const ALL: [Command; 20] = [
    command(["load", "FILE...", "run a model and its data files", ":load model.mod data.dat"]),
    command(["reload", "", "start again from the loaded files, as they are now", ":reload"]),
    command(["save", "FILE", "write the model, its data and the point as one file", ":save session.mod"]),
    command(["reset", "", "forget the model", ":reset"]),
    command(["undo", "", "take back the last change", ":undo"]),
    command(["show", "[NAME]", "declarations as they were written", ":show budget"]),
    command(["expand", "[NAME]", "rows with their data filled in", ":expand demand['Oslo']"]),
    command(["grad", "[EXPR]", "first derivatives, as formulas and values", ":grad x^2*sin(y)"]),
    command(["jacobian", "[NAME]", "the same for constraints", ":jacobian budget"]),
    command(["hessian", "[EXPR]", "second derivatives", ":hessian x^2*sin(y)"]),
    command(["check", "[all]", "convexity and constraint qualifications at the point", ":check"]),
    command(["set", "[OPTION [VALUE]]", "list, set or clear the solver's options", ":set tol 1e-9"]),
    command(["step", "[N]", "N iterations of Algorithm 1, showing x, y and z", ":step 10"]),
    command(["project", "", "move to the nearest point that meets bounds and inequalities", ":project"]),
    command(["sweep", "PARAM FROM TO STEPS", "solve for a range of a param's values", ":sweep budget 10 50 5"]),
    command([
        "sensitivity",
        "PARAM, ...",
        "how the last solution moves with these params",
        ":sensitivity price, budget",
    ]),
    command(["errors", "[profile]", "standard errors and intervals of the last fit", ":errors"]),
    command(["plot", "[NAME, ...] [FILE.svg]", "draw these, or the last solve or sweep", ":plot convergence.svg"]),
    command(["help", "[TOPIC]", "this list, or more on a command or a topic", ":help vectors"]),
    command(["quit", "", "end the session, as Ctrl-D does", ":quit"]),
];

pub(super) fn split(line: &str) -> Option<(&str, &str)> {
    let line = line.trim().strip_prefix(':')?;
    let line = line.split_once(" #").map_or(line, |(before, _)| before).trim_end_matches([';', ' ']);
    Some(line.split_once(char::is_whitespace).map_or((line, ""), |(name, rest)| (name, rest.trim())))
}

pub(super) fn is_known(line: &str) -> bool {
    split(line).is_some_and(|(name, _)| ALL.iter().any(|command| command.name == name))
}

/// A command may be shortened as far as it stays unambiguous.
pub(super) fn find(name: &str) -> Result<&'static Command> {
    let name = match name {
        "exit" => "quit",
        // These were unambiguous before the commands that share their letters came.
        "e" => "expand",
        "se" => "set",
        "" | "?" | "h" => "help",
        _ => name,
    };
    let matches: Vec<&Command> = ALL.iter().filter(|command| command.name.starts_with(name)).collect();
    let error = Error::new(format!("there is no command :{name}"));
    match (&matches[..], nearest(name, ALL.iter().map(|command| command.name))) {
        ([only], _) => Ok(only),
        ([], _) if STATEMENT_WORDS.contains(&name) => {
            Err(error.with_help(format!("`{name}` is a statement: write it without the colon")))
        }
        ([], Some(near)) => Err(error.followed_by(&format!("; did you mean :{near}?"))),
        ([], None) => Err(error.with_help(":help lists the commands")),
        _ => Err(Error::new(format!(
            ":{name} begins {}",
            listed(matches.iter().map(|command| format!(":{}", command.name)))
        ))),
    }
}

pub(super) fn usage(name: &str) -> Error {
    let command = ALL.iter().find(|command| command.name == name).unwrap_or(&ALL[0]);
    let takes = if command.arguments.is_empty() { "no arguments" } else { command.arguments };
    Error::new(format!(":{name} takes {takes}")).with_help(format!("for example, {}", command.example))
}
