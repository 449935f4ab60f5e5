//! What a prompt needs of the interpreter: one statement at a time, and formulas to look into.

use std::path::{Path, PathBuf};

use super::catalog::Manner;
use super::evaluate::Evaluator;
use super::script::{Audience, Flow, Reading, Script, TYPED, begin, formulas, has_extension, save};
use super::{Formulas, Host, Interpreter, Source, Subject};
use crate::source::Result;
use crate::syntax::Mode;

/// Typed text that has been run in part.
pub(crate) struct Typed(Reading);

impl Typed {
    pub fn mode(&self) -> Mode {
        self.0.mode
    }

    pub fn rest(&self) -> &str {
        self.0.cursor().rest()
    }
}

/// What running one more statement came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ran {
    /// There was none left.
    Nothing,
    OnlyPrinted,
    Changed,
    Quit,
}

impl Interpreter {
    /// Runs a model and data files, or data files alone. What they declare replaces what has the same name.
    pub fn load_files(&mut self, files: &[PathBuf], host: &mut dyn Host) -> Result<()> {
        self.catalog.manner = if self.catalog.entities.is_empty() { Manner::Strict } else { Manner::Replacing };
        let is_data = |path: &Path| has_extension(path, &["dat", "json", "csv", "tsv"]);
        match files {
            [model, data @ ..] if !is_data(model) => self.run(Source::File(model), data, host),
            _ => self.run(Source::Text { name: TYPED, text: "" }, files, host),
        }?;
        Evaluator::run(&mut self.catalog, self.interrupt, settle_what_can_be)
    }

    pub fn typed(&mut self, text: &str, mode: Mode) -> Typed {
        Typed(begin(&mut self.catalog, TYPED, text, mode))
    }

    pub fn run_next(&mut self, typed: &mut Typed, host: &mut dyn Host) -> Result<Ran> {
        self.catalog.manner = Manner::Typed;
        Evaluator::run(&mut self.catalog, self.interrupt, |model| {
            let mut script = Script::new(model, &mut self.builder, &self.options, Audience::Host(host));
            match script.step(&mut typed.0, true)? {
                Flow::Stop => Ok(Ran::Quit),
                Flow::EndOfFile => Ok(Ran::Nothing),
                _ if script.has_only_printed() => Ok(Ran::OnlyPrinted),
                _ => settle_what_can_be(model).map(|()| Ran::Changed),
            }
        })
    }

    pub fn declared_names(&self) -> impl Iterator<Item = &str> {
        self.catalog.names.declared()
    }

    /// Traces at most `most` rows of the subject.
    pub fn formulas(&mut self, subject: Subject<'_>, most: usize) -> Result<Formulas> {
        Evaluator::run(&mut self.catalog, self.interrupt, |model| formulas::formulas(model, subject, most))
    }

    /// A file that reads no other, and that gives the same instance as the model does now.
    pub fn saved(&mut self) -> Result<String> {
        Evaluator::run(&mut self.catalog, self.interrupt, save::saved)
    }
}

/// Bad data must fail the statement that brought it, not every later one.
fn settle_what_can_be(model: &mut Evaluator<'_>) -> Result<()> {
    for id in 0..model.catalog.entities.len() {
        if model.catalog.entities[id].is_waiting() {
            let settled = model.prepare(id);
            model.unless_data_lacks(settled)?;
        }
    }
    Ok(())
}
