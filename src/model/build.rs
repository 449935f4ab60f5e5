//! Builds the flat [`Instance`], and takes its solution back.

use std::sync::Arc;

use super::entity::EntityId;
use super::limits::{MOST_ROWS, at_most};
use super::rows::Sides;
use super::set::{Key, List, Set};
use super::store::Store;
use super::{Interpreter, Solved};
use crate::graph::{Expr, Graph, NodeId};
use crate::instance::{Instance, Labels, Program, Row, Solution, Variable};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Builtin, Declaration, Form, Kind, Operator, Symbol, Values};

/// Which entries the variables and rows of the last instance are, in order.
#[derive(Debug, Default)]
pub(super) struct Layout {
    variables: Vec<(EntityId, Set)>,
    /// The bounds of a defined variable are rows too, whose duals are its reduced costs.
    rows: Vec<(EntityId, Set)>,
}

/// What is known of the last solve.
#[derive(Clone, Debug, Default)]
pub(super) struct LastSolve {
    pub code: Option<u32>,
    pub status: String,
    pub seconds: f64,
    pub total_seconds: f64,
    pub count: usize,
}

impl LastSolve {
    /// The multipliers of a solve that failed have often run away, and would spoil the next.
    fn has_usable_duals(&self) -> bool {
        matches!(self.result_word(), "?" | "solved" | "solved?" | "limit")
    }

    /// AMPL's `solve_result`.
    pub fn result_word(&self) -> &'static str {
        let words = ["solved", "solved?", "infeasible", "unbounded", "limit", "failure"];
        self.code.map_or("?", |code| words[(code as usize / 100).min(words.len() - 1)])
    }
}

#[derive(Default)]
struct Draft {
    layout: Layout,
    variables: Vec<Variable>,
    variable_labels: Labels,
    rows: Vec<Row>,
    row_labels: Labels,
    duals: Vec<f64>,
    name: String,
}

impl Interpreter {
    pub(super) fn build(&mut self) -> Result<Instance> {
        self.check_all()?;
        let mut draft = Draft::default();
        let offsets = self.number_variables(&mut draft)?;
        for (id, domain) in std::mem::take(&mut draft.layout.variables) {
            self.add_variables(id, &domain, &mut draft)?;
            draft.layout.variables.push((id, domain));
        }
        let chosen = self.chosen_objective()?;
        let graph = Graph::new(draft.variables.len());
        let trace = self.trace_into(graph, Some(offsets), |model| {
            let objective = model.trace_objective(chosen.as_ref())?;
            (0..model.entities.len()).try_for_each(|id| model.add_rows(id, &mut draft))?;
            Ok(objective)
        })?;
        let maximize = chosen.as_ref().is_some_and(|(id, _)| self.entities[*id].declaration.maximize);
        let Draft { layout, variables, variable_labels, rows, row_labels, duals, .. } = draft;
        let mut program = Program { graph: trace.graph, variables, objective: trace.result, maximize, rows };
        program.finish();
        self.layout = Some(Arc::new(layout));
        Ok(Instance {
            program,
            variables: variable_labels,
            rows: row_labels,
            objective: chosen.map(|(id, key)| (self.entry_name(id, &key), self.entities[id].declaration.name_span)),
            start_duals: if self.last_solve.has_usable_duals() && duals.iter().any(|&dual| dual != 0.0) {
                duals
            } else {
                Vec::new()
            },
            sources: self.sources.clone(),
        })
    }

    /// The number of each entity's first variable. A model that is too large is refused before memory is taken.
    fn number_variables(&mut self, draft: &mut Draft) -> Result<Vec<usize>> {
        let (mut offsets, mut count) = (Vec::with_capacity(self.entities.len()), 0_usize);
        for id in 0..self.entities.len() {
            offsets.push(count);
            if self.entities[id].is_decision() {
                let domain = self.domain(id)?;
                count = count.saturating_add(domain.len());
                at_most(count, MOST_ROWS, "variables", self.entities[id].declaration.name_span)?;
                draft.layout.variables.push((id, domain));
            }
        }
        draft.variables.reserve_exact(count);
        Ok(offsets)
    }

