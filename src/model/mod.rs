//! The interpreter: it runs declarations, data and commands in order, and builds an [`Instance`] of the model as it
//! then stands. Each folder uses only those before it: `values`, `catalog`, `data`, `evaluate`, `build`, `script`.

mod build;
mod catalog;
mod data;
mod evaluate;
#[cfg(feature = "cli")]
mod prompt;
mod script;
#[cfg(test)]
mod tests;
mod values;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::instance::{Instance, Sensitive, Solution};
use crate::source::Result;
use crate::syntax::Kind;
use build::Builder;
use catalog::Catalog;
use evaluate::Evaluator;
use script::{Audience, Script};

pub(crate) use build::Solved;
pub(crate) use catalog::{Given, SparseMatrix};
#[cfg(feature = "cli")]
pub(crate) use prompt::Ran;
#[cfg(feature = "cli")]
pub(crate) use script::formulas::{Formulas, Subject};
#[cfg(feature = "cli")]
pub(crate) use script::outline::{Declared, Outline};
#[cfg(feature = "cli")]
pub(crate) use script::series::Series;
pub(crate) use script::{Host, LoadOptions, Source};

/// A model being read. A clone shares the large data, so it is a cheap snapshot.
/// After an error, the statement that failed may have had part of its effect.
#[derive(Clone)]
pub(crate) struct Interpreter {
    catalog: Catalog,
    builder: Builder,
    options: LoadOptions,
    interrupt: Option<&'static AtomicBool>,
}

impl Interpreter {
    pub fn new(options: LoadOptions) -> Interpreter {
        let catalog = Catalog::new(options.seed, options.relax_integers);
        Interpreter { catalog, builder: Builder::default(), interrupt: options.interrupt, options }
    }

    /// Once the flag is set, whatever is running ends with the error "interrupted".
    pub fn interrupt_on(&mut self, flag: Option<&'static AtomicBool>) {
        self.interrupt = flag;
    }

    /// Reads a model and its data files (`.dat` or `.json`) up to the first `solve`, giving `print` what they display.
    /// Returns whether statements remain after that `solve`.
    pub fn read(&mut self, model: Source<'_>, data: &[PathBuf], print: &mut dyn FnMut(&str)) -> Result<bool> {
        Evaluator::run(&mut self.catalog, self.interrupt, |evaluator| {
            Script::new(evaluator, &mut self.builder, &self.options, Audience::Reader(print)).run_all(model, data)
        })
    }

    /// Runs a script and its data files to the end, solves included.
    pub fn run(&mut self, script: Source<'_>, data: &[PathBuf], host: &mut dyn Host) -> Result<()> {
        Evaluator::run(&mut self.catalog, self.interrupt, |model| {
            Script::new(model, &mut self.builder, &self.options, Audience::Host(host)).run_all(script, data).map(drop)
        })
    }

    /// The model as it now stands, with its data checked.
    pub fn instance(&mut self) -> Result<Arc<Instance>> {
        Evaluator::run(&mut self.catalog, self.interrupt, |model| self.builder.instance(model))
    }

    /// The same as formulas in some params, which are named in a list such as `price, cost['a']`.
    pub fn sensitive(&mut self, params: &str) -> Result<Sensitive> {
        Evaluator::run(&mut self.catalog, self.interrupt, |model| {
            let wanted = script::entries_named(model, params)?;
            self.builder.sensitive(model, &wanted)
        })
    }

    /// How many terms the objective has as it is written; `None` if they are not all written as squares could be.
    pub fn count_squares(&mut self) -> Option<usize> {
        let count = Evaluator::run(&mut self.catalog, self.interrupt, |model| match model.chosen_objective()? {
            Some((id, key)) => model.count_squares(id, &key),
            None => Ok(None),
        });
        count.ok().flatten()
    }

    /// Takes the result of solving the last [`Self::instance`].
    pub fn accept(&mut self, solved: &Solved) {
        self.builder.accept(&mut self.catalog, solved);
    }

    /// Gives the variables and rows of the last [`Self::instance`] these values and multipliers.
    pub fn move_to(&mut self, solution: &Solution) {
        self.builder.move_to(&mut self.catalog, solution);
    }

    /// Replaces all data of a param or a set, even of one that the model defines, or the start of a variable.
    pub fn give(&mut self, name: &str, given: Given<'_>) -> Result<()> {
        Evaluator::run(&mut self.catalog, self.interrupt, |model| script::give(model, name, given))
    }

    pub fn kind_of(&self, name: &str) -> Option<Kind> {
        self.catalog.find(self.catalog.names.symbols.find(name)?).map(|id| self.catalog.entities[id].kind())
    }

    /// A file that reads no other, and that gives the same instance as the model does now.
    pub fn saved(&mut self) -> Result<String> {
        Evaluator::run(&mut self.catalog, self.interrupt, script::save::saved)
    }

    /// About the files.
    pub fn warnings(&self) -> &[String] {
        &self.catalog.warnings
    }

    /// The text of `option proxal_options`.
    pub fn solver_options(&self) -> &str {
        self.catalog.option(script::SOLVER_OPTIONS)
    }
}
