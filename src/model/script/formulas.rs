//! Parts of the model as graphs of their own, for the prompt to look into.

use super::describe::{members_named, named_formula, trace_named};
use super::files::begin;
use crate::graph::{Expr, Graph, NodeId};
use crate::model::catalog::EntityId;
use crate::model::evaluate::{Evaluator, Trace};
use crate::model::values::Key;
use crate::source::{Error, Result, Span};
use crate::syntax::{Kind, Mode, parse_expression};

#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    Objective,
    Constraints,
    /// Any expression. The name of a constraint means its body.
    Written(&'a str),
}

/// Some expressions in a graph of their own.
pub(crate) struct Formulas {
    pub graph: Graph,
    pub roots: Vec<(String, NodeId)>,
    /// Whether there were more than were asked for.
    pub has_more: bool,
    /// For each of the graph's variables: its name, its present value, and its place in the order of declaration.
    pub names: Vec<String>,
    pub x: Vec<f64>,
    pub ranks: Vec<(usize, usize)>,
}

/// Traces at most `most` rows of the subject.
pub fn formulas(model: &mut Evaluator<'_>, subject: Subject<'_>, most: usize) -> Result<Formulas> {
    let Trace { result: mut rows, mut graph, variables } = model.trace(|model| trace_subject(model, subject, most))?;
    let has_more = rows.len() > most;
    rows.truncate(most);
    let roots = rows.into_iter().map(|(name, body)| (name, graph.node_of(body, Span::NONE))).collect();
    let (names, x) = (model.catalog.names_of(&variables), model.values_of(&variables, Span::NONE)?);
    Ok(Formulas { graph, roots, has_more, names, x, ranks: variables })
}

fn trace_subject(model: &mut Evaluator<'_>, subject: Subject<'_>, most: usize) -> Result<Vec<(String, Expr)>> {
    let mut span = Span::NONE;
    let named: Vec<(EntityId, Key)> = match subject {
        Subject::Objective => {
            vec![model.chosen_objective()?.ok_or_else(|| Error::new("the model has no objective"))?]
        }
        Subject::Constraints => (0..model.catalog.entities.len())
            .filter(|&id| model.catalog.entities[id].kind() == Kind::Constraint)
            .map(|id| (id, Key::new()))
            .collect(),
        Subject::Written(text) => {
            let reading = begin(model.catalog, super::TYPED, text, Mode::Model);
            let expression = parse_expression(reading.cursor(), &mut model.catalog.names)?;
            span = expression.span;
            let Some(named) = named_formula(model, &expression)? else {
                let value = model.evaluate(&expression)?;
                let (shape, [body]) = model.broadcast([&value], span)?;
                let name = |key: Key| {
                    if key.is_empty() {
                        text.to_owned()
                    } else {
                        format!("({text})[{}]", model.catalog.member_word(&key))
                    }
                };
                return Ok(shape
                    .members()
                    .enumerate()
                    .take(most + 1)
                    .map(|(at, key)| (name(key), body.entry(at)))
                    .collect());
            };
            vec![named]
        }
    };
    let mut rows = Vec::new();
    for (id, key) in named {
        for member in members_named(model, id, &key, span)?.members().take((most + 1).saturating_sub(rows.len())) {
            rows.extend(
                trace_named(model, id, &member, &key, span)?.into_iter().map(|(name, sides)| (name, sides.body)),
            );
        }
    }
    Ok(rows)
}
