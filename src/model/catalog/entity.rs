//! A declared name with its data, and what has been computed from that.

use std::sync::Arc;

use super::Supply;
use crate::model::values::{Set, Store};
use crate::syntax::{Atom, Declaration, Form, Kind, Link, Operator, Symbol, Values};

/// An entity's place in the order of declaration.
pub type EntityId = usize;

#[derive(Clone, Debug)]
pub struct Entity {
    pub declaration: Arc<Declaration>,
    /// What data and `let` gave: values of a param or a variable, or duals of a constraint.
    pub given: Store<Atom>,
    pub given_sets: Store<Option<Set>>,
    /// Data that waits to be checked. It may come before the data of the sets that index it.
    pub pending: Vec<Arc<Supply>>,
    /// The `default` of a data statement.
    pub data_default: Atom,
    pub origin: Origin,
    /// Whether entries are fixed or dropped, unless `held` says otherwise.
    pub is_held: bool,
    pub held: Store<Option<bool>>,
    pub reduced_costs: Store<Atom>,
    pub suffixes: Vec<(Symbol, Store<Atom>)>,
    /// How often `reset data` has asked for new random values.
    pub draws: u64,
    pub cache: Cache,
    /// The revision of the catalog in which its values last changed.
    pub(super) changed_in: u64,
    /// The caches to clear when this entity changes. Each enters itself when it is filled, so that a change
    /// costs as much as what was computed since the last one, however large the model is.
    pub(super) watchers: Vec<(EntityId, Depth)>,
}

/// Decides whether later data may replace an entity's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Files,
    /// `--set` or `--load`, which win over the files.
    Override,
    /// After `update data`.
    Updatable,
}

#[derive(Clone, Debug, Default)]
pub struct Cache {
    pub domain: Option<Set>,
    /// For a constraint in vector notation, its domain times the vector's.
    pub rows: Option<Set>,
    pub values: Store<Atom>,
    pub sets: Store<Option<Set>>,
    pub(super) is_watching: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Depth {
    Values,
    Domain,
}

impl Entity {
    pub fn new(declaration: Arc<Declaration>) -> Entity {
        Entity {
            declaration,
            given: Store::default(),
            given_sets: Store::default(),
            pending: Vec::new(),
            data_default: Atom::MISSING,
            origin: Origin::Files,
            is_held: false,
            held: Store::default(),
            reduced_costs: Store::default(),
            suffixes: Vec::new(),
            draws: 0,
            cache: Cache::default(),
            changed_in: 0,
            watchers: Vec::new(),
        }
    }

    pub fn take_data_of(&mut self, old: &Entity) {
        (self.given, self.given_sets, self.pending) = (old.given.clone(), old.given_sets.clone(), old.pending.clone());
        self.data_default = old.data_default;
    }

    pub fn kind(&self) -> Kind {
        self.declaration.kind
    }

    /// A variable that the solver chooses, as opposed to a defined one.
    pub fn is_decision(&self) -> bool {
        self.kind() == Kind::Variable && self.declaration.definition.is_none()
    }

    /// Whether an entry without data still has a value.
    pub fn has_default(&self) -> bool {
        self.declaration.default.is_some() || self.declaration.definition.is_some() || self.kind() == Kind::Variable
    }

    pub fn is_waiting(&self) -> bool {
        !self.pending.is_empty()
    }

    pub fn holds(&self, key: &[Atom]) -> bool {
        self.held.get(key).copied().flatten().unwrap_or(self.is_held)
    }

    pub fn hold_all(&mut self, is_held: bool) {
        (self.is_held, self.held) = (is_held, Store::default());
    }

    pub fn has_suffix(&self, name: Symbol) -> bool {
        self.suffixes.iter().any(|(own, _)| *own == name)
            || self.declaration.suffixes.iter().any(|(own, _)| *own == name)
    }

    pub fn suffix_store(&mut self, name: Symbol) -> &mut Store<Atom> {
        let at = self.suffixes.iter().position(|(known, _)| *known == name).unwrap_or_else(|| {
            self.suffixes.push((name, Store::default()));
            self.suffixes.len() - 1
        });
        &mut self.suffixes[at].1
    }

    pub fn forget_data(&mut self) {
        (self.given, self.given_sets, self.pending, self.data_default) = Default::default();
    }
}

/// Whether a value is allowed, where that can be seen without evaluating anything.
#[inline]
pub fn plainly_allows(declaration: &Declaration, value: Atom) -> bool {
    let holds = |link: &Link| match (link.operator, &link.operand.form) {
        (Operator::Compare(relation), Form::Constant(bound)) => {
            bound.as_number().is_some_and(|bound| relation.holds(value.to_f64(), bound))
        }
        _ => false,
    };
    match declaration.kind {
        Kind::Param => broken_type(declaration.values, value).is_none() && declaration.restrictions.iter().all(holds),
        _ => value.as_number().is_some(),
    }
}

/// What the value would have to be, if it is not of the declared type.
#[inline]
pub fn broken_type(values: Values, value: Atom) -> Option<&'static str> {
    match (values, value.as_number()) {
        (Values::Symbolic, _) | (Values::Real, Some(_)) | (Values::Binary, Some(0.0 | 1.0)) => None,
        (Values::Integer, Some(number)) if number == number.trunc() => None,
        (Values::Integer, _) => Some("a whole number"),
        (Values::Binary, _) => Some("0 or 1"),
        (Values::Real, None) => Some("a number"),
    }
}
