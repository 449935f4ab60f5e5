//! `expand`: rows with their data filled in.

use crate::graph::Expr;
use crate::model::catalog::EntityId;
use crate::model::evaluate::{Evaluator, Sides, Trace};
use crate::model::values::{Key, List, Set};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Expression, Form, Indexing, Kind, Reference, Suffix, format_number};

/// Formulas are cut short after this many characters.
const LONGEST_FORMULA: usize = 4000;

/// Prints objectives, constraints and defined variables; with no items, all of the first two.
pub fn expand(
    model: &mut Evaluator<'_>,
    over: Option<&Indexing>,
    items: &[Expression],
    span: Span,
    print: &mut dyn FnMut(&str),
) -> Result<()> {
    let mut expand_one = |model: &mut Evaluator<'_>, id: EntityId, key: &[Atom], span: Span| {
        members_named(model, id, key, span)?.members().try_for_each(|member| {
            model.spend(100, span)?;
            expansion(model, id, &member, key, span).map(|text| print(&text))
        })
    };
    if items.is_empty() {
        let is_row = |id: &EntityId| matches!(model.catalog.entities[*id].kind(), Kind::Objective | Kind::Constraint);
        let ids: Vec<EntityId> = (0..model.catalog.entities.len()).filter(is_row).collect();
        return ids.into_iter().try_for_each(|id| expand_one(model, id, &[], span));
    }
    let mut expand_item = |model: &mut Evaluator<'_>, item: &Expression| match named_formula(model, item)? {
        Some((id, key)) => expand_one(model, id, &key, item.span),
        None => Err(Error::at(item.span, "this has no formula to expand")
            .with_help("objectives, constraints and defined variables have one; `display` shows values")),
    };
    model.for_each_or_once(over, &mut |model| model.for_each_item(items, &mut expand_item).map(|()| true))
}

/// The entity and the subscripts, if the expression just names an objective, a constraint or a defined variable.
pub fn named_formula(model: &mut Evaluator<'_>, item: &Expression) -> Result<Option<(EntityId, Key)>> {
    let Form::Reference(Reference { name, subscripts, suffix: None | Some(Suffix::Body) }) = &item.form else {
        return Ok(None);
    };
    let id = model.catalog.entity_named(*name, item.span)?;
    let has_formula = !matches!(model.catalog.entities[id].kind(), Kind::Set | Kind::Param)
        && !model.catalog.entities[id].is_decision();
    has_formula.then(|| model.key(subscripts).map(|key| (id, key))).transpose()
}

/// The members of an entity's domain that a key selects: all of them if it is empty.
pub fn members_named(model: &mut Evaluator<'_>, id: EntityId, key: &[Atom], span: Span) -> Result<Set> {
    let (domain, entries) = (model.domain(id)?, model.entry_set(id)?);
    if key.is_empty()
        || domain.dimension() == 0 && entries.dimension() == 0 && model.catalog.entities[id].declaration.has_arrays
    {
        return Ok(domain);
    }
    if !entries.contains(key) {
        return Err(model.catalog.no_such_entry(id, key, &entries, span));
    }
    let mut only = List::new(domain.dimension());
    only.push(&key[..domain.dimension()]);
    Ok(only.into())
}

/// Traces one member of an entity, and names its rows. Of a vector's rows, only those that `wanted` begins are kept.
pub fn trace_named(
    model: &mut Evaluator<'_>,
    id: EntityId,
    member: &[Atom],
    wanted: &[Atom],
    span: Span,
) -> Result<Vec<(String, Sides<Expr>)>> {
    let mut rows = Vec::new();
    let shape = match model.catalog.entities[id].kind() {
        Kind::Constraint => model.trace_rows(id, member, &mut rows)?,
        _ => {
            let value = model.formula(id, member)?;
            model.rows_of(&value, crate::model::evaluate::UNBOUNDED, span, &mut rows)?
        }
    };
    let keys = shape.members().map(|element| [member, &element[..]].concat());
    Ok(keys
        .zip(rows)
        .filter(|(key, _)| key.starts_with(wanted))
        .map(|(key, row)| (model.catalog.entry_name(id, &key), row.sides()))
        .collect())
}

fn expansion(model: &mut Evaluator<'_>, id: EntityId, member: &[Atom], wanted: &[Atom], span: Span) -> Result<String> {
    let Trace { result: rows, mut graph, variables } =
        model.trace(|model| trace_named(model, id, member, wanted, span))?;
    let (names, declaration) = (model.catalog.names_of(&variables), &model.catalog.entities[id].declaration);
    let lines = rows.into_iter().map(|(name, Sides { lower, body, upper })| {
        let node = graph.node_of(body, span);
        let body = graph.formula(node, &|variable| &names[variable], LONGEST_FORMULA);
        let [low, high] = [lower, upper].map(format_number);
        match declaration.kind {
            Kind::Variable => format!("var {name} = {body};\n"),
            Kind::Objective if declaration.maximize => format!("maximize {name}: {body};\n"),
            Kind::Objective => format!("minimize {name}: {body};\n"),
            _ if lower == upper => format!("subject to {name}: {body} = {high};\n"),
            _ if lower == f64::NEG_INFINITY => format!("subject to {name}: {body} <= {high};\n"),
            _ if upper == f64::INFINITY => format!("subject to {name}: {body} >= {low};\n"),
            _ => format!("subject to {name}: {low} <= {body} <= {high};\n"),
        }
    });
    Ok(lines.collect())
}
