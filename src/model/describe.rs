//! `show` and `expand`: declarations as they were written, and rows with their data filled in.

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;

use super::Interpreter;
use super::entity::EntityId;
use super::rows::Sides;
use super::set::{Key, List, Set};
use super::trace::Trace;
use crate::graph::Expr;
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Declaration, Expression, Form, Indexing, Kind, Reference, Suffix, format_number};

/// Formulas are cut short after this many characters.
const LONGEST_FORMULA: usize = 4000;

impl Interpreter {
    /// The order of declaration, except that a name declared anew comes after what it now uses.
    pub(super) fn in_dependency_order(&self) -> Vec<EntityId> {
        let mut uses = DiGraph::<(), ()>::new();
        self.entities.iter().for_each(|_| _ = uses.add_node(()));
        for (id, entity) in self.entities.iter().enumerate() {
            let inputs = entity.declaration.uses.iter().filter_map(|&name| self.find(name));
            inputs.for_each(|input| _ = uses.add_edge(NodeIndex::new(id), NodeIndex::new(input), ()));
        }
        let (mut search, mut order) = (DfsPostOrder::empty(&uses), Vec::new());
        for start in uses.node_indices() {
            search.move_to(start);
            order.extend(std::iter::from_fn(|| search.next(&uses)).map(NodeIndex::index));
        }
        order
    }

    pub(super) fn written(&self, declaration: &Declaration) -> &str {
        self.sources.text(declaration.span).unwrap_or_default()
    }

    pub(super) fn declarations(&self, ids: &[EntityId], with_checks: bool) -> String {
        let declarations =
            ids.iter().map(|&id| &self.entities[id].declaration).chain(self.checks.iter().filter(|_| with_checks));
        declarations.flat_map(|declaration| [self.written(declaration), "\n"]).collect()
    }

    /// Prints objectives, constraints and defined variables; with no items, all of the first two.
    pub(super) fn expand(
        &mut self,
        over: Option<&Indexing>,
        items: &[Expression],
        span: Span,
        print: &mut dyn FnMut(&str),
    ) -> Result<()> {
        let mut expand_one = |model: &mut Self, id: EntityId, key: &[Atom], span: Span| {
            model.members_named(id, key, span)?.members().try_for_each(|member| {
                model.spend(100, span)?;
                model.expansion(id, &member, key, span).map(|text| print(&text))
            })
        };
        if items.is_empty() {
            let is_row = |id: &EntityId| matches!(self.entities[*id].kind(), Kind::Objective | Kind::Constraint);
            let ids: Vec<EntityId> = (0..self.entities.len()).filter(is_row).collect();
            return ids.into_iter().try_for_each(|id| expand_one(self, id, &[], span));
        }
        let mut expand_item = |model: &mut Self, item: &Expression| match model.named_formula(item)? {
            Some((id, key)) => expand_one(model, id, &key, item.span),
            None => Err(Error::at(item.span, "this has no formula to expand")
                .with_help("objectives, constraints and defined variables have one; `display` shows values")),
        };
        self.for_each_or_once(over, &mut |model| model.for_each_item(items, &mut expand_item).map(|()| true))
    }

    /// The entity and the subscripts, if the expression just names an objective, a constraint or a defined variable.
    pub(super) fn named_formula(&mut self, item: &Expression) -> Result<Option<(EntityId, Key)>> {
        let Form::Reference(Reference { name, subscripts, suffix: None | Some(Suffix::Body) }) = &item.form else {
            return Ok(None);
        };
        let id = self.entity_named(*name, item.span)?;
        let has_formula =
            !matches!(self.entities[id].kind(), Kind::Set | Kind::Param) && !self.entities[id].is_decision();
        has_formula.then(|| self.key(subscripts).map(|key| (id, key))).transpose()
    }

    /// The members of an entity's domain that a key selects: all of them if it is empty.
    pub(super) fn members_named(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<Set> {
        let (domain, entries) = (self.domain(id)?, self.entry_set(id)?);
        if key.is_empty()
            || domain.dimension() == 0 && entries.dimension() == 0 && self.entities[id].declaration.has_arrays
        {
            return Ok(domain);
        }
        if !entries.contains(key) {
            return Err(self.no_such_entry(id, key, &entries, span));
        }
        let mut only = List::new(domain.dimension());
        only.push(&key[..domain.dimension()]);
        Ok(only.into())
    }

    /// Traces one member of an entity, and names its rows. Of a vector's rows, only those that `wanted` begins are kept.
    pub(super) fn trace_named(
        &mut self,
        id: EntityId,
        member: &[Atom],
        wanted: &[Atom],
        span: Span,
    ) -> Result<Vec<(String, Sides<Expr>)>> {
        let mut rows = Vec::new();
        let shape = match self.entities[id].kind() {
            Kind::Constraint => self.trace_rows(id, member, &mut rows)?,
            _ => {
                let value = self.formula(id, member)?;
                self.rows_of(&value, (f64::NEG_INFINITY, f64::INFINITY), span, &mut rows)?
            }
        };
        let keys = shape.members().map(|element| [member, &element[..]].concat());
        Ok(keys
            .zip(rows)
            .filter(|(key, _)| key.starts_with(wanted))
            .map(|(key, row)| (self.entry_name(id, &key), row))
            .collect())
    }

    /// The names of a trace's variables.
    pub(super) fn names_of(&self, variables: &[(EntityId, usize)]) -> Vec<String> {
        variables.iter().map(|&(id, position)| self.entry_name(id, &self.known_domain(id).member(position))).collect()
    }

    fn expansion(&mut self, id: EntityId, member: &[Atom], wanted: &[Atom], span: Span) -> Result<String> {
        let Trace { result: rows, mut graph, variables } =
            self.trace(|model| model.trace_named(id, member, wanted, span))?;
        let (names, declaration) = (self.names_of(&variables), &self.entities[id].declaration);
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
}
