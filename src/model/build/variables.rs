//! The variables of an instance: their numbers, starts, bounds and names.

use std::sync::Arc;

use super::Blocks;
use crate::instance::{Labels, Variable};
use crate::model::catalog::{Catalog, EntityId};
use crate::model::evaluate::Evaluator;
use crate::model::values::Set;
use crate::model::values::limits::{MOST_ROWS, at_most};
use crate::source::{Error, Result};
use crate::syntax::{Builtin, Declaration, Form, Operator, Values};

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
    let (span, is_refused) = (declaration.name_span, is_discrete(&declaration) && !model.catalog.relaxes_integers);
    let are_bounds_alike = !(declaration.has_arrays
        || declaration.is_random
        || declaration.restrictions.iter().any(|link| link.operand.mentions(0..domain.dimension())));
    let (starts, mut shared_bounds) = (model.values_of_family(id, domain), None);
    let entity = &model.catalog.entities[id];
    let is_uniform = are_bounds_alike && !is_refused && !entity.is_held && entity.held.is_empty();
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
        if is_refused && !is_fixed {
            let message =
                format!("{} is an integer variable, and proxal solves continuous models", model.catalog.name_of(id));
            return Err(Error::at(span, message).with_help("pass --relax-integers to let it take fractional values"));
        }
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

fn is_discrete(declaration: &Declaration) -> bool {
    let is_continuous =
        |form: &Form| matches!(form, Form::Interval { integer: false, .. } | Form::Builtin(Builtin::Reals, ..));
    declaration.values != Values::Real
        || declaration
            .restrictions
            .iter()
            .any(|link| matches!(link.operator, Operator::In { .. }) && !is_continuous(&link.operand.form))
}
