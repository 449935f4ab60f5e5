//! The model as formulas in the params that a sensitivity is asked for.

use indexmap::IndexSet;

use super::Builder;
use super::draft::{self, Draft};
use crate::instance::{Labels, Sensitive};
use crate::model::catalog::EntityId;
use crate::model::evaluate::{Evaluator, Role};
use crate::model::values::Key;
use crate::model::values::limits::at_most;
use crate::source::{Error, Result, Span};
use crate::syntax::{Kind, Values};

/// The derivatives of all variables and duals by all inputs take 400 MB at this number.
const MOST_DERIVATIVES: usize = 50_000_000;

impl Builder {
    /// Each of `wanted` is a param with the subscripts of an entry, or with none for all its entries.
    pub fn sensitive(&mut self, model: &mut Evaluator<'_>, wanted: &[(EntityId, Key, Span)]) -> Result<Sensitive> {
        let instance = self.instance(model)?;
        let layout = &self.built.as_ref().expect("an instance has just been built").layout;
        let (roles, size) = (roles(model, wanted)?, instance.program.variables.len() + instance.program.rows.len());
        let mut asked = IndexSet::new();
        for (id, key, span) in wanted {
            let domain = model.domain(*id)?;
            let count = asked.len().saturating_add(if key.is_empty() { domain.len() } else { 1 });
            at_most(count.saturating_mul(size.max(1)), MOST_DERIVATIVES, "derivatives", *span)?;
            match key.is_empty() {
                true => asked.extend((0..domain.len()).map(|position| (*id, position))),
                false => _ = asked.insert((*id, model.locate(*id, key, *span)?)),
            }
        }
        let variables = (&layout.variables, instance.program.variables.clone());
        let Draft { formulas, inputs, is_mirrored, .. } = draft::trace(model, variables, roles, true)?;
        let mut names = Labels::default();
        model
            .catalog
            .names_of(&Vec::from_iter(asked.iter().copied()))
            .iter()
            .for_each(|name| names.push(name, Span::NONE));
        let values = model.values_of(&inputs, Span::NONE)?;
        let inputs: IndexSet<_> = inputs.into_iter().collect();
        Ok(Sensitive {
            formulas,
            values,
            names,
            asked: asked.iter().map(|entry| inputs.get_index_of(entry)).collect(),
            is_reversed: is_mirrored.iter().zip(&layout.is_mirrored).map(|(own, usual)| own != usual).collect(),
        })
    }
}

fn roles(model: &Evaluator<'_>, wanted: &[(EntityId, Key, Span)]) -> Result<Vec<Role>> {
    let catalog = &*model.catalog;
    let depends = catalog.dependents(wanted.iter().map(|wanted| wanted.0));
    let is_wanted = |id: EntityId| wanted.iter().any(|wanted| wanted.0 == id);
    let role = |id: EntityId| match catalog.entities[id].kind() {
        Kind::Param if is_wanted(id) => Role::Input,
        Kind::Param if depends[id] => Role::Traced,
        _ => Role::Folded,
    };
    let uses = catalog.uses(true, &|id| role(id) == Role::Traced);
    for &(id, _, span) in wanted {
        let (declaration, name, own) =
            (&catalog.entities[id].declaration, catalog.name_of(id), catalog.dependents([id].into_iter()));
        if declaration.kind != Kind::Param
            || declaration.values == Values::Symbolic
            || declaration.arity() == 0 && declaration.has_arrays
        {
            return Err(Error::at(span, format!("{name} is not a numeric param, so nothing has a derivative by it")));
        }
        if let Some(&(_, place)) = uses.deciding.iter().find(|&&(user, _)| own[user]) {
            let decided = catalog.sources.text(place).unwrap_or_default();
            return Err(Error::at(place, format!("the solution has no derivative by {name}, since that decides `{decided}`"))
                .with_help("a param that decides a set, a subscript or a condition changes the model in jumps; `:sweep` shows them"));
        }
        if let Some(&(other, ..)) =
            wanted.iter().find(|other| other.0 != id && own[other.0] && catalog.entities[other.0].given.is_empty())
        {
            let message = format!("{} is computed from {name}, so they cannot be varied apart", catalog.name_of(other));
            return Err(Error::at(span, message).with_help("ask for each in a run of its own"));
        }
    }
    Ok((0..catalog.entities.len()).map(role).collect())
}
