//! Named problems.

use rustc_hash::FxHashMap;

use super::{Catalog, EntityId};
use crate::model::values::Store;
use crate::source::{Error, Result, Span};
use crate::syntax::{Kind, Symbol};

/// Named problems: for each, what is fixed and dropped while it is the current one.
#[derive(Clone, Debug, Default)]
pub struct Problems {
    /// `None` is the problem that a model starts with, `Initial`.
    current: Option<Symbol>,
    others: FxHashMap<Option<Symbol>, FxHashMap<Symbol, Held>>,
}

/// An entity's `is_held` and `held`.
type Held = (bool, Store<Option<bool>>);

impl Catalog {
    pub fn has_problem(&self, name: Symbol) -> bool {
        self.names.symbols.text(name) == "Initial"
            || self.problems.current == Some(name)
            || self.problems.others.contains_key(&Some(name))
    }

    /// Drops every objective but this one.
    pub fn choose_objective(&mut self, chosen: EntityId) {
        let objectives = self.entities.iter_mut().enumerate().filter(|(_, entity)| entity.kind() == Kind::Objective);
        objectives.for_each(|(id, entity)| entity.hold_all(id != chosen));
        self.reshaped();
    }

    /// Returns to a problem, or begins one in which everything is fixed and dropped.
    pub fn switch_problem(&mut self, name: Symbol, is_new: bool, span: Span) -> Result<()> {
        let wanted = Some(name).filter(|&name| self.names.symbols.text(name) != "Initial");
        if !is_new && wanted == self.problems.current {
            return Ok(());
        }
        let saved = self.problems.others.remove(&wanted);
        if !is_new && saved.is_none() {
            return Err(Error::at(span, format!("there is no problem {}", self.names.symbols.text(name))));
        }
        let (mut saved, mut left) = (saved.filter(|_| !is_new).unwrap_or_default(), FxHashMap::default());
        for entity in self.entities.iter_mut().filter(|entity| !matches!(entity.kind(), Kind::Set | Kind::Param)) {
            let name = entity.declaration.name;
            let is_outside = entity.is_decision() || entity.kind() != Kind::Variable;
            let (is_held, held) = saved.remove(&name).unwrap_or((is_outside, Store::default()));
            left.insert(
                name,
                (std::mem::replace(&mut entity.is_held, is_held), std::mem::replace(&mut entity.held, held)),
            );
        }
        self.problems.others.insert(std::mem::replace(&mut self.problems.current, wanted), left);
        self.reshaped();
        Ok(())
    }
}
