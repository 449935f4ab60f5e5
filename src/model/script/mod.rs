//! Runs statements in order: declarations, data, `let`, loops, `solve` and `display`.

mod assign;
mod commands;
mod describe;
mod display;
mod files;
#[cfg(feature = "cli")]
pub mod formulas;
#[cfg(feature = "cli")]
pub mod outline;
mod overrides;
mod problems;
mod reading;
pub mod save;
#[cfg(feature = "cli")]
pub mod series;
mod splice;
mod tables;
mod writing;

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::build::{Builder, Solved};
use super::evaluate::Evaluator;
use crate::instance::Instance;
use crate::source::{Result, Span};
use crate::syntax::{Expression, Mode, Symbol};
use crate::tables::Node;

pub use files::{Reading, begin, has_extension};
pub(crate) use overrides::LoadOptions;
pub use overrides::{entries_named, give};

/// The option whose text goes to the solver.
pub const SOLVER_OPTIONS: &str = "proxal_options";
/// What errors call the text that was typed.
pub const TYPED: &str = "input";

/// What a model's statements need from the program that runs them.
pub(crate) trait Host {
    /// The output of `display`, `print` and `printf`, line ends included.
    fn print(&mut self, text: &str);

    /// Tells whether `option solver_msg 0` holds for the next solve.
    fn be_quiet(&mut self, _is_quiet: bool) {}

    /// Runs a `solve` statement. `options` is the text of `option proxal_options`, such as `tol=1e-8 max_iter=50`.
    fn solve(&mut self, instance: &Arc<Instance>, options: &str) -> Result<Solved>;
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Source<'a> {
    File(&'a Path),
    /// Text with the name that errors give it. The files that it names are relative to the working folder.
    Text {
        name: &'a str,
        text: &'a str,
    },
}

/// What a statement tells those around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Next,
    Jump {
        label: Option<Symbol>,
        leaves: bool,
    },
    EndOfFile,
    /// `quit`, or a `solve` when only reading.
    Stop,
}

pub enum Audience<'a> {
    /// Takes what is printed, and stops at the first `solve`.
    Reader(&'a mut dyn FnMut(&str)),
    Host(&'a mut dyn Host),
}

struct Printer<'a> {
    audience: Audience<'a>,
    /// What a statement with `> FILE` has printed so far.
    diverted: Option<String>,
}

impl Printer<'_> {
    fn print(&mut self, text: &str) {
        match (&mut self.diverted, &mut self.audience) {
            (Some(kept), _) => *kept += text,
            (_, Audience::Reader(print)) => print(text),
            (_, Audience::Host(host)) => host.print(text),
        }
    }
}

enum Waiting {
    Text(Reading),
    Json(String, Span, Node),
}

/// One run through a model's files, or through what was typed.
pub struct Script<'a, 'b> {
    model: &'a mut Evaluator<'b>,
    builder: &'a mut Builder,
    options: &'a LoadOptions,
    printer: Printer<'a>,
    /// The files being read, outermost first, each at the start of its present statement.
    open: Vec<Reading>,
    /// The DATA files. They are read as late as possible, and as far as their names are declared.
    waiting: VecDeque<Waiting>,
    /// The mode of the innermost file.
    mode: Mode,
    /// Blocks and files around the present statement.
    depth: usize,
    /// Loops and branches around it.
    blocks: usize,
    statements_remain: bool,
    has_quit: bool,
    has_looked_ahead: bool,
    has_only_printed: bool,
}

impl<'a, 'b> Script<'a, 'b> {
    pub fn new(
        model: &'a mut Evaluator<'b>,
        builder: &'a mut Builder,
        options: &'a LoadOptions,
        audience: Audience<'a>,
    ) -> Self {
        Script {
            model,
            builder,
            options,
            printer: Printer { audience, diverted: None },
            open: Vec::new(),
            waiting: VecDeque::new(),
            mode: Mode::Model,
            depth: 0,
            blocks: 0,
            statements_remain: false,
            has_quit: false,
            has_looked_ahead: false,
            has_only_printed: true,
        }
    }

    /// Whether all statements so far only printed.
    pub fn has_only_printed(&self) -> bool {
        self.has_only_printed
    }

    /// A path as the file being read means it.
    fn path(&mut self, written: &Expression) -> Result<PathBuf> {
        self.model.text(written).and_then(|path| self.located(&path))
    }

    fn located(&mut self, path: &str) -> Result<PathBuf> {
        self.model.catalog.outputs.flush()?;
        Ok(files::beside(self.open.last().map_or(Path::new(""), |file| &file.path), path))
    }
}
