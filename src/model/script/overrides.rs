//! Values from outside the model's files: the command line's, and a program's.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::files::{begin, read_table};
use crate::formats::Label;
use crate::model::catalog::{EntityId, Given, GivenSet, Listed, Origin, Supply};
use crate::model::evaluate::Evaluator;
use crate::model::values::{Key, List};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Form, Kind, Mode, Reference, Symbols, counted, parse_expression};

#[derive(Clone, Debug, Default)]
pub(crate) struct LoadOptions {
    /// `--set`: values of scalar params and of single entries, which win over what the files say.
    pub set: Vec<(String, f64)>,
    /// `--load`: tables for params and sets, which win likewise.
    pub load: Vec<(String, PathBuf)>,
    pub seed: u64,
    pub relax_integers: bool,
    pub allow_write: bool,
    pub interrupt: Option<&'static AtomicBool>,
    /// Of the imported functions of a `.nl` file.
    pub libraries: Vec<PathBuf>,
}

/// Replaces all data of a param or a set, even of one that the model defines, or the start of a variable.
pub fn give(model: &mut Evaluator<'_>, name: &str, given: Given<'_>) -> Result<()> {
    let id = model.catalog.entity_spelled(name, Span::NONE)?;
    let before = model.catalog.entities[id].clone();
    let (declaration, is_for_set) = (&before.declaration, matches!(given, Given::Members(_)));
    if is_for_set && (before.kind() != Kind::Set || declaration.arity() > 0) {
        return Err(Error::new(format!("{name} is not a plain set")));
    }
    if !is_for_set && before.kind() != Kind::Param && !before.is_decision() {
        return Err(Error::new(format!("{name} is not a param")));
    }
    let (span, width) = (declaration.name_span, if is_for_set { declaration.dimension } else { declaration.arity() });
    let (symbols, mut keys) = (&mut model.catalog.names.symbols, List::new(width));
    let mut add_key = |labels: &[Label], symbols: &mut Symbols| {
        let key: Key = labels.iter().map(|label| label.to_atom(symbols)).collect();
        let flaw = match () {
            () if key.len() != width => format!("takes keys of {}", counted(width, "component")),
            () if labels.iter().any(|label| matches!(label, Label::Number(number) if number.is_nan())) => {
                "is given NaN as a key".to_owned()
            }
            () if keys.insert(&key).is_some() => format!("is given {} twice", symbols.member(&key)),
            () => return Ok(()),
        };
        Err(Error::at(span, format!("{name} {flaw}")))
    };
    let supply = match given {
        Given::Numbers(values, columns) => {
            Supply::Numbers(values.iter().map(|&value| Atom::number(value)).collect(), columns)
        }
        Given::Sparse(matrix) => Supply::Sparse(matrix),
        Given::Entries(entries) => {
            entries.iter().try_for_each(|(key, _)| add_key(key, symbols))?;
            if entries.iter().any(|(_, value)| matches!(value, Label::Number(number) if number.is_nan())) {
                return Err(Error::at(span, format!("{name} is given NaN")));
            }
            Supply::Values(Listed {
                keys,
                values: entries.iter().map(|(_, value)| (value.to_atom(symbols), span)).collect(),
                replaces: false,
            })
        }
        Given::Members(members) => {
            members.iter().try_for_each(|member| add_key(member, symbols))?;
            let mut sets = Listed::new(0);
            sets.keys.push(&[]);
            sets.values.push(GivenSet { members: keys.into(), span, places: Vec::new() });
            Supply::Sets(sets)
        }
    };
    model.catalog.replace_data(id, supply);
    let checked = model.prepare(id);
    model.unless_data_lacks(checked).inspect_err(|_| {
        model.catalog.changed_itself(id);
        model.catalog.entities[id].take_data_of(&before);
    })
}

/// Applies `--set` and `--load` to an entity that has just been declared.
pub fn apply_overrides(model: &mut Evaluator<'_>, options: &LoadOptions, id: EntityId) -> Result<()> {
    let (name, declaration) = (model.catalog.name_of(id), Arc::clone(&model.catalog.entities[id].declaration));
    let value = options.set.iter().rfind(|(wanted, _)| wanted == name).map(|&(_, value)| value);
    let path = options.load.iter().rfind(|(wanted, _)| wanted == name).map(|(_, path)| path.clone());
    let fail = |message: String| Err(Error::at(declaration.name_span, message));
    match (value, path) {
        (None, None) => return Ok(()),
        (Some(_), Some(_)) => return fail(format!("{name} is given by both --set and --load")),
        (Some(_), _) if declaration.kind != Kind::Param => {
            return fail(format!("--set is for params, but {name} is a {}", declaration.kind.noun()));
        }
        (Some(_), _) if declaration.arity() > 0 => {
            return fail(format!(
                "{name} is indexed, so --set needs an entry such as {name}[1]; --load {name}=FILE gives all"
            ));
        }
        (Some(value), _) => model.catalog.replace_data(id, Supply::Numbers(vec![Atom::number(value)], None)),
        (_, Some(path)) => {
            let subject = name.to_owned();
            let table = read_table(model, &path, (None, &subject), Span::NONE)?;
            model.catalog.takes_tables(id, declaration.name_span)?;
            model.catalog.replace_data(id, Supply::Table(table, Default::default()));
        }
    }
    model.catalog.entities[id].origin = Origin::Override;
    Ok(())
}

pub fn refuse_unused_overrides(model: &Evaluator<'_>, options: &LoadOptions) -> Result<()> {
    let set = options.set.iter().map(|(name, _)| ("--set", name));
    for (flag, name) in set.chain(options.load.iter().map(|(name, _)| ("--load", name))) {
        let name = name.split('[').next().unwrap_or_default().trim();
        if model.catalog.names.symbols.find(name).and_then(|name| model.catalog.find(name)).is_none() {
            let near = crate::syntax::nearest(name, model.catalog.names.declared());
            let hint = near.map_or(String::new(), |near| format!("; did you mean {near}?"));
            return Err(Error::new(format!("{flag} names {name}, which the model does not declare{hint}")));
        }
    }
    Ok(())
}

/// The names in a list such as `price, cost['a']`, each with its subscripts and its place.
pub fn entries_named(model: &mut Evaluator<'_>, list: &str) -> Result<Vec<(EntityId, Key, Span)>> {
    let reading = begin(model.catalog, "names", &format!("({list})"), Mode::Model);
    let (list, mut entries) = (parse_expression(reading.cursor(), &mut model.catalog.names)?, Vec::new());
    model.for_each_item(std::slice::from_ref(&list), &mut |model, item| match &item.form {
        Form::Reference(Reference { name, subscripts, suffix: None }) => {
            entries.push((model.catalog.entity_named(*name, item.span)?, model.key(subscripts)?, item.span));
            Ok(())
        }
        _ => Err(Error::at(item.span, "expected a declared name, or one of its entries")),
    })?;
    Ok(entries)
}
