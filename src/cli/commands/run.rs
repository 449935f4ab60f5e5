//! `proxal run`.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use clap::{Arg, Args};
use rustc_hash::FxHashSet;
use serde::Serialize;
use serde_json::{Value, json};

use crate::cli::external::Program;
use crate::cli::flags::SolverFlags;
use crate::cli::input::ModelArguments;
use crate::cli::interrupt::{self, Repeat};
use crate::cli::report::{Length, Report};
use crate::cli::settings::Settings;
use crate::cli::{Exit, output};
use crate::formats::{FORMAT, SolveResult, nl};
use crate::instance::Instance;
use crate::model::{Host, Interpreter, Outline, Solved, Source};
use crate::solver::{Outcome, Prepared, WarmStart};
use crate::source::{Error, Result};

const EXAMPLES: &str = "\
Examples:
  proxal run sweep.run
  proxal run model.mod data.dat --set steps=20 --tol 1e-8

In the script, `option proxal_options 'tol=1e-8';` sets options for the solves after it. Flags win over it.";

/// Run every statement of a script, each solve included
#[derive(Args)]
#[command(after_help = EXAMPLES, mut_args(call_the_model_a_script))]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    script: ModelArguments,
    #[command(flatten)]
    solver: SolverFlags,
    /// Hand each solve to this program, which speaks the AMPL protocol, such as scip or ipopt
    #[arg(long = "solver", value_name = "PROGRAM", help_heading = "Method")]
    program: Option<Program>,
    /// Print only the script's own output, and no line for each solve
    #[arg(long, short, help_heading = "Output")]
    quiet: bool,
}

fn call_the_model_a_script(argument: Arg) -> Arg {
    if argument.get_id() == "model" { argument.value_name("SCRIPT").help("A script in AMPL") } else { argument }
}

pub(in crate::cli) fn run(arguments: &Arguments) -> Result<Exit> {
    let script = &arguments.script;
    arguments.solver.options(script.flags.seed)?;
    if nl::has_extension(&script.model) {
        return Err(Error::new("a .nl file has no statements to run").with_help("use `proxal solve`"));
    }
    let interrupt = interrupt::catch(Repeat::Exits);
    let mut host = ScriptHost {
        arguments,
        interrupt,
        resumed: Instant::now(),
        printed: Ok(()),
        settings: None,
        prepared: Prepared::default(),
        warm: None,
        last: None,
        solves: Vec::new(),
        is_quiet: false,
        said: Default::default(),
    };
    let mut interpreter = Interpreter::new(script.flags.options());
    interpreter.interrupt_on(Some(interrupt));
    let ended = interpreter.run(Source::File(&script.model), &script.data, &mut host);
    interpreter.warnings().iter().filter(|&line| !host.said.contains(line)).for_each(|line| output::warn(line));
    let is_interrupted = interrupt.load(Ordering::Relaxed);
    if is_interrupted {
        output::print_aside("the script was interrupted\n");
    } else {
        ended.map_err(|error| Outline::with_later_errors(error, &script.model)).and(host.printed)?;
    }
    match host.last {
        Some(last) => output::print_json(&Summary { last, solves: host.solves })?,
        None if script.json => output::print_json(&json!({"format": FORMAT, "solves": []}))?,
        None => {}
    }
    Ok(Exit::from_success(!is_interrupted))
}

/// The object of `--json`: the last solve in full, and a line about each.
#[derive(Serialize)]
struct Summary {
    #[serde(flatten)]
    last: SolveResult,
    solves: Vec<Value>,
}

struct ScriptHost<'a> {
    arguments: &'a Arguments,
    interrupt: &'a AtomicBool,
    /// When the script began, or went on after a solve.
    resumed: Instant,
    /// The first failure to print.
    printed: Result<()>,
    /// The last text of the options, as it was read.
    settings: Option<(String, Settings)>,
    prepared: Prepared,
    /// The last solve, if it succeeded.
    warm: Option<WarmStart>,
    /// These two are kept only under `--json`.
    last: Option<SolveResult>,
    solves: Vec<Value>,
    is_quiet: bool,
    /// The lines about files that have been shown.
    said: FxHashSet<String>,
}

impl Host for ScriptHost<'_> {
    fn print(&mut self, text: &str) {
        if self.printed.is_ok() {
            self.printed = self.arguments.script.display(text);
        }
    }

    fn be_quiet(&mut self, is_quiet: bool) {
        self.is_quiet = is_quiet || self.arguments.quiet;
    }

    fn solve(&mut self, instance: &Arc<Instance>, options: &str) -> Result<Solved> {
        // A solve begins by clearing the flag.
        if self.interrupt.load(Ordering::Relaxed) {
            return Err(Error::new("interrupted"));
        }
        let load_seconds = self.resumed.elapsed().as_secs_f64();
        let known = self.settings.take().filter(|(text, _)| text == options);
        let settings = &self
            .settings
            .insert(known.map_or_else(|| Settings::of_script(options).map(|read| (options.to_owned(), read)), Ok)?)
            .1;
        let options = self.arguments.solver.over(settings.options(self.arguments.script.flags.seed)?)?;
        // Multipliers belong to their point, which `let` may have moved.
        let is_in_place =
            |warm: &WarmStart| warm.x == instance.program.start() && warm.duals.len() == instance.program.rows.len();
        let warm = self.warm.take().filter(is_in_place);
        let (views, is_json) = (settings.views(), self.arguments.script.json);
        let outcome = match &self.arguments.program {
            Some(program) => program.solve(instance, &options, views.verbose)?,
            None => views.solve(&mut self.prepared, instance, &options, warm.as_ref(), is_json)?,
        };

        let report = Report { instance, outcome: &outcome, options: &options, length: Length::Short };
        instance
            .warnings
            .iter()
            .filter(|&line| self.said.insert(line.clone()))
            .for_each(|warning| output::warn(warning));
        if !self.is_quiet {
            let new = instance.tables_read.iter().filter(|&line| self.said.insert(line.clone()));
            new.for_each(|line| output::print_aside(&format!("{}\n", output::printable(line))));
            self.print(&report.summary());
            report.show_problems();
        }
        let (Outcome { status, solution, iterations, .. }, solved) = (&outcome, Solved::from(&outcome));
        self.warm = outcome.onward();
        if self.arguments.script.json {
            self.solves.push(json!({"status": status, "objective": solution.objective, "iterations": iterations}));
            self.last = Some(SolveResult::new(instance, outcome, load_seconds));
        }
        self.resumed = Instant::now();
        Ok(solved)
    }
}
