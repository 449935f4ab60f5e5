//! Named problems, each with what it holds fixed and with its own options.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Catalog, EntityId};
use crate::model::values::{Key, Store};
use crate::syntax::{Kind, NamedProblem, Symbol};

/// The problem that a model starts with.
const INITIAL: &str = "Initial";

#[derive(Clone, Debug, Default)]
pub struct Problems {
    /// Such as `Part[2]`; `None` is the initial one.
    current: Option<String>,
    others: FxHashMap<String, Shelved>,
    /// The declarations with an indexing. Each of their problems is made when it is first asked for.
    pub families: FxHashMap<Symbol, Arc<NamedProblem>>,
    /// The declaration of the current problem with its subscripts, if its members wait for data.
    pub unsettled: Option<(Arc<NamedProblem>, Key)>,
}

/// A problem that is not the current one.
#[derive(Clone, Debug)]
struct Shelved {
    /// Each entity's `is_held` and `held`.
    held: FxHashMap<Symbol, (bool, Store<Option<bool>>)>,
    settings: IndexMap<Symbol, Symbol>,
    relaxes_integers: bool,
    unsettled: Option<(Arc<NamedProblem>, Key)>,
}

impl Catalog {
    pub fn current_problem(&self) -> &str {
        self.problems.current.as_deref().unwrap_or(INITIAL)
    }

    pub fn has_problem(&self, name: &str) -> bool {
        self.current_problem() == name || self.problems.others.contains_key(name)
    }

    /// Drops every objective but this one.
    pub fn choose_objective(&mut self, chosen: Option<EntityId>) {
        let objectives = self.entities.iter_mut().enumerate().filter(|(_, entity)| entity.kind() == Kind::Objective);
        objectives.for_each(|(id, entity)| entity.hold_all(Some(id) != chosen));
        self.reshaped();
    }

    /// Returns to a problem. One that `is_new` has everything fixed and dropped, and the options that hold now.
    pub fn switch_problem(&mut self, name: &str, is_new: bool) {
        if !is_new && name == self.current_problem() {
            return;
        }
        let (settings, relaxes_integers) = (self.settings.clone(), self.relaxes_integers);
        let mut left = Shelved { held: FxHashMap::default(), settings, relaxes_integers, unsettled: None };
        let mut wanted = self.problems.others.remove(name).filter(|_| !is_new).unwrap_or_else(|| left.clone());
        for entity in self.entities.iter_mut().filter(|entity| !matches!(entity.kind(), Kind::Set | Kind::Param)) {
            let name = entity.declaration.name;
            let is_outside = entity.is_decision() || entity.kind() != Kind::Variable;
            let (is_held, held) = wanted.held.remove(&name).unwrap_or((is_outside, Store::default()));
            let before = (std::mem::replace(&mut entity.is_held, is_held), std::mem::replace(&mut entity.held, held));
            left.held.insert(name, before);
        }
        (self.settings, self.relaxes_integers) = (wanted.settings, wanted.relaxes_integers);
        left.unsettled = std::mem::replace(&mut self.problems.unsettled, wanted.unsettled);
        if name != self.current_problem() {
            self.problems.others.insert(self.current_problem().to_owned(), left);
        }
        self.problems.current = Some(name.to_owned());
        self.reshaped();
    }
}
