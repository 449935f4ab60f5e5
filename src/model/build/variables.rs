//! The variables of an instance: their numbers, starts, bounds and names.

use std::sync::Arc;

use super::Blocks;
use crate::instance::{Instance, Labels, Variable};
use crate::model::catalog::{Catalog, EntityId};
use crate::model::evaluate::Evaluator;
use crate::model::values::Set;
use crate::model::values::limits::{MOST_ROWS, at_most};
use crate::source::{Error, Result};
use crate::syntax::{Atom, Expression};

/// A model that is too large is refused before memory is taken.
pub fn domains(model: &mut Evaluator<'_>) -> Result<Blocks> {
    let (mut blocks, mut count) = (Vec::new(), 0_usize);
    for id in 0..model.catalog.entities.len() {
        if model.catalog.entities[id].is_decision() {
            let domain = model.domain(id)?;
            count = count.saturating_add(domain.len());
            at_most(count, MOST_ROWS, "variables", model.catalog.entities[id].declaration.name_span)?;
            blocks.push((id, domain));
        }
    }
    Ok(blocks)
}

/// The number of each entity's first variable, and the count of all.
pub fn offsets(catalog: &Catalog, blocks: &Blocks) -> (Vec<usize>, usize) {
    let (mut offsets, mut count) = (vec![0; catalog.entities.len()], 0);
    for (id, domain) in blocks {
        (offsets[*id], count) = (count, count + domain.len());
    }
    (offsets, count)
}

pub fn labels(catalog: &Catalog, blocks: &Blocks) -> Labels {
    let (mut labels, mut name) = (Labels::default(), String::new());
    for (id, keys) in blocks {
        let declaration = &catalog.entities[*id].declaration;
        for key in keys.members() {
            name.clear();
            catalog.names.symbols.write_entry(&mut name, declaration.name, &key);
            labels.push(&name, declaration.name_span);
        }
    }
    labels
}

pub fn read(model: &mut Evaluator<'_>, blocks: &Blocks) -> Result<Vec<Variable>> {
    let mut variables = Vec::with_capacity(blocks.iter().map(|(_, domain)| domain.len()).sum());
    blocks.iter().try_for_each(|(id, domain)| read_family(model, *id, domain, &mut variables))?;
    Ok(variables)
}

fn read_family(model: &mut Evaluator<'_>, id: EntityId, domain: &Set, variables: &mut Vec<Variable>) -> Result<()> {
    let declaration = Arc::clone(&model.catalog.entities[id].declaration);
    let span = declaration.name_span;
    let are_bounds_alike = !(declaration.has_arrays
        || declaration.is_random
        || declaration.restrictions.iter().any(|link| link.operand.mentions(0..domain.dimension())));
    let (starts, mut shared_bounds) = (model.values_of_family(id, domain), None);
    let entity = &model.catalog.entities[id];
    let is_uniform = are_bounds_alike && !entity.is_held && entity.held.is_empty();
    for at in 0..domain.len() {
        if let (Some((lower, upper)), Some(starts)) = (shared_bounds.filter(|_| is_uniform), &starts)
            && starts[at].is_finite()
        {
            variables.push(Variable { lower, upper, start: starts[at] });
            continue;
        }
        let key = domain.member(at);
        let start = match &starts {
            Some(starts) => starts[at],
            None => model.stored(id, &key, span).and_then(|start| model.as_number(&start, span))?,
        };
        let is_fixed = model.catalog.entities[id].holds(&key);
        // Scripts give an estimate the value Infinity until its own problem has been solved.
        let start = if start.is_infinite() { 0.0 } else { start };
        let (lower, upper) = match shared_bounds {
            _ if is_fixed => (start, start),
            Some(bounds) if are_bounds_alike => bounds,
            _ => *shared_bounds.insert(model.bounds(id, &key)?),
        };
        if !start.is_finite() || lower == f64::INFINITY || upper == f64::NEG_INFINITY {
            let what = if start.is_finite() { "a bound that no number meets" } else { "a start that is not finite" };
            return Err(Error::at(span, format!("{} has {what}", model.catalog.entry_name(id, &key))));
        }
        variables.push(Variable { lower, upper, start });
    }
    Ok(())
}

/// The variables that are fixed at an infinite value, which the instance has as 0.
pub fn fixed_at_infinity(catalog: &Catalog, blocks: &Blocks) -> Vec<(usize, Atom)> {
    let (mut found, mut first) = (Vec::new(), 0);
    for (id, keys) in blocks {
        let entity = &catalog.entities[*id];
        if entity.is_held || !entity.held.is_empty() {
            for (at, key) in (first..).zip(keys.members()).filter(|(_, key)| entity.holds(key)) {
                let value = entity.given.get(&key).or(entity.cache.values.get(&key)).copied();
                let value = value.or(entity.declaration.default.as_ref().and_then(Expression::as_constant));
                found.extend(value.filter(|value| value.to_f64().is_infinite()).map(|value| (at, value)));
            }
        }
        first += keys.len();
    }
    found
}

/// Such a value is harmless only while nothing uses it.
pub fn refuse_infinite_values(catalog: &Catalog, blocks: &Blocks, instance: &Instance) -> Result<()> {
    let (infinite, graph) = (fixed_at_infinity(catalog, blocks), &instance.program.graph);
    let is_used = if infinite.is_empty() { Vec::new() } else { graph.used_by(instance.program.roots()) };
    infinite.iter().find(|(at, _)| is_used[graph.variable(*at).node.index()]).map_or(Ok(()), |&(at, _)| {
        let name = instance.variables.name(at);
        Err(Error::at(instance.variables.span(at), format!("{name} is fixed at a value that is not finite")))
    })
}
