//! Which names depend on which, and in which way the model's formulas use them.

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, DfsPostOrder, Reversed};

use super::{Catalog, EntityId};
use crate::source::Span;
use crate::syntax::{Builtin, Declaration, Expression, Form, Function, Indexing, Kind, Precedence, Reduction};

/// How the formulas of a model use its names.
#[derive(Clone, Debug, Default)]
pub struct Uses {
    /// The names that decide a set, a subscript or a condition, each with the expression that it decides.
    pub deciding: Vec<(EntityId, Span)>,
    /// The params that enter as numbers.
    pub numeric: Vec<EntityId>,
    /// Those among them that stand as whole matrices.
    pub matrices: Vec<EntityId>,
    /// The params and sets that read an option, the clock or the last solve, and whether a formula does so itself.
    pub volatile: Vec<EntityId>,
    pub are_formulas_volatile: bool,
}

impl Catalog {
    /// An edge leads from each name to those that its declaration uses.
    fn dependencies(&self) -> DiGraph<(), ()> {
        let mut uses = DiGraph::new();
        self.entities.iter().for_each(|_| _ = uses.add_node(()));
        for (id, entity) in self.entities.iter().enumerate() {
            let inputs = entity.declaration.uses.iter().filter_map(|&name| self.find(name));
            inputs.for_each(|input| _ = uses.add_edge(NodeIndex::new(id), NodeIndex::new(input), ()));
        }
        uses
    }

    /// The order of declaration, except that a name declared anew comes after what it now uses.
    pub fn in_dependency_order(&self) -> Vec<EntityId> {
        let uses = self.dependencies();
        let (mut search, mut order) = (DfsPostOrder::empty(&uses), Vec::new());
        for start in uses.node_indices() {
            search.move_to(start);
            order.extend(std::iter::from_fn(|| search.next(&uses)).map(NodeIndex::index));
        }
        order
    }

    /// For each entity, whether it is one of `sources` or is computed from one.
    pub fn dependents(&self, sources: impl Iterator<Item = EntityId>) -> Vec<bool> {
        let uses = self.dependencies();
        let (mut search, mut depends) = (Dfs::empty(Reversed(&uses)), vec![false; self.entities.len()]);
        search.stack.extend(sources.map(NodeIndex::new));
        std::iter::from_fn(|| search.next(Reversed(&uses))).for_each(|found| depends[found.index()] = true);
        depends
    }

    /// Whether a declaration reads something that changes with no statement about a name: an option, the clock or the
    /// last solve.
    fn is_volatile(&self, id: EntityId) -> bool {
        let mut found = false;
        self.entities[id].declaration.walk(|part| {
            found |= matches!(part.form, Form::OptionValue(_) | Form::Call(Function::Time, _))
                || matches!(part.form, Form::Builtin(name, ..) if !name.is_set() && name != Builtin::ToCome);
        });
        found
    }

    pub fn mentions_variables(&self, expression: &Expression) -> bool {
        let mut found = false;
        expression.walk(|part| {
            found |= matches!(part.form, Form::Builtin(Builtin::ToCome, ..));
            let Form::Reference(reference) = &part.form else { return };
            let kind = self.find(reference.name).map(|id| self.entities[id].kind());
            found |= reference.suffix.is_none() && matches!(kind, Some(Kind::Variable | Kind::Objective));
        });
        found
    }

    /// The uses in the objectives, the rows, the defined variables and the domains of the variables. Bounds of variables
    /// count too if `with_bounds`, and so do the formulas of the params that are `opened`.
    pub fn uses(&self, with_bounds: bool, opened: &dyn Fn(EntityId) -> bool) -> Uses {
        let is_met = vec![false; self.entities.len()];
        let mut survey = Survey { catalog: self, opened, uses: Uses::default(), is_met, waiting: Vec::new() };
        for entity in self.entities.iter().filter(|entity| !matches!(entity.kind(), Kind::Set | Kind::Param)) {
            let declaration = &*entity.declaration;
            survey.domain(declaration);
            survey.waiting.extend(&declaration.definition);
            for column in &declaration.columns {
                column.choosing().for_each(|part| survey.decide(part));
                survey.waiting.extend(&column.coefficient);
            }
            for link in &declaration.restrictions {
                match (entity.is_decision(), &link.operand.form) {
                    (true, _) if !with_bounds => {}
                    (_, Form::Interval { ends, .. }) => survey.waiting.extend(ends.iter()),
                    _ => survey.waiting.push(&link.operand),
                }
            }
        }
        while let Some(expression) = survey.waiting.pop() {
            survey.number(expression);
        }
        survey.uses.volatile = (0..self.entities.len()).filter(|&id| self.is_volatile(id)).collect();
        let is_formula = |&id: &EntityId| !matches!(self.entities[id].kind(), Kind::Set | Kind::Param);
        survey.uses.are_formulas_volatile = survey.uses.volatile.iter().any(is_formula);
        survey.uses
    }
}

