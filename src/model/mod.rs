//! The interpreter: it runs declarations, data and commands in order, and builds an [`Instance`] of the model as it
//! then stands. Everything is evaluated on demand, so data may come in any order before it is needed.

mod arithmetic;
mod array;
mod assign;
mod build;
mod commands;
mod data;
mod describe;
mod display;
mod entity;
mod evaluate;
mod functions;
mod iterate;
mod labelled;
mod layout;
mod limits;
mod load;
mod machine;
mod matrix;
mod printf;
#[cfg(feature = "cli")]
mod prompt;
mod random;
mod reference;
mod restrictions;
mod rows;
#[cfg(feature = "cli")]
mod save;
mod script;
mod set;
mod set_algebra;
mod sheet;
mod store;
mod suffix;
mod supply;
mod tabulate;
#[cfg(test)]
mod tests;
mod text;
mod trace;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use crate::graph::Graph;
use crate::instance::{Instance, Solution};
use crate::source::{Result, Sources};
use crate::syntax::{Declaration, Names, Symbol};

use build::{LastSolve, Layout};
use entity::Entity;
use machine::Machine;
use script::Run;
use trace::Tracer;

#[cfg(feature = "cli")]
pub(crate) use prompt::{Formulas, Ran, Subject};
pub(crate) use supply::Numbers;

#[derive(Clone, Debug, Default)]
pub(crate) struct LoadOptions {
    /// `--set`: values of scalar params, which win over what the files say.
    pub set: Vec<(String, f64)>,
    /// `--load`: tables for params and sets, which win likewise.
    pub load: Vec<(String, PathBuf)>,
    pub seed: u64,
    pub relax_integers: bool,
}

/// What a model's statements need from the program that runs them.
pub(crate) trait Host {
    /// The output of `display`, `print` and `printf`, line ends included.
    fn print(&mut self, text: &str);

    /// Runs a `solve` statement. `options` is the text of `option proxal_options`, such as `tol=1e-8 max_iter=50`.
    fn solve(&mut self, instance: &Instance, options: &str) -> Result<Solved>;
}

/// How a solve ended.
#[derive(Clone, Debug, Default)]
pub(crate) struct Solved {
    pub solution: Solution,
    /// The status as reports spell it, for `solve_message`.
    pub status: String,
    /// AMPL's `solve_result_num`, from which `solve_result` follows.
    pub code: u32,
    pub seconds: f64,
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

/// How far a statement may overrule earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Manner {
    Strict,
    /// A file loaded into a session: its declarations and data replace what was there.
    Replacing,
    /// Typed at the prompt: that too, and it may change a param that the model defines or the command line sets.
    Typed,
}

/// A model being read. A clone shares the large data, so it is a cheap snapshot.
/// After an error, the statement that failed may have had part of its effect.
#[derive(Clone)]
pub(crate) struct Interpreter {
    options: LoadOptions,
    interrupt: Option<&'static AtomicBool>,
    sources: Sources,
    /// The source that each path was last read as.
    opened: FxHashMap<PathBuf, u32>,
    names: Names,
    entities: Vec<Entity>,
    /// The entity that each symbol names.
    by_name: Vec<Option<u32>>,
    checks: Vec<Arc<Declaration>>,
    /// The values of `option` statements.
    settings: IndexMap<Symbol, Symbol>,
    problems: commands::Problems,
    manner: Manner,
    machine: Machine,
    /// Empty unless a graph is being traced.
    graph: Graph,
    tracer: Option<Box<Tracer>>,
    layout: Option<Arc<Layout>>,
    last_solve: LastSolve,
    started: Instant,
}

impl Interpreter {
    pub fn new(options: LoadOptions) -> Interpreter {
        Interpreter {
            machine: Machine::new(options.seed),
            options,
            interrupt: None,
            sources: Sources::default(),
            opened: FxHashMap::default(),
            names: Names::default(),
            entities: Vec::new(),
            by_name: Vec::new(),
            checks: Vec::new(),
            settings: IndexMap::new(),
            problems: commands::Problems::default(),
            manner: Manner::Strict,
            graph: Graph::new(0),
            tracer: None,
            layout: None,
            last_solve: LastSolve::default(),
            started: Instant::now(),
        }
    }

    /// Once the flag is set, whatever is running ends with the error "interrupted".
    pub fn interrupt_on(&mut self, flag: &'static AtomicBool) {
        self.interrupt = Some(flag);
    }

    /// Reads a model and its data files (`.dat` or `.json`) up to the first `solve`, giving `print` what they display.
    /// Returns whether statements remain after that `solve`.
    pub fn read(&mut self, model: Source<'_>, data: &[PathBuf], print: &mut dyn FnMut(&str)) -> Result<bool> {
        self.entered(|interpreter| interpreter.run_all(model, data, &mut Run::reading(print)))
    }

    /// Runs a script and its data files to the end, solves included.
    pub fn run(&mut self, script: Source<'_>, data: &[PathBuf], host: &mut dyn Host) -> Result<()> {
        self.entered(|interpreter| interpreter.run_all(script, data, &mut Run::solving(host))).map(|_| ())
    }

    /// The model as it now stands, with its data checked.
    pub fn instance(&mut self) -> Result<Instance> {
        self.entered(Self::build)
    }
}
