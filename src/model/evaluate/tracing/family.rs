//! Long sums, families of rows and the starts of variables, each built as one pattern over columns.
//!
//! Each function gives `None` where that does not work, and its caller then goes member by member.

use std::ops::Range;

use super::pattern::{Members, Pattern};
use super::rows::relation_of;
use crate::graph::{Expr, Products};
use crate::model::catalog::EntityId;
use crate::model::evaluate::machine::Part;
use crate::model::evaluate::{Evaluator, Written};
use crate::model::values::Set;
use crate::model::values::limits::MOST_STEPS;
use crate::source::{Result, Span};
use crate::syntax::{Expression, Form, Indexing, Operator};

/// A shorter family is done before its pattern would be ready.
const FEWEST_MEMBERS: usize = 32;
/// So many members at a time keep their columns in the cache.
const BATCH: usize = 512;
/// From this many on, the products of variables in a sum go straight into a matrix, with no node for each.
const FEWEST_FOR_MATRIX: usize = 4096;

fn batches(count: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(BATCH).map(move |start| start..count.min(start + BATCH))
}

fn members(first_slot: usize, set: &Set) -> Option<Members> {
    let members = Members { first_slot, dimension: set.dimension(), count: 0, atoms: Vec::new() };
    (set.len() >= FEWEST_MEMBERS).then_some(members)
}

impl Evaluator<'_> {
    pub(in crate::model::evaluate) fn sum_of_family(
        &mut self,
        over: &Indexing,
        body: &Expression,
        span: Span,
    ) -> Option<Expr> {
        // Looking at any other set would cost a short sum as much again.
        let is_plain = |set: &Expression| matches!(set.form, Form::Reference(_) | Form::Range(_));
        let items = || over.items.iter();
        (over.condition.is_none()
            && items().all(|item| !item.dependent && item.fixed.is_empty() && is_plain(&item.set)))
        .then_some(())?;
        let set = self.attempt(|model| model.members(over))?;
        let mut members = members(over.first_slot, &set).filter(|_| set.len() <= MOST_STEPS)?;
        let pattern = self.pattern(body, &members)?;
        self.machine.slots(over);
        let mut products = (set.len() >= FEWEST_FOR_MATRIX && !self.has_inputs()).then(Products::default);
        self.attempt(|model| {
            let (first, mut constant) = (model.machine.operands.len(), 0.0);
            for batch in batches(set.len()) {
                model.spend(batch.len(), over.span)?;
                members.take(&set, batch);
                for term in model.terms(&pattern, &members, products.as_mut())? {
                    match term.as_constant() {
                        Some(value) => constant += value,
                        None => model.machine.operands.push(term),
                    }
                }
                model.check_room(products.as_ref().map_or(0, Products::len), span)?;
            }
            let matrix = products.map(|products| model.graph.sum_of_products(products, span));
            model.machine.operands.extend(matrix.into_iter().chain([Expr::constant(constant)]));
            let sum = model.graph.sum(&model.machine.operands[first..], span);
            model.machine.operands.truncate(first);
            Ok(Some(sum).filter(|_| !constant.is_nan()))
        })?
    }

    /// The pattern's values, less those that are products of two variables if `products` takes them.
    fn terms(
        &mut self,
        pattern: &Pattern<'_>,
        members: &Members,
        products: Option<&mut Products>,
    ) -> Result<Vec<Expr>> {
        let (&Pattern::Operation(Operator::Multiply, ref factors, span), Some(products)) = (pattern, products) else {
            return self.column(pattern, members);
        };
        let pairs = self.column(&factors[0], members)?.into_iter().zip(self.column(&factors[1], members)?);
        let mut others = Vec::new();
        for (left, right) in pairs {
            if !products.add(&self.graph, left, right) {
                others.push(self.apply(Operator::Multiply, left, right, span)?);
            }
        }
        Ok(others)
    }

    /// One row for each member of a constraint's domain.
    pub fn rows_of_family(&mut self, id: EntityId, domain: &Set) -> Option<Vec<Written>> {
        let mut members = members(0, domain).filter(|_| !self.catalog.entities[id].declaration.is_pair())?;
        self.attempt(|model| {
            model.within(id, &domain.member(0), Part::Formula, |model, declaration| {
                let (links, span) = relation_of(declaration);
                let patterns: Option<Vec<_>> =
                    links.iter().map(|link| model.pattern(&link.operand, &members)).collect();
                let (Some(patterns), mut rows) = (patterns, Vec::with_capacity(domain.len())) else { return Ok(None) };
                for batch in batches(domain.len()) {
                    model.spend(batch.len(), span)?;
                    members.take(domain, batch);
                    let columns =
                        patterns.iter().map(|side| model.column(side, &members)).collect::<Result<Vec<_>>>()?;
                    for at in 0..members.count {
                        let operands = [0, 1, columns.len() - 1].map(|side| columns[side][at]);
                        rows.push(model.row_of(links, operands, span)?);
                    }
                }
                Ok(Some(rows))
            })
        })?
    }

    /// The present value of each of a variable's entries.
    pub fn values_of_family(&mut self, id: EntityId, domain: &Set) -> Option<Vec<f64>> {
        let (entity, fallback) = (&self.catalog.entities[id], self.fallback(id));
        if let Some(given) = entity.given.flat(domain) {
            return given.iter().map(|atom| atom.as_number().or(fallback?.as_number())).collect();
        }
        entity.given.is_empty().then_some(())?;
        if let Some(fallback) = fallback {
            return Some(vec![fallback.as_number()?; domain.len()]);
        }
        let mut members = members(0, domain)?;
        self.attempt(|model| {
            model.within(id, &domain.member(0), Part::Value, |model, declaration| {
                let pattern = declaration.default.as_ref().and_then(|start| model.pattern(start, &members));
                let (Some(pattern), mut values) = (pattern, Vec::with_capacity(domain.len())) else { return Ok(None) };
                for batch in batches(domain.len()) {
                    model.spend(batch.len(), declaration.name_span)?;
                    members.take(domain, batch);
                    values.extend(model.column(&pattern, &members)?.iter().map(|value| value.coefficient + 0.0));
                }
                Ok(Some(values))
            })
        })?
    }
}