struct Survey<'a> {
    catalog: &'a Catalog,
    opened: &'a dyn Fn(EntityId) -> bool,
    uses: Uses,
    is_met: Vec<bool>,
    /// Expressions that stand where a formula in the variables could.
    waiting: Vec<&'a Expression>,
}

impl<'a> Survey<'a> {
    fn decide(&mut self, expression: &Expression) {
        expression.walk(|part| {
            if let Form::Reference(reference) = &part.form {
                self.uses.deciding.extend(self.catalog.find(reference.name).map(|id| (id, expression.span)));
            }
        });
    }

    fn indexing(&mut self, indexing: &Indexing) {
        indexing.parts().for_each(|part| self.decide(part));
    }

    fn domain(&mut self, declaration: &Declaration) {
        declaration.indexing.iter().for_each(|indexing| self.indexing(indexing));
    }

    fn number(&mut self, expression: &'a Expression) {
        use {Function as F, Precedence as P, Reduction as R};
        match &expression.form {
            Form::Reference(reference) if reference.suffix.is_none() => {
                let Some(id) = self.catalog.find(reference.name) else { return };
                reference.subscripts.iter().for_each(|subscript| self.decide(subscript));
                match self.catalog.entities[id].kind() {
                    Kind::Param => self.param(id, reference.subscripts.is_empty()),
                    Kind::Variable | Kind::Objective => {}
                    _ => self.decide(expression),
                }
            }
            Form::Negate(operand) | Form::Not(operand) => self.waiting.push(operand),
            Form::Chain(P::Sum | P::Product | P::Complement, links) => {
                self.waiting.extend(links.iter().map(|link| &link.operand))
            }
            Form::Chain(P::Comparison | P::And | P::Or, links) if self.catalog.mentions_variables(expression) => {
                self.waiting.extend(links.iter().map(|link| &link.operand));
            }
            Form::Power { operands, .. } => self.waiting.extend(operands.iter()),
            Form::If(parts) if !self.catalog.mentions_variables(&parts[0]) => {
                self.decide(&parts[0]);
                self.waiting.extend(&parts[1..]);
            }
            Form::If(parts)
            | Form::Tuple(parts)
            | Form::Call(F::Elementary(_) | F::Atan2 | F::Reduce(_) | F::Dot | F::Quad | F::Transpose, parts) => {
                self.waiting.extend(parts);
            }
            Form::Iterated(R::SetOf | R::Union | R::Intersection | R::Exists | R::ForAll, ..) => {
                self.decide(expression)
            }
            Form::Iterated(_, over, body) | Form::Spread(over, body) => {
                self.indexing(over);
                self.waiting.push(body);
            }
            Form::Piecewise(term) => {
                term.breakpoints.iter().chain(&term.slopes).chain(&term.zero).for_each(|part| self.decide(part));
                self.waiting.push(&term.argument);
            }
            _ => self.decide(expression),
        }
    }

    fn param(&mut self, id: EntityId, is_whole: bool) {
        let declaration = &*self.catalog.entities[id].declaration;
        // A name with no indexing may be defined as a matrix.
        if is_whole && declaration.arity() > 1 || declaration.arity() == 0 && declaration.has_arrays {
            self.uses.matrices.push(id);
        }
        if !std::mem::replace(&mut self.is_met[id], true) {
            self.uses.numeric.push(id);
            self.domain(declaration);
            if (self.opened)(id) {
                self.waiting.extend(declaration.definition.iter().chain(&declaration.default));
            }
        }
    }
}
