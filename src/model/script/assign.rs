//! `let`, `fix`, `drop` and their like.

use std::path::Path;

use super::files::open;
use crate::model::catalog::{EntityId, Manner, Origin};
use crate::model::evaluate::{Evaluator, Value};
use crate::model::values::limits::{MOST_ENTRIES, at_most};
use crate::model::values::{Key, Set, Store};
use crate::source::{Error, Result, Span};
use crate::syntax::data::Scanner;
use crate::syntax::{
    Assignment, Atom, Builtin, Expression, Form, Indexing, Kind, Mode, Operator, Precedence, Suffix, Verb, counted,
};

/// An entry, or with too few subscripts all entries.
struct Target {
    id: EntityId,
    key: Key,
    suffix: Option<Suffix>,
}

enum NewValue {
    None,
    Value(Value),
    Set(Set),
}

/// `is_top_level` tells that the statement is in no loop or branch.
pub fn assign(model: &mut Evaluator<'_>, assignment: &Assignment, is_top_level: bool) -> Result<()> {
    let Assignment { verb, over, target: written, value } = assignment;
    if let (Verb::Let, None, Some(value)) = (verb, over, value)
        && grow_set(model, written, value)?
    {
        return Ok(());
    }
    // Every right-hand side is evaluated before anything is assigned.
    let mut updates = smallvec::SmallVec::<[(Target, NewValue); 1]>::new();
    model.for_each_or_once(over.as_ref(), &mut |model| {
        let target = target(model, written)?;
        let new = match value {
            Some(value) if model.catalog.entities[target.id].kind() == Kind::Set => NewValue::Set(model.set(value)?),
            Some(value) => NewValue::Value(model.evaluate(value)?),
            None => NewValue::None,
        };
        updates.push((target, new));
        at_most(updates.len(), MOST_ENTRIES / 4, "or more assignments", written.span).map(|()| true)
    })?;
    let value_span = value.as_ref().map_or(written.span, |value| value.span);
    for (target, new) in updates {
        check_verb(model, *verb, &target, !matches!(new, NewValue::None), written.span)?;
        // A `let` that only gives a param its first value yields to --set, like any other data.
        let entity = &model.catalog.entities[target.id];
        if is_top_level
            && model.catalog.manner != Manner::Typed
            && entity.origin == Origin::Override
            && entity.is_waiting()
        {
            continue;
        }
        match new {
            NewValue::Value(value) => store_value(model, &target, &value, written.span, value_span)?,
            NewValue::Set(set) => store_set(model, target.id, &target.key, set, written.span)?,
            NewValue::None => {}
        }
        // A general part may set a fallback, which the data of a case then replaces.
        let origin = &mut model.catalog.entities[target.id].origin;
        if *verb == Verb::Let && *origin == Origin::Files {
            *origin = Origin::Updatable;
        }
        if *verb == Verb::Objective {
            model.catalog.choose_objective(None);
        }
        if *verb != Verb::Let {
            hold_target(model, &target, matches!(verb, Verb::Fix | Verb::Drop), written.span)?;
        }
    }
    Ok(())
}

fn target(model: &mut Evaluator<'_>, written: &Expression) -> Result<Target> {
    match &written.form {
        Form::Reference(reference) => {
            let id = model.catalog.entity_named(reference.name, written.span)?;
            Ok(Target { id, key: model.key(&reference.subscripts)?, suffix: reference.suffix })
        }
        &Form::Builtin(Builtin::Entry(kind), ref number, suffix) if number.len() == 1 => {
            let number = model.whole_number(&number[0])?;
            model.numbered_entry(kind, number, written.span).map(|(id, key)| Target { id, key, suffix })
        }
        _ => Err(Error::at(written.span, "expected a declared name here")),
    }
}

