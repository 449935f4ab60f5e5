//! Traces the objective and the rows of the whole model.

use std::sync::Arc;

use super::{Blocks, variables};
use crate::graph::{Expr, NodeId};
use crate::instance::{Parametric, Program, Row, Side, Variable};
use crate::model::catalog::EntityId;
use crate::model::evaluate::{Evaluator, Role, Written};
use crate::model::values::limits::{MOST_ROWS, at_most};
use crate::model::values::{Key, List, Set};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Declaration, Kind};

/// A traced model, before its sums are gathered.
pub struct Draft {
    pub formulas: Parametric,
    /// The entity of each input, and its position in that one's domain.
    pub inputs: Vec<(EntityId, usize)>,
    /// The bounds of a defined variable are rows too, whose duals are its reduced costs.
    pub rows: Blocks,
    pub is_mirrored: Vec<bool>,
    pub objective: Option<(EntityId, Key)>,
}

#[derive(Default)]
struct Drafting {
    rows: Vec<Row>,
    blocks: Blocks,
    is_mirrored: Vec<bool>,
    sides: Vec<(Side, Expr)>,
    deciding: Vec<NodeId>,
    has_inputs: bool,
}

/// `roles` may be empty. With `with_bounds`, the variables' bounds are traced too.
pub fn trace(
    model: &mut Evaluator<'_>,
    (blocks, variables): (&Blocks, Vec<Variable>),
    roles: Vec<Role>,
    with_bounds: bool,
) -> Result<Draft> {
    let objective = model.chosen_objective()?;
    let mut drafting = Drafting { has_inputs: !roles.is_empty(), ..Drafting::default() };
    let trace = model.trace_model(variables::offsets(model.catalog, blocks), roles, |model| {
        let root = trace_objective(model, objective.as_ref())?;
        (0..model.catalog.entities.len()).try_for_each(|id| drafting.add_rows(model, id))?;
        if with_bounds {
            drafting.add_bounds(model, blocks)?;
        }
        Ok(root)
    })?;
    let maximize = objective.as_ref().is_some_and(|(id, _)| model.catalog.entities[*id].declaration.maximize);
    let Drafting { rows, blocks, is_mirrored, sides, deciding, .. } = drafting;
    let program = Program { graph: trace.graph, variables, objective: trace.result, maximize, rows };
    let formulas = Parametric::new(program, sides, deciding);
    Ok(Draft { formulas, inputs: trace.variables, rows: blocks, is_mirrored, objective })
}

fn trace_objective(model: &mut Evaluator<'_>, chosen: Option<&(EntityId, Key)>) -> Result<NodeId> {
    let Some((id, key)) = chosen else { return Ok(model.node_of(Expr::constant(0.0), Span::NONE)) };
    let (objective, span) = (model.formula(*id, key)?, formula_span(&model.catalog.entities[*id].declaration));
    let objective = model.as_scalar(&objective, span)?;
    Ok(model.node_of(objective, span))
}

impl Drafting {
    fn add_rows(&mut self, model: &mut Evaluator<'_>, id: EntityId) -> Result<()> {
        let entity = &model.catalog.entities[id];
        let is_bounded_definition =
            entity.kind() == Kind::Variable && !entity.is_decision() && !entity.declaration.restrictions.is_empty();
        if !(entity.kind() == Kind::Constraint || is_bounded_definition) || entity.is_held && entity.held.is_empty() {
            return Ok(());
        }
        // Unless rows are dropped or come from vectors, they are just the domain.
        let (declaration, is_plain) =
            (Arc::clone(&entity.declaration), entity.held.is_empty() && !entity.declaration.has_arrays);
        let (domain, span) = (model.domain(id)?, declaration.name_span);
        at_most(self.rows.len().saturating_add(domain.len()), MOST_ROWS, "constraints", span)?;
        if let Some(rows) = (is_plain && !is_bounded_definition).then(|| model.rows_of_family(id, &domain)).flatten() {
            domain.members().zip(rows).try_for_each(|(key, row)| self.add_row(model, id, &key, row))?;
            self.blocks.push((id, domain));
            return Ok(());
        }
        let (mut kept, mut rows): (Option<List>, _) = (None, Vec::new());
        for member in domain.members() {
            if !declaration.has_arrays && model.catalog.entities[id].holds(&member) {
                continue;
            }
            let shape = if is_bounded_definition {
                let (bounds, value) = (model.traced_bounds(id, &member)?, model.traced_variable(id, &member, span)?);
                model.rows_of(&value, bounds, span, &mut rows)?
            } else {
                model.trace_rows(id, &member, &mut rows)?
            };
            at_most(self.rows.len() + rows.len(), MOST_ROWS, "constraints", span)?;
            for (element, row) in shape.members().zip(rows.drain(..)) {
                let key: Key = member.iter().chain(&element).copied().collect();
                if is_plain || !model.catalog.entities[id].holds(&key) {
                    self.add_row(model, id, &key, row)?;
                    if !is_plain {
                        kept.get_or_insert_with(|| List::new(key.len())).push(&key);
                    }
                }
            }
        }
        self.blocks.extend(if is_plain { Some(domain) } else { kept.map(Set::from) }.map(|keys| (id, keys)));
        Ok(())
    }

    fn add_row(&mut self, model: &mut Evaluator<'_>, id: EntityId, key: &[Atom], row: Written) -> Result<()> {
        let (span, index) = (formula_span(&model.catalog.entities[id].declaration), self.rows.len());
        let (lower, upper) =
            (self.bound(Side::RowLower(index), row.lower), self.bound(Side::RowUpper(index), row.upper));
        if lower == f64::INFINITY || upper == f64::NEG_INFINITY {
            return Err(Error::at(
                span,
                format!("{} has a bound that no number meets", model.catalog.entry_name(id, key)),
            ));
        }
        self.rows.push(Row { body: model.node_of(row.body, span), lower, upper });
        self.is_mirrored.push(row.is_mirrored);
        self.deciding.extend(row.deciding.into_iter().flatten().filter(|_| self.has_inputs));
        Ok(())
    }

    /// The value of a constant bound. A formula is noted, and has a value only once the inputs have.
    fn bound(&mut self, side: Side, bound: Expr) -> f64 {
        self.sides.extend(bound.as_constant().is_none().then_some((side, bound)));
        bound.as_constant().unwrap_or(0.0)
    }

    fn add_bounds(&mut self, model: &mut Evaluator<'_>, blocks: &Blocks) -> Result<()> {
        let entries = blocks.iter().flat_map(|(id, domain)| domain.members().map(move |key| (*id, key)));
        for (index, (id, key)) in entries.enumerate() {
            if !model.catalog.entities[id].holds(&key) {
                let [lower, upper] = model.traced_bounds(id, &key)?;
                self.bound(Side::Lower(index), lower);
                self.bound(Side::Upper(index), upper);
            }
        }
        Ok(())
    }
}

fn formula_span(declaration: &Declaration) -> Span {
    declaration.definition.as_ref().map_or(declaration.name_span, |formula| formula.span)
}