    fn add_variables(&mut self, id: EntityId, domain: &Set, draft: &mut Draft) -> Result<()> {
        let declaration = Arc::clone(&self.entities[id].declaration);
        let (span, is_refused) = (declaration.name_span, is_discrete(&declaration) && !self.options.relax_integers);
        for key in domain.members() {
            let start = self.stored(id, &key, span)?;
            let start = self.as_number(&start, span)?;
            let is_fixed = self.entities[id].holds(&key);
            if is_refused && !is_fixed {
                let message =
                    format!("{} is an integer variable, and proxal solves continuous models", self.name_of(id));
                return Err(
                    Error::at(span, message).with_help("pass --relax-integers to let it take fractional values")
                );
            }
            let (lower, upper) = if is_fixed { (start, start) } else { self.bounds(id, &key)? };
            if !start.is_finite() || lower == f64::INFINITY || upper == f64::NEG_INFINITY {
                let what =
                    if start.is_finite() { "a bound that no number meets" } else { "a start that is not finite" };
                return Err(Error::at(span, format!("{} has {what}", self.entry_name(id, &key))));
            }
            draft.variables.push(Variable { lower, upper, start });
            self.label(declaration.name, &key, &mut draft.name);
            draft.variable_labels.push(&draft.name, span);
        }
        Ok(())
    }

    fn label(&self, name: Symbol, key: &[Atom], buffer: &mut String) {
        buffer.clear();
        self.names.symbols.write_entry(buffer, name, key);
    }

    /// The first objective that is not dropped.
    pub(super) fn chosen_objective(&mut self) -> Result<Option<(EntityId, Key)>> {
        for id in 0..self.entities.len() {
            let entity = &self.entities[id];
            if entity.kind() == Kind::Objective && !(entity.is_held && entity.held.is_empty()) {
                let domain = self.domain(id)?;
                if let Some(key) = domain.members().find(|key| !self.entities[id].holds(key)) {
                    return Ok(Some((id, key)));
                }
            }
        }
        Ok(None)
    }

    fn trace_objective(&mut self, chosen: Option<&(EntityId, Key)>) -> Result<NodeId> {
        let Some((id, key)) = chosen else { return Ok(self.graph.node_of(Expr::constant(0.0), Span::NONE)) };
        let (objective, span) = (self.formula(*id, key)?, formula_span(&self.entities[*id].declaration));
        let objective = self.as_scalar(&objective, span)?;
        Ok(self.graph.node_of(objective, span))
    }

    fn add_rows(&mut self, id: EntityId, draft: &mut Draft) -> Result<()> {
        let entity = &self.entities[id];
        let is_bounded_definition =
            entity.kind() == Kind::Variable && !entity.is_decision() && !entity.declaration.restrictions.is_empty();
        if !(entity.kind() == Kind::Constraint || is_bounded_definition) || entity.is_held && entity.held.is_empty() {
            return Ok(());
        }
        let declaration = Arc::clone(&entity.declaration);
        let (domain, span) = (self.domain(id)?, declaration.name_span);
        at_most(draft.rows.len().saturating_add(domain.len()), MOST_ROWS, "constraints", span)?;
        // Unless rows are dropped or come from vectors, they are just the domain.
        let is_plain = self.entities[id].held.is_empty() && !declaration.has_arrays;
        let (mut kept, mut rows): (Option<List>, _) = (None, Vec::new());
        for member in domain.members() {
            if !declaration.has_arrays && self.entities[id].holds(&member) {
                continue;
            }
            let shape = match is_bounded_definition {
                true => self.trace_bounded_definition(id, &member, &mut rows)?,
                false => self.trace_rows(id, &member, &mut rows)?,
            };
            at_most(draft.rows.len() + rows.len(), MOST_ROWS, "constraints", span)?;
            for (element, sides) in shape.members().zip(rows.drain(..)) {
                let key: Key = member.iter().chain(&element).copied().collect();
                if is_plain || !self.entities[id].holds(&key) {
                    self.add_row(id, &key, sides, draft)?;
                    if !is_plain {
                        kept.get_or_insert_with(|| List::new(key.len())).push(&key);
                    }
                }
            }
        }
        draft.layout.rows.extend(if is_plain { Some(domain) } else { kept.map(Set::from) }.map(|keys| (id, keys)));
        Ok(())
    }

