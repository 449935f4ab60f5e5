//! What a prompt needs of the interpreter: one statement at a time, and formulas to look into.

use std::path::{Path, PathBuf};

use super::catalog::Manner;
use super::evaluate::Evaluator;
use super::script::{Audience, Flow, Reading, Script, TYPED, begin, formulas, has_extension, series};
use super::{Formulas, Host, Interpreter, Series, Source, Subject};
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
            let (flow, has_only_printed) = (script.step(&mut typed.0, true), script.has_only_printed());
            model.catalog.outputs.flush()?;
            match flow? {
                Flow::Stop => Ok(Ran::Quit),
                Flow::EndOfFile => Ok(Ran::Nothing),
                _ if has_only_printed => Ok(Ran::OnlyPrinted),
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

    /// The values of each expression in a list.
    pub fn series(&mut self, list: &str) -> Result<Vec<Series>> {
        Evaluator::run(&mut self.catalog, self.interrupt, |model| series::series(model, list))
    }

    /// Fails if such a list has a mistake in its syntax or its names.
    pub fn check_list(&mut self, list: &str) -> Result<()> {
        Evaluator::run(&mut self.catalog, self.interrupt, |model| series::parse_list(model, list).map(drop))
    }

    /// Those of the defined variables that have values here.
    pub fn defined_series(&mut self) -> Vec<Series> {
        series::defined_variables(&self.catalog).iter().flat_map(|name| self.series(name).unwrap_or_default()).collect()
    }

    /// A title for each subscript of a declared name.
    pub fn indices_of(&self, name: &str) -> Vec<String> {
        let id = self.catalog.names.symbols.find(name).and_then(|name| self.catalog.find(name));
        id.map_or(Vec::new(), |id| series::indices_of(&self.catalog, id))
    }

    /// The objectives that are not dropped, of which only the first counts.
    pub fn objectives(&self) -> Vec<String> {
        let entities = self.catalog.entities.iter().enumerate();
        let kept = entities.filter(|(_, entity)| entity.kind() == crate::syntax::Kind::Objective && !entity.is_held);
        kept.map(|(id, _)| self.catalog.name_of(id).to_owned()).collect()
    }

    /// Runs a model that has no file of its own.
    pub fn load_text(&mut self, name: &str, text: &str, host: &mut dyn Host) -> Result<()> {
        self.catalog.manner = Manner::Replacing;
        self.run(Source::Text { name, text }, &[], host)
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
