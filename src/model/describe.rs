//! `show` and `expand`: declarations as they were written, and rows with their data filled in.

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;

use super::Interpreter;
use super::entity::EntityId;
use super::rows::Sides;
use super::trace::Trace;
use crate::graph::Expr;
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Kind, format_number};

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

    pub(super) fn declarations(&self, ids: &[EntityId]) -> String {
        ids.iter()
            .flat_map(|&id| [self.sources.text(self.entities[id].declaration.span).unwrap_or_default(), "\n"])
            .collect()
    }

    /// Prints objectives, constraints and defined variables. Other names are refused if they were asked for by name.
    pub(super) fn expand(
        &mut self,
        ids: &[EntityId],
        is_asked: bool,
        span: Span,
        print: &mut dyn FnMut(&str),
    ) -> Result<()> {
        for &id in ids {
            let entity = &self.entities[id];
            if matches!(entity.kind(), Kind::Set | Kind::Param)
                || entity.is_decision()
                || entity.kind() == Kind::Variable && !is_asked
            {
                if is_asked {
                    let message = format!("{} has no formula to expand", self.name_of(id));
                    return Err(Error::at(span, message)
                        .with_help("objectives, constraints and defined variables have; `display` shows values"));
                }
                continue;
            }
            for key in self.domain(id)?.members() {
                self.spend(100, span)?;
                print(&self.expansion(id, &key, span)?);
            }
        }
        Ok(())
    }

    /// The names of a trace's variables.
    pub(super) fn names_of(&self, variables: &[(EntityId, usize)]) -> Vec<String> {
        variables.iter().map(|&(id, position)| self.entry_name(id, &self.known_domain(id).member(position))).collect()
    }

    fn expansion(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<String> {
        let (kind, mut rows) = (self.entities[id].kind(), Vec::new());
        let Trace { result: shape, mut graph, variables } = self.trace(|model| {
            if kind == Kind::Constraint {
                return model.trace_rows(id, key, &mut rows);
            }
            let value = model.formula(id, key)?;
            let (shape, [body]) = model.broadcast([&value], span)?;
            rows.extend((0..shape.len()).map(|at| Sides::<Expr> {
                lower: f64::NEG_INFINITY,
                body: body.entry(at),
                upper: f64::INFINITY,
            }));
            Ok(shape)
        })?;
        let names = self.names_of(&variables);
        let lines = shape.members().zip(rows).map(|(element, Sides { lower, body, upper })| {
            let (name, node) = (self.entry_name(id, &[key, &element[..]].concat()), graph.node_of(body, span));
            let body = graph.formula(node, &|variable| &names[variable], LONGEST_FORMULA);
            let [low, high] = [lower, upper].map(format_number);
            match kind {
                Kind::Variable => format!("var {name} = {body};\n"),
                Kind::Objective if self.entities[id].declaration.maximize => format!("maximize {name}: {body};\n"),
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
