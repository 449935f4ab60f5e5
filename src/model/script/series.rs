//! The values of indexed expressions, for plots and tables.

use super::files::begin;
use crate::formats::Label;
use crate::model::catalog::{Catalog, EntityId};
use crate::model::evaluate::Evaluator;
use crate::model::values::Set;
use crate::source::{Error, Result};
use crate::syntax::{Atom, Expression, Form, Indexing, Kind, Mode, parse_expression};

pub(crate) struct Series {
    /// As it was written.
    pub name: String,
    /// A title for each subscript.
    pub indices: Vec<String>,
    pub keys: Vec<Vec<Label>>,
    pub values: Vec<f64>,
    /// Whether it holds no variable.
    pub is_data: bool,
}

pub fn parse_list(model: &mut Evaluator<'_>, list: &str) -> Result<Expression> {
    let reading = begin(model.catalog, "names", &format!("({list})"), Mode::Model);
    parse_expression(reading.cursor(), &mut model.catalog.names)
}

/// Those of a list such as `h, v, {t in T} h[t]^2`.
pub fn series(model: &mut Evaluator<'_>, list: &str) -> Result<Vec<Series>> {
    let parsed = parse_list(model, list)?;
    match &parsed.form {
        Form::Tuple(items) => items.iter().map(|item| series_of(model, item)).collect(),
        Form::Spread(..) => Ok(vec![series_of(model, &parsed)?]),
        // Its place includes the parentheses that made it a list.
        _ => Ok(vec![Series { name: list.trim().to_owned(), ..series_of(model, &parsed)? }]),
    }
}

fn series_of(model: &mut Evaluator<'_>, item: &Expression) -> Result<Series> {
    let (domain, values, indices) = match &item.form {
        Form::Spread(over, body) => {
            let (domain, mut values) = (model.members(over)?, Vec::new());
            model.for_each(over, &mut |model| model.number(body).map(|value| values.push(value)).map(|()| true))?;
            (domain, values, index_titles(model.catalog, over))
        }
        _ => {
            let value = model.evaluate(item)?;
            let (domain, [entries]) = model.broadcast([&value], item.span)?;
            let mut named = Vec::new();
            item.walk(|part| {
                named.extend(if let Form::Reference(name) = &part.form { model.catalog.find(name.name) } else { None })
            });
            let indices = named
                .into_iter()
                .map(|id| indices_of(model.catalog, id))
                .find(|titles| titles.len() == domain.dimension());
            let values = (0..domain.len()).map(|at| entries.entry(at).coefficient).collect();
            (domain, values, indices.unwrap_or_default())
        }
    };
    let shown = if let Form::Spread(_, body) = &item.form { body } else { item };
    let name = model
        .catalog
        .sources
        .text(shown.span)
        .ok_or_else(|| Error::at(item.span, "expected an expression"))?
        .to_owned();
    Ok(Series {
        name,
        indices,
        keys: labels(model.catalog, &domain),
        values,
        is_data: !model.catalog.mentions_variables(item),
    })
}

fn labels(catalog: &Catalog, domain: &Set) -> Vec<Vec<Label>> {
    let label = |&atom: &Atom| Label::of(atom, &catalog.names.symbols);
    domain.members().map(|key| key.iter().map(label).collect()).collect()
}

pub fn indices_of(catalog: &Catalog, id: EntityId) -> Vec<String> {
    catalog.entities[id].declaration.indexing.as_ref().map_or(Vec::new(), |over| index_titles(catalog, over))
}

/// The names of the sets, or where those do not tell the subscripts apart, of the dummies.
fn index_titles(catalog: &Catalog, over: &Indexing) -> Vec<String> {
    let text = |name| catalog.names.symbols.text(name).to_owned();
    let set = |set: &Expression| if let Form::Reference(set) = &set.form { Some(text(set.name)) } else { None };
    let sets: Option<Vec<String>> = over.items.iter().map(|item| set(&item.set)).collect();
    let are_distinct = |titles: &Vec<String>| {
        titles.len() == over.dimension && (1..titles.len()).all(|at| !titles[..at].contains(&titles[at]))
    };
    let stem = sets.as_ref().and_then(|sets| sets.first()).map_or("index", |first| first).to_owned();
    let own_set = |at: usize| {
        over.items
            .get(at)
            .filter(|_| sets.is_none() && over.items.len() == over.dimension)
            .and_then(|item| set(&item.set))
    };
    let numbered = |at: usize| {
        if over.dimension == 1 { stem.clone() } else { own_set(at).unwrap_or_else(|| format!("{stem} {}", at + 1)) }
    };
    let dummies =
        (0..over.dimension).map(|at| over.dummies.get(at).copied().flatten().map_or_else(|| numbered(at), text));
    sets.clone().filter(are_distinct).unwrap_or_else(|| dummies.collect())
}

/// The names of the variables that stand for an expression.
pub fn defined_variables(catalog: &Catalog) -> Vec<String> {
    let is_defined =
        |&id: &EntityId| catalog.entities[id].kind() == Kind::Variable && !catalog.entities[id].is_decision();
    (0..catalog.entities.len()).filter(is_defined).map(|id| catalog.name_of(id).to_owned()).collect()
}