    fn trace_bounded_definition(&mut self, id: EntityId, key: &[Atom], rows: &mut Vec<Sides<Expr>>) -> Result<Set> {
        let span = self.entities[id].declaration.name_span;
        let (bounds, value) = (self.bounds(id, key)?, self.traced_variable(id, key, span)?);
        self.rows_of(&value, bounds, span, rows)
    }

    fn add_row(
        &mut self,
        id: EntityId,
        key: &[Atom],
        Sides { lower, body, upper }: Sides<Expr>,
        draft: &mut Draft,
    ) -> Result<()> {
        let declaration = &self.entities[id].declaration;
        self.label(declaration.name, key, &mut draft.name);
        if lower == f64::INFINITY || upper == f64::NEG_INFINITY {
            return Err(Error::at(
                formula_span(declaration),
                format!("{} has a bound that no number meets", draft.name),
            ));
        }
        draft.row_labels.push(&draft.name, declaration.name_span);
        draft.rows.push(Row { body: self.graph.node_of(body, formula_span(declaration)), lower, upper });
        draft.duals.push(self.multiplier(id, key)?);
        Ok(())
    }

    /// Takes the result of solving the last [`Self::instance`]. Variables, duals, `solve_result` and the starts of
    /// later instances follow it. A vector that is empty or not finite is left unused.
    pub fn accept(&mut self, solved: &Solved) {
        let last = &mut self.last_solve;
        (last.code, last.status, last.seconds) = (Some(solved.code), solved.status.clone(), solved.seconds);
        (last.total_seconds, last.count) = (last.total_seconds + solved.seconds, last.count + 1);
        self.move_to(&solved.solution);
    }

    /// Gives the variables and rows of the last [`Self::instance`] these values and multipliers.
    pub fn move_to(&mut self, solution: &Solution) {
        let Some(layout) = self.layout.clone() else { return };
        for (id, keys, values) in spread(&layout.variables, &solution.x) {
            self.entities[id].given = Store::over(keys.clone(), values);
            self.changed(id);
        }
        for (id, keys, values) in spread(&layout.variables, &solution.reduced_costs) {
            self.entities[id].reduced_costs = Store::over(keys.clone(), values);
        }
        for (id, keys, values) in spread(&layout.rows, &solution.duals) {
            let entity = &mut self.entities[id];
            *if entity.kind() == Kind::Variable { &mut entity.reduced_costs } else { &mut entity.given } =
                Store::over(keys.clone(), values);
            self.changed(id);
        }
    }
}

/// Cuts a vector into the parts that belong to each entity.
fn spread<'a>(
    blocks: &'a [(EntityId, Set)],
    mut values: &'a [f64],
) -> impl Iterator<Item = (EntityId, &'a Set, Vec<Atom>)> {
    let fits = blocks.iter().map(|(_, keys)| keys.len()).sum::<usize>() == values.len()
        && values.iter().all(|value| value.is_finite());
    blocks.iter().filter(move |_| fits).filter_map(move |(id, keys)| {
        Some((*id, keys, values.split_off(..keys.len())?.iter().map(|&value| Atom::number(value)).collect()))
    })
}

fn formula_span(declaration: &Declaration) -> Span {
    declaration.definition.as_ref().map_or(declaration.name_span, |formula| formula.span)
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