fn check_verb(model: &Evaluator<'_>, verb: Verb, target: &Target, has_value: bool, span: Span) -> Result<()> {
    let (entity, name) = (&model.catalog.entities[target.id], model.catalog.name_of(target.id));
    let is_defined = entity.declaration.definition.is_some() && !matches!(target.suffix, Some(Suffix::Declared(_)));
    let (problem, help) = match (verb, entity.kind(), target.suffix) {
        (Verb::Let, Kind::Param, None)
            if model.catalog.manner == Manner::Typed || entity.origin == Origin::Override =>
        {
            return Ok(());
        }
        (Verb::Let, Kind::Param | Kind::Set, _) if is_defined => (
            "is defined in its declaration, so `let` cannot change it",
            "declare it with `default` in place of `:=` or `=`",
        ),
        (Verb::Let | Verb::Fix | Verb::Unfix, Kind::Variable, _) if is_defined => (
            "is a defined variable, so its value follows from its formula",
            "`var x := 1` gives a start; `var x = ...` defines",
        ),
        (Verb::Let, _, None | Some(Suffix::Declared(_))) if entity.kind() != Kind::Objective => return Ok(()),
        (Verb::Let, Kind::Objective, Some(Suffix::Declared(_)))
        | (Verb::Let, Kind::Constraint, Some(Suffix::Dual))
        | (Verb::Let | Verb::Fix | Verb::Unfix, Kind::Variable, None | Some(Suffix::Value)) => return Ok(()),
        (Verb::Drop | Verb::Restore, Kind::Constraint | Kind::Objective, None)
        | (Verb::Objective, Kind::Objective, None)
            if !has_value =>
        {
            return Ok(());
        }
        (Verb::Let, ..) => ("cannot be assigned in this way", "to move a bound, write it as a param and change that"),
        (Verb::Fix | Verb::Unfix, ..) => {
            ("is not a variable", "`fix` and `unfix` are for variables; `let` changes a param")
        }
        _ => (
            "cannot be used with this command",
            "`drop` and `restore` are for constraints and objectives, and take no value",
        ),
    };
    Err(Error::at(span, format!("{name} {problem}")).with_help(help))
}

fn store_value(model: &mut Evaluator<'_>, target: &Target, value: &Value, span: Span, value_span: Span) -> Result<()> {
    let domain = model.entry_set(target.id)?;
    if !target.key.is_empty() || domain.dimension() == 0 {
        let atom = model.as_atom(value, value_span)?;
        return store_atom(model, target, &domain, atom, span);
    }
    at_most(domain.len(), MOST_ENTRIES, "entries", span)?;
    let aligned = if let Value::Array(array) = value { Some(model.aligned(array, &domain, value_span)?) } else { None };
    for (index, key) in domain.members().enumerate() {
        let atom = match &aligned {
            Some(array) => Atom::number(array.entry(index).coefficient),
            None => model.as_atom(value, value_span)?,
        };
        store_atom(model, &Target { key, ..*target }, &domain, atom, span)?;
    }
    Ok(())
}

fn store_atom(
    model: &mut Evaluator<'_>,
    &Target { id, ref key, suffix }: &Target,
    domain: &Set,
    atom: Atom,
    span: Span,
) -> Result<()> {
    if !domain.contains(key) {
        return Err(model.catalog.no_such_entry(id, key, domain, span));
    }
    let entity = &mut model.catalog.entities[id];
    if let Some(Suffix::Declared(name)) = suffix {
        entity.suffix_store(name).set(key, atom, domain);
    } else {
        model.check_value(id, key, atom, span)?;
        model.catalog.entities[id].given.set(key, atom, domain);
    }
    model.catalog.changed(id);
    Ok(())
}

fn store_set(model: &mut Evaluator<'_>, id: EntityId, key: &[Atom], set: Set, span: Span) -> Result<()> {
    model.locate(id, key, span)?;
    let (set, domain) = (model.admit_set(id, key, set, &|_| span)?, model.domain(id)?);
    model.catalog.entities[id].given_sets.set(key, Some(set), &domain);
    model.catalog.changed(id);
    Ok(())
}

/// Does `let S := S union T` in place, since copying `S` would make a loop of these quadratic.
fn grow_set(model: &mut Evaluator<'_>, written: &Expression, value: &Expression) -> Result<bool> {
    let Form::Chain(Precedence::Union, links) = &value.form else { return Ok(false) };
    let ([first, second], Form::Reference(reference)) = (&links[..], &written.form) else { return Ok(false) };
    let is_itself = matches!(&first.operand.form, Form::Reference(same) if same.name == reference.name && same.subscripts.is_empty());
    let id = model.catalog.entity_named(reference.name, written.span)?;
    let declaration = &model.catalog.entities[id].declaration;
    let is_sorted = declaration.order.as_ref().is_some_and(|order| order.by.is_some());
    if !is_itself || second.operator != Operator::Union || declaration.definition.is_some() || is_sorted {
        return Ok(false);
    }
    let (old, added) = (model.set(&first.operand)?, model.set(&second.operand)?);
    let added = model.admit_set(id, &[], added, &|_| second.operand.span)?;
    model.catalog.changed_itself(id);
    model.catalog.entities[id].given_sets = Store::default();
    let grown = model.operate_on(old, Operator::Union, added, value.span)?;
    model.catalog.entities[id].given_sets.set(&[], Some(grown), &Set::Unit);
    Ok(true)
}

