//! What is declared, what data it has, and which names depend on which. Nothing here evaluates an expression.

mod changes;
mod declare;
mod dependencies;
mod entity;
mod last_solve;
mod messages;
mod problems;
mod supply;
mod tables;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::values::Set;
use crate::algebra::Random;
use crate::formats::Outputs;
use crate::source::{Error, Result, Sources, Span};
use crate::syntax::{Atom, Declaration, Names, Symbol};

pub use dependencies::Uses;
pub use entity::{Entity, EntityId, Origin, broken_type, plainly_allows};
pub(crate) use supply::{Given, SparseMatrix};
pub use supply::{GivenSet, Listed, Supply};
pub use tables::Reading;

/// How far a statement may overrule earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    Strict,
    /// A file loaded into a session: its declarations and data replace what was there.
    Replacing,
    /// Typed at the prompt: that too, and it may change a param that the model defines or the command line sets.
    Typed,
}

/// A clone shares the large data, so it is a cheap snapshot.
#[derive(Clone)]
pub struct Catalog {
    pub sources: Sources,
    pub names: Names,
    pub entities: Vec<Entity>,
    pub checks: Vec<Arc<Declaration>>,
    pub manner: Manner,
    pub last_solve: last_solve::LastSolve,
    pub relaxes_integers: bool,
    pub tables: tables::Tables,
    /// About the files.
    pub warnings: Vec<String>,
    /// The entries such as `avail['B']` that `--set` has given.
    pub entries_set: Vec<String>,
    /// The generator of the statements. Declarations derive their own from `seed`.
    pub random: Random,
    seed: u64,
    /// The values of `option` statements.
    settings: IndexMap<Symbol, Symbol>,
    /// The source that each path was last read as.
    opened: FxHashMap<PathBuf, u32>,
    /// The entity that each symbol names.
    by_name: Vec<Option<u32>>,
    pub problems: problems::Problems,
    /// The files that statements have written.
    pub outputs: Outputs,
    revision: u64,
    reshaped_in: u64,
    started: Instant,
}

impl Catalog {
    pub fn new(seed: u64, relaxes_integers: bool) -> Catalog {
        Catalog {
            sources: Sources::default(),
            names: Names::default(),
            entities: Vec::new(),
            checks: Vec::new(),
            manner: Manner::Strict,
            last_solve: Default::default(),
            relaxes_integers,
            tables: Default::default(),
            warnings: Vec::new(),
            entries_set: Vec::new(),
            random: Random::new(seed),
            seed,
            settings: IndexMap::new(),
            opened: FxHashMap::default(),
            by_name: Vec::new(),
            problems: Default::default(),
            outputs: Outputs::default(),
            revision: 0,
            reshaped_in: 0,
            started: Instant::now(),
        }
    }

    #[inline]
    pub fn find(&self, name: Symbol) -> Option<EntityId> {
        self.by_name.get(name.index()).copied().flatten().map(|id| id as usize)
    }

    #[inline]
    pub fn entity_named(&self, name: Symbol, span: Span) -> Result<EntityId> {
        self.find(name).ok_or_else(|| Error::at(span, format!("{} is not declared", self.names.symbols.text(name))))
    }

    /// Looks up a name that did not come through the parser.
    pub fn entity_spelled(&mut self, name: &str, span: Span) -> Result<EntityId> {
        let found = self.names.symbols.find(name).and_then(|symbol| self.find(symbol));
        self.names.missed |= found.is_none();
        found.ok_or_else(|| self.names.unknown(name, span, std::iter::empty()))
    }

    pub fn name_of(&self, id: EntityId) -> &str {
        self.names.symbols.text(self.entities[id].declaration.name)
    }

    pub fn entry_name(&self, id: EntityId, key: &[Atom]) -> String {
        self.names.symbols.entry(self.entities[id].declaration.name, key)
    }

    /// The domain of an entity that has been prepared.
    #[inline]
    pub fn known_domain(&self, id: EntityId) -> &Set {
        self.entities[id].cache.domain.as_ref().unwrap_or(&Set::Unit)
    }

    /// Keeps a file's text, and returns its number and whether it was known. A loop that reads a file again and again
    /// keeps one copy of it.
    pub fn add_file(&mut self, path: &Path, text: String) -> (u32, bool) {
        let known =
            self.opened.get(path).copied().filter(|&file| self.sources.file(file).is_some_and(|old| old.text == text));
        let file = known.unwrap_or_else(|| self.sources.add(path.display().to_string(), text));
        self.opened.insert(path.to_owned(), file);
        (file, known.is_some())
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// `option randseed`
    pub fn reseed(&mut self, seed: u64) {
        (self.seed, self.random) = (seed, Random::new(seed));
        self.reshaped();
    }

    pub fn set_option(&mut self, name: Symbol, value: Symbol) {
        self.settings.insert(name, value);
    }

    /// The name and the value of each option that has been set.
    pub fn options(&self) -> impl Iterator<Item = (Symbol, Symbol)> {
        self.settings.iter().map(|(&name, &value)| (name, value))
    }

    /// Empty if it has not been set.
    pub fn option(&self, name: &str) -> &str {
        let value = self.names.symbols.find(name).and_then(|name| self.settings.get(&name));
        value.map_or("", |&value| self.names.symbols.text(value))
    }

    pub fn option_value(&mut self, name: Symbol) -> Symbol {
        self.settings.get(&name).copied().unwrap_or_else(|| self.names.symbols.intern(""))
    }

    pub fn numeric_option(&self, name: &str) -> Option<f64> {
        self.option(name).trim().parse().ok()
    }

    pub fn seconds_outside_solves(&self) -> f64 {
        self.started.elapsed().as_secs_f64() - self.last_solve.total_seconds
    }
}
