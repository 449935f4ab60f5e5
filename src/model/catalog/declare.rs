//! Adding, replacing and deleting declarations.

use std::sync::Arc;

use super::entity::Cache;
use super::{Catalog, Entity, EntityId, Manner};
use crate::source::{Error, Result, Span};
use crate::syntax::{Declaration, Kind, Symbol};

impl Catalog {
    /// Returns the entity if the command line may override its values.
    pub fn declare(&mut self, declaration: &Arc<Declaration>, replace: bool) -> Result<Option<EntityId>> {
        self.reshaped();
        if declaration.kind == Kind::Check {
            self.checks.push(Arc::clone(declaration));
            return Ok(None);
        }
        let mut entity = Entity::new(Arc::clone(declaration));
        let Some(id) = self.find(declaration.name) else {
            return Ok(Some(self.add_entity(entity)));
        };
        let old = &self.entities[id];
        if !replace && self.manner == Manner::Strict {
            let place = self.place_of(old.declaration.name_span).unwrap_or_default();
            let error =
                Error::at(declaration.name_span, format!("{} is already declared, at {place}", self.name_of(id)));
            return Err(match declaration.kind {
                Kind::Param | Kind::Set if declaration.definition.is_some() => {
                    error.with_help("to give it a value, put `data;` before this, or use `let`")
                }
                _ => error.with_help("choose another name, or replace the old one with `redeclare`"),
            });
        }
        // Data and the current point outlive a declaration of the same shape that does not give values of its own.
        let shape = |declaration: &Declaration| (declaration.kind, declaration.arity(), declaration.dimension);
        let keeps_data = shape(&old.declaration) == shape(declaration)
            && (declaration.kind == Kind::Constraint
                || declaration.definition.is_none() && declaration.default.is_none());
        if keeps_data {
            entity.take_data_of(old);
        }
        self.replace_entity(id, entity);
        Ok((self.manner != Manner::Typed).then_some(id))
    }

    /// Forgets the model, but not the options.
    pub fn reset(&mut self) {
        let names: Vec<Symbol> = self.entities.iter().map(|entity| entity.declaration.name).collect();
        self.remove_entities(&names);
        (self.checks, self.problems, self.tables.declared) = Default::default();
    }

    pub fn delete(&mut self, names: &[Symbol], with_dependents: bool, span: Span) -> Result<()> {
        let mut doomed: rustc_hash::FxHashSet<Symbol> = names.iter().copied().collect();
        for declaration in self.in_dependency_order().into_iter().map(|id| &self.entities[id].declaration) {
            let Some(&used) = declaration.uses.iter().find(|used| doomed.contains(used)) else { continue };
            if doomed.insert(declaration.name) && !with_dependents {
                let [used, user] = [used, declaration.name].map(|name| self.names.symbols.text(name));
                return Err(Error::at(span, format!("{used} cannot be deleted, since {user} uses it"))
                    .with_help(format!("`purge {used};` deletes it with everything that depends on it")));
            }
        }
        self.checks.retain(|check| !check.uses.iter().any(|used| doomed.contains(used)));
        self.remove_entities(&doomed.into_iter().collect::<Vec<_>>());
        Ok(())
    }

    fn add_entity(&mut self, entity: Entity) -> EntityId {
        let index = entity.declaration.name.index();
        self.by_name.resize(self.by_name.len().max(index + 1), None);
        self.by_name[index] = Some(self.entities.len() as u32);
        self.entities.push(entity);
        self.entities.len() - 1
    }

    /// Puts a new declaration in the place of an old one.
    fn replace_entity(&mut self, id: EntityId, entity: Entity) {
        self.changed(id);
        self.entities[id] = entity;
    }

    fn remove_entities(&mut self, names: &[Symbol]) {
        self.by_name.clear();
        self.reshaped();
        names.iter().for_each(|&name| self.names.set_signature(name, None));
        for entity in std::mem::take(&mut self.entities) {
            if self.names.signature(entity.declaration.name).is_some() {
                self.add_entity(Entity { cache: Cache::default(), watchers: Vec::new(), ..entity });
            }
        }
    }
}
