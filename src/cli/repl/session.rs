//! The state of a session, and the rule that what fails changes nothing.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::atomic::Ordering;

use super::lexer::tokens;
use super::solving::Solver;
use crate::cli::interrupt::{self, Repeat};
use crate::cli::output;
use crate::formats::nl;
use crate::model::{Interpreter, LoadOptions, Ran};
use crate::solver::Stepper;
use crate::source::{Error, Result};
use crate::syntax::Mode;

/// How many changes `:undo` can take back. Snapshots share their data, so each costs only what was changed.
const UNDO_DEPTH: usize = 100;

pub(super) struct Session {
    pub model: Interpreter,
    pub solver: Solver,
    /// Algorithm 1 in mid-course. Any other change ends it.
    pub stepper: Option<Stepper>,
    pub mode: Mode,
    pub has_ended: bool,
    options: LoadOptions,
    /// The files of each `:load`, for `:reload`.
    loads: Vec<Vec<PathBuf>>,
    past: VecDeque<Change>,
}

/// The session before a change.
struct Change {
    model: Interpreter,
    loads: Vec<Vec<PathBuf>>,
    what: String,
}

fn fresh(options: &LoadOptions) -> Interpreter {
    let mut model = Interpreter::new(options.clone());
    model.interrupt_on(Some(interrupt::catch(Repeat::IsIgnored)));
    model
}

impl Session {
    pub fn new(options: LoadOptions, is_json: bool) -> Session {
        let (model, solver) = (fresh(&options), Solver::new(options.seed, is_json));
        let (loads, past) = Default::default();
        Session { model, solver, stepper: None, mode: Mode::Model, has_ended: false, options, loads, past }
    }

    pub fn print(&self, text: &str) {
        // The session goes on when nobody reads it any more: it may still have a file to save.
        _ = output::print_beside_json(self.solver.is_json, text);
    }

    /// Runs `work` as one step for `:undo`, or as none if it fails.
    pub fn change<T>(&mut self, what: &str, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let before = self.snapshot(what);
        let result = work(self);
        self.conclude(before, result.is_ok());
        result
    }

    fn snapshot(&mut self, what: &str) -> Change {
        self.solver.was_interrupted = false;
        Change { model: self.model.clone(), loads: self.loads.clone(), what: what.trim().to_owned() }
    }

    /// A loop that Ctrl-C stops in a solve has not failed: the best point is kept.
    fn conclude(&mut self, before: Change, has_succeeded: bool) {
        if !has_succeeded && !self.solver.was_interrupted {
            (self.model, self.loads) = (before.model, before.loads);
            return;
        }
        self.stepper = None;
        self.past.push_back(before);
        self.past.drain(..self.past.len().saturating_sub(UNDO_DEPTH));
    }

    /// Runs statements in order, up to the first that fails.
    pub fn run_statements(&mut self, text: &str) -> Result<()> {
        let (mut typed, interrupt) = (self.model.typed(text, self.mode), interrupt::catch(Repeat::IsIgnored));
        while tokens(typed.rest()).next().is_some() && !interrupt.load(Ordering::Relaxed) {
            let (start, mut before) = (text.len().saturating_sub(typed.rest().len()), self.snapshot(""));
            self.solver.shows_point = tokens(typed.rest()).next() == Some("solve");
            let objectives = self.model.objectives();
            let ran = self.model.run_next(&mut typed, &mut self.solver);
            if let (Ok(_), [first, .., last]) = (&ran, &self.model.objectives()[..])
                && !objectives.contains(last)
            {
                output::warn(&format!(
                    "only the first objective, {first}, counts; `objective {last};` chooses this one"
                ));
            }
            before.what =
                text.get(start..text.len().saturating_sub(typed.rest().len())).unwrap_or(text).trim().to_owned();
            if !matches!(ran, Ok(Ran::Nothing | Ran::OnlyPrinted | Ran::Quit)) {
                self.conclude(before, ran.is_ok());
            }
            let ran = ran?;
            (self.mode, self.has_ended) = (typed.mode(), ran == Ran::Quit);
            if matches!(ran, Ran::Nothing | Ran::Quit) {
                self.mode = Mode::Model;
                break;
            }
        }
        Ok(())
    }

    pub fn load(&mut self, files: &[PathBuf]) -> Result<()> {
        let names: Vec<_> = files.iter().map(|path| path.to_string_lossy()).collect();
        let loaded = self.change(&format!(":load {}", names.join(" ")), |session| session.run_files(files));
        // Files that failed are remembered too, so that `:reload` can follow their repair.
        if files.iter().all(|path| path.is_file()) {
            self.loads.retain(|earlier| earlier != files);
            self.loads.push(files.to_vec());
        }
        loaded
    }

    fn run_files(&mut self, files: &[PathBuf]) -> Result<()> {
        (self.mode, self.solver.shows_point) = (Mode::Model, false);
        match files {
            [path] if nl::has_extension(path) => {
                let text = nl::as_model(&nl::load(path, self.options.relax_integers, &[])?.instance)?;
                self.model = fresh(&self.options);
                self.model.load_text(&path.to_string_lossy(), &text, &mut self.solver)
            }
            _ if files.iter().any(|path| nl::has_extension(path)) => {
                Err(Error::new("a .nl file has its data built in, so it is loaded alone"))
            }
            _ => self.model.load_files(files, &mut self.solver),
        }
    }

    /// Starts again from the files that were loaded, and returns them.
    pub fn reload(&mut self) -> Result<Vec<PathBuf>> {
        if self.loads.is_empty() {
            return Err(Error::new("no file has been loaded").with_help("`:load FILE` reads one"));
        }
        self.change(":reload", |session| {
            session.model = fresh(&session.options);
            session.loads.clone().iter().try_for_each(|files| session.run_files(files))?;
            Ok(session.loads.concat())
        })
    }

    pub fn reset(&mut self) -> Result<()> {
        self.change(":reset", |session| {
            let options = LoadOptions { set: Vec::new(), load: Vec::new(), ..session.options.clone() };
            (session.model, session.loads, session.mode) = (fresh(&options), Vec::new(), Mode::Model);
            Ok(())
        })
    }

    /// Takes back the last change, and returns what it was.
    pub fn undo(&mut self) -> Result<String> {
        let Change { model, loads, what } =
            self.past.pop_back().ok_or_else(|| Error::new("there is nothing to undo"))?;
        (self.model, self.loads, self.stepper) = (model, loads, None);
        Ok(what)
    }
}