/// Fixes or drops what a reference names, or releases it.
pub fn hold(model: &mut Evaluator<'_>, written: &Expression, is_held: bool) -> Result<()> {
    let target = target(model, written)?;
    hold_target(model, &target, is_held, written.span)
}

/// What `fix;`, `unfix;`, `drop;`, `restore;` and `objective;` list, as statements.
pub fn recalled(model: &mut Evaluator<'_>, verb: Verb) -> Result<String> {
    if verb == Verb::Objective {
        let chosen = model.chosen_objective()?;
        return Ok(
            chosen.map_or(String::new(), |(id, key)| format!("objective {};\n", model.catalog.entry_name(id, &key)))
        );
    }
    let (of_variables, mut text) = (matches!(verb, Verb::Fix | Verb::Unfix), String::new());
    let word = if of_variables { "fix" } else { "drop" };
    for id in 0..model.catalog.entities.len() {
        let entity = &model.catalog.entities[id];
        if (entity.kind() == Kind::Variable) != of_variables || !entity.is_held && entity.held.is_empty() {
            continue;
        }
        let keys = if entity.held.is_empty() { Set::Unit } else { model.entry_set(id)? };
        for key in keys.members().filter(|key| model.catalog.entities[id].holds(key)) {
            text += &format!("{word} {};\n", model.catalog.entry_name(id, &key));
        }
    }
    Ok(text)
}

fn hold_target(model: &mut Evaluator<'_>, Target { id, key, .. }: &Target, is_held: bool, span: Span) -> Result<()> {
    if model.catalog.entities[*id].kind() == Kind::Variable {
        model.catalog.changed(*id)
    } else {
        model.catalog.reshaped()
    }
    if key.is_empty() {
        model.catalog.entities[*id].hold_all(is_held);
        return Ok(());
    }
    let domain = model.entry_set(*id)?;
    if !domain.contains(key) {
        return Err(model.catalog.no_such_entry(*id, key, &domain, span));
    }
    model.catalog.entities[*id].held.set(key, Some(is_held), &domain);
    Ok(())
}

/// Gives one cell of a table to what a field names. A name with no subscripts takes the row's key.
pub fn store_cell(
    model: &mut Evaluator<'_>,
    written: &Expression,
    key: &[Atom],
    (cell, at): (Atom, Span),
) -> Result<()> {
    let mut target = target(model, written)?;
    let entity = &mut model.catalog.entities[target.id];
    if entity.origin == Origin::Override {
        return Ok(());
    }
    if target.key.is_empty() {
        if entity.declaration.arity() != key.len() {
            let (name, keys) = (model.catalog.name_of(target.id), counted(key.len(), "key"));
            return Err(Error::at(
                written.span,
                format!("{name} does not take the {keys} of this table as subscripts"),
            ));
        }
        target.key = key.into();
    }
    check_verb(model, Verb::Let, &target, true, written.span)?;
    let domain = model.entry_set(target.id)?;
    store_atom(model, &target, &domain, cell, at)
}

/// Gives the keys of a table to the set that it names.
pub fn store_keys(model: &mut Evaluator<'_>, written: &Expression, keys: Set) -> Result<()> {
    let target = target(model, written)?;
    check_verb(model, Verb::Let, &target, true, written.span)?;
    let entity = &model.catalog.entities[target.id];
    match (entity.kind(), entity.origin) {
        (Kind::Set, Origin::Override) => Ok(()),
        (Kind::Set, _) => store_set(model, target.id, &target.key, keys, written.span),
        _ => Err(Error::at(written.span, "expected a set here")),
    }
}

/// `read n, {i in 1..n} a[i] < FILE;` takes the file's words in order.
pub fn read_values(
    model: &mut Evaluator<'_>,
    over: Option<&Indexing>,
    targets: &[Expression],
    path: &Path,
    span: Span,
) -> Result<()> {
    let reading = open(model, path, Mode::Data, span)?;
    let mut scanner = Scanner::new(reading.cursor())?;
    let mut read_one = |model: &mut Evaluator<'_>, written: &Expression| {
        let target = target(model, written)?;
        check_verb(model, Verb::Let, &target, true, written.span)?;
        let wanted = || format!("a value for {}", model.catalog.sources.text(written.span).unwrap_or_default());
        let atom = scanner.token.atom(&mut model.catalog.names.symbols).ok_or_else(|| scanner.unexpected(&wanted()))?;
        store_value(model, &target, &atom.into(), scanner.span(), scanner.span())?;
        scanner.advance()
    };
    model.for_each_or_once(over, &mut |model| model.for_each_item(targets, &mut read_one).map(|()| true))
}
