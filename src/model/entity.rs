//! Declared names with their data, and the caches that follow changes to that data.

use std::sync::Arc;

use super::Interpreter;
use super::machine::Part;
use super::set::Set;
use super::store::Store;
use super::supply::Supply;
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Declaration, Kind, Symbol, counted};

/// An entity's place in the order of declaration.
pub(super) type EntityId = usize;

#[derive(Clone, Debug)]
pub(super) struct Entity {
    pub declaration: Arc<Declaration>,
    /// What data and `let` gave: values of a param or a variable, or duals of a constraint.
    pub given: Store<Atom>,
    pub given_sets: Store<Option<Set>>,
    /// Data that waits to be checked. It may come before the data of the sets that index it.
    pub pending: Option<Arc<Supply>>,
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
    /// The caches to clear when this entity changes. Each enters itself when it is filled, so that a change
    /// costs as much as what was computed since the last one, however large the model is.
    watchers: Vec<(EntityId, Depth)>,
}

/// Decides whether later data may replace an entity's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    Files,
    /// `--set` or `--load`, which win over the files.
    Override,
    /// After `update data`.
    Updatable,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Cache {
    pub domain: Option<Set>,
    /// For a constraint in vector notation, its domain times the vector's.
    pub rows: Option<Set>,
    pub values: Store<Atom>,
    pub sets: Store<Option<Set>>,
    is_watching: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Depth {
    Values,
    Domain,
}

impl Entity {
    pub fn new(declaration: Arc<Declaration>) -> Entity {
        Entity {
            declaration,
            given: Store::default(),
            given_sets: Store::default(),
            pending: None,
            data_default: Atom::MISSING,
            origin: Origin::Files,
            is_held: false,
            held: Store::default(),
            reduced_costs: Store::default(),
            suffixes: Vec::new(),
            draws: 0,
            cache: Cache::default(),
            watchers: Vec::new(),
        }
    }

    pub fn with_data_of(self, old: &Entity) -> Entity {
        let (given, given_sets, pending) = (old.given.clone(), old.given_sets.clone(), old.pending.clone());
        Entity { given, given_sets, pending, data_default: old.data_default, ..self }
    }

    pub fn kind(&self) -> Kind {
        self.declaration.kind
    }

    /// A variable that the solver chooses, as opposed to a defined one.
    pub fn is_decision(&self) -> bool {
        self.kind() == Kind::Variable && self.declaration.definition.is_none()
    }

    pub fn holds(&self, key: &[Atom]) -> bool {
        self.held.get(key).copied().flatten().unwrap_or(self.is_held)
    }

    pub fn hold_all(&mut self, is_held: bool) {
        (self.is_held, self.held) = (is_held, Store::default());
    }

    pub fn forget_data(&mut self) {
        (self.given, self.given_sets, self.pending, self.data_default) = Default::default();
    }
}

impl Interpreter {
    #[inline]
    pub(super) fn find(&self, name: Symbol) -> Option<EntityId> {
        self.by_name.get(name.index()).copied().flatten().map(|id| id as usize)
    }

    #[inline]
    pub(super) fn entity_named(&self, name: Symbol, span: Span) -> Result<EntityId> {
        self.find(name).ok_or_else(|| Error::at(span, format!("{} is not declared", self.names.symbols.text(name))))
    }

    /// Looks up a name that did not come through the parser.
    pub(super) fn entity_spelled(&mut self, name: &str, span: Span) -> Result<EntityId> {
        let found = self.names.symbols.find(name).and_then(|symbol| self.find(symbol));
        self.names.missed |= found.is_none();
        found.ok_or_else(|| self.names.unknown(name, span, std::iter::empty()))
    }

    pub(super) fn add_entity(&mut self, entity: Entity) -> EntityId {
        let index = entity.declaration.name.index();
        self.by_name.resize(self.by_name.len().max(index + 1), None);
        self.by_name[index] = Some(self.entities.len() as u32);
        self.entities.push(entity);
        self.entities.len() - 1
    }

    /// Puts a new declaration in the place of an old one.
    pub(super) fn replace_entity(&mut self, id: EntityId, entity: Entity) {
        self.changed(id);
        self.entities[id] = entity;
    }

    pub(super) fn remove_entities(&mut self, names: &[Symbol]) {
        self.by_name.clear();
        self.layout = None;
        self.machine.forget_results();
        names.iter().for_each(|&name| self.names.set_signature(name, None));
        for entity in std::mem::take(&mut self.entities) {
            if self.names.signature(entity.declaration.name).is_some() {
                self.add_entity(Entity { cache: Cache::default(), watchers: Vec::new(), ..entity });
            }
        }
    }

    pub(super) fn name_of(&self, id: EntityId) -> &str {
        self.names.symbols.text(self.entities[id].declaration.name)
    }

    pub(super) fn entry_name(&self, id: EntityId, key: &[Atom]) -> String {
        self.names.symbols.entry(self.entities[id].declaration.name, key)
    }

    /// Clears everything that was computed from the entity.
    pub(super) fn changed(&mut self, id: EntityId) {
        self.machine.forget_results();
        let mut stale = std::mem::take(&mut self.entities[id].watchers);
        while let Some((id, depth)) = stale.pop() {
            let entity = &mut self.entities[id];
            let domain = entity.cache.domain.take().filter(|_| depth == Depth::Values);
            entity.cache = Cache { domain, ..Cache::default() };
            stale.append(&mut entity.watchers);
        }
    }

    /// Like [`Self::changed`], and what the entity has computed for itself goes too.
    pub(super) fn changed_itself(&mut self, id: EntityId) {
        let cache = &mut self.entities[id].cache;
        (cache.values, cache.sets) = Default::default();
        self.changed(id);
    }

    /// To be called before a value is put into the entity's cache.
    #[inline]
    pub(super) fn watch_inputs(&mut self, id: EntityId) {
        if !std::mem::replace(&mut self.entities[id].cache.is_watching, true) {
            self.watch(id, Depth::Values);
        }
    }

    fn watch(&mut self, id: EntityId, depth: Depth) {
        let declaration = Arc::clone(&self.entities[id].declaration);
        let (in_domain, in_values) = declaration.uses.split_at(declaration.domain_uses);
        for &name in if depth == Depth::Domain { in_domain } else { in_values } {
            let Some(input) = self.find(name) else { continue };
            let watchers = &mut self.entities[input].watchers;
            // An input that never changes would otherwise collect the same watchers again and again.
            if watchers.len() == watchers.capacity() && watchers.len() >= 64 {
                watchers.sort_unstable_by_key(|&(id, depth)| (id, depth as u8));
                watchers.dedup();
                watchers.reserve(watchers.len());
            }
            watchers.push((id, depth));
        }
    }

    /// Makes the entity's domain known and its data checked.
    #[inline]
    pub(super) fn prepare(&mut self, id: EntityId) -> Result<()> {
        let entity = &self.entities[id];
        if entity.cache.domain.is_some() && entity.pending.is_none() { Ok(()) } else { self.prepare_anew(id) }
    }

    #[cold]
    fn prepare_anew(&mut self, id: EntityId) -> Result<()> {
        if self.entities[id].cache.domain.is_none() {
            let domain = match self.entities[id].declaration.indexing {
                None => Set::Unit,
                Some(_) => self.within(id, &[], Part::Domain, |model, declaration| {
                    declaration.indexing.as_ref().map_or(Ok(Set::Unit), |indexing| model.members(indexing))
                })?,
            };
            self.watch(id, Depth::Domain);
            self.entities[id].cache.domain = Some(domain);
        }
        self.settle(id)
    }

    /// The domain of an entity that has been prepared.
    #[inline]
    pub(super) fn known_domain(&self, id: EntityId) -> &Set {
        self.entities[id].cache.domain.as_ref().unwrap_or(&Set::Unit)
    }

    pub(super) fn domain(&mut self, id: EntityId) -> Result<Set> {
        self.prepare(id)?;
        Ok(self.known_domain(id).clone())
    }

    /// The position of an entry in the entity's domain.
    #[inline]
    pub(super) fn locate(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<usize> {
        self.prepare(id)?;
        let domain = self.known_domain(id);
        domain.position(key).ok_or_else(|| self.no_such_entry(id, key, domain, span))
    }

    #[cold]
    pub(super) fn no_such_entry(&self, id: EntityId, key: &[Atom], domain: &Set, span: Span) -> Error {
        let (name, symbols) = (self.name_of(id), &self.names.symbols);
        if key.len() != domain.dimension() {
            let wanted = counted(domain.dimension(), "subscript");
            return Error::at(span, format!("{name} takes {wanted}, but is given {}", key.len()));
        }
        let error = Error::at(span, format!("{} does not exist", self.entry_name(id, key)));
        match self.nearest_member(key, domain) {
            Some(near) => error.followed_by(&format!("; did you mean {}?", symbols.quoted(near))),
            None => error,
        }
        .with_help(format!("{name} is indexed over {}", domain.describe(symbols)))
    }

    /// A string in the domain that one of the key's strings may be a misspelling of.
    pub(super) fn nearest_member(&self, key: &[Atom], domain: &Set) -> Option<Atom> {
        /// A suggestion is not worth a search through millions of members.
        const SEARCHED: usize = 100_000;
        let symbols = &self.names.symbols;
        let mut rest = key;
        let (own, factor) = domain.factors().iter().find_map(|factor| {
            let own = rest.split_off(..factor.dimension())?;
            (!factor.contains(own)).then_some((own, factor))
        })?;
        own.iter().enumerate().find_map(|(at, &atom)| {
            let words = || factor.members().take(SEARCHED).filter_map(|member| member[at].as_symbol());
            let near = crate::syntax::nearest(&symbols.plain(atom), words().map(|word| symbols.text(word)))?;
            symbols.find(near).map(Atom::symbol).filter(|&near| near != atom)
        })
    }

    #[cold]
    pub(super) fn no_value(&mut self, id: EntityId, key: &[Atom], span: Span) -> Error {
        self.machine.lacks_data = true;
        let (entity, name) = (&self.entities[id], self.name_of(id));
        let noun = entity.kind().noun();
        let help = match (entity.kind(), key) {
            _ if !entity.given.is_empty() || !entity.given_sets.is_empty() => {
                format!("add it to the data of {name}, or declare {name} with a `default`")
            }
            (Kind::Param, []) => format!("give it in a data file, or with --set {name}=NUMBER"),
            _ => format!("give {name} in a data file, or with --load {name}=FILE"),
        };
        let what = if entity.kind() == Kind::Set { "data" } else { "value" };
        Error::at(span, format!("{noun} {} has no {what}", self.entry_name(id, key))).with_help(help)
    }
}
