//! `problem` statements, and `solve` with a name.

use std::sync::Arc;

use super::assign::hold;
use crate::model::evaluate::Evaluator;
use crate::model::values::Key;
use crate::source::{Error, Result};
use crate::syntax::{Kind, NamedProblem, Subscripted};

/// Declares a problem, returns to one, or begins an empty one. `is_top_level` tells that no loop or branch is around it.
pub fn declare(model: &mut Evaluator<'_>, problem: &Arc<NamedProblem>, is_top_level: bool) -> Result<()> {
    let name = model.catalog.names.symbols.text(problem.name.name).to_owned();
    if problem.over.is_some() {
        model.catalog.problems.families.insert(problem.name.name, Arc::clone(problem));
        return Ok(());
    }
    let Some(members) = &problem.members else {
        if model.catalog.has_problem(&name) || !problem.name.subscripts.is_empty() {
            return choose(model, &problem.name);
        }
        model.catalog.switch_problem(&name, true);
        return Ok(());
    };
    model.catalog.switch_problem(&name, true);
    let held = model.for_each_item(members, &mut |model, member| hold(model, member, false));
    if held.is_ok() || !is_top_level {
        return held;
    }
    model.catalog.problems.unsettled = Some((Arc::clone(problem), Key::new()));
    model.unless_data_lacks(held)
}

/// Makes a problem the current one, or an objective the only one.
pub fn choose(model: &mut Evaluator<'_>, wanted: &Subscripted) -> Result<()> {
    let key = model.key(&wanted.subscripts)?;
    let (name, catalog) = (model.catalog.names.symbols.entry(wanted.name, &key), &mut *model.catalog);
    if let Some(id) = catalog.find(wanted.name).filter(|&id| catalog.entities[id].kind() == Kind::Objective) {
        catalog.choose_objective(key.is_empty().then_some(id));
        if !key.is_empty() {
            let domain = model.domain(id)?;
            model.locate(id, &key, wanted.span)?;
            model.catalog.entities[id].held.set(&key, Some(false), &domain);
        }
        return Ok(());
    }
    let is_new = !catalog.has_problem(&name);
    let family = catalog.problems.families.get(&wanted.name).cloned();
    let is_declared = match family.as_ref().and_then(|family| family.over.as_ref()) {
        Some(over) if is_new => over.dimension == key.len() && model.apart(|model| model.members(over))?.contains(&key),
        _ => !is_new,
    };
    if !is_declared {
        return Err(Error::at(wanted.span, format!("there is no problem {name}")));
    }
    model.catalog.switch_problem(&name, is_new);
    if is_new {
        model.catalog.problems.unsettled = family.map(|family| (family, key));
    }
    let settled = settle(model);
    model.unless_data_lacks(settled)
}

/// Frees the members of the current problem, if they have waited for data.
pub fn settle(model: &mut Evaluator<'_>) -> Result<()> {
    let Some((problem, key)) = model.catalog.problems.unsettled.clone() else { return Ok(()) };
    model.apart(|model| {
        problem.over.iter().for_each(|over| model.slots(over).copy_from_slice(&key));
        model.for_each_item(problem.members.as_deref().unwrap_or_default(), &mut |model, member| {
            hold(model, member, false)
        })
    })?;
    model.catalog.problems.unsettled = None;
    Ok(())
}
