//! What stands between braces: a list of members, or an indexing expression that brings dummies into scope.

use std::sync::Arc;

use super::{
    Builder, Dummy, Expression, Form, IndexItem, Indexing, Kind, Limit, MOST_DIMENSIONS, Names, Operator, Pair,
    Precedence, Reduction, Relation, Rule, Symbol, Tokens, counted, optional, required, tokens,
};
use crate::source::{Error, Result, Span};

fn too_wide(span: Span) -> Error {
    Error::at(span, format!("this has more than the limit of {MOST_DIMENSIONS} dimensions"))
}

impl Names {
    pub fn is_set(&self, mut expression: &Expression) -> bool {
        loop {
            return match &expression.form {
                Form::If(parts) => {
                    expression = &parts[1];
                    continue;
                }
                Form::Reference(reference) => {
                    self.signature(reference.name).is_some_and(|found| found.kind == Kind::Set)
                }
                Form::Builtin(builtin, ..) => builtin.is_set(),
                Form::Chain(level, _) => (Precedence::Union..=Precedence::Cross).contains(level),
                Form::Iterated(kind, ..) => {
                    matches!(kind, Reduction::SetOf | Reduction::Union | Reduction::Intersection)
                }
                Form::Range(_) | Form::Interval { .. } | Form::Members(_) | Form::Indexing(_) | Form::SetOfDummy(_) => {
                    true
                }
                _ => false,
            };
        }
    }

    /// The length of a set's members, or of a tuple. It is 0 for `{}`, which fits any set.
    pub(super) fn dimension(&self, expression: &Expression) -> usize {
        match &expression.form {
            Form::Reference(reference) => self.signature(reference.name).map_or(1, |found| found.dimension.into()),
            Form::Chain(Precedence::Cross, links) => links.iter().map(|link| self.dimension(&link.operand)).sum(),
            Form::Chain(Precedence::Union | Precedence::Intersection, links) => {
                links.iter().map(|link| self.dimension(&link.operand)).max().unwrap_or(0)
            }
            Form::If(parts) => parts[1..].iter().map(|branch| self.dimension(branch)).max().unwrap_or(0),
            Form::Iterated(_, _, body) => self.dimension(body),
            Form::Members(members) => members.first().map_or(0, |first| self.dimension(first)),
            Form::Indexing(indexing) => indexing.dimension,
            Form::Tuple(parts) => parts.len(),
            _ => 1,
        }
    }
}

impl Builder<'_> {
    pub(super) fn is_set(&self, expression: &Expression) -> bool {
        self.names.is_set(expression)
    }

    /// The indexing that a statement or a list item may begin with.
    pub(super) fn over(&mut self, tokens: &mut Tokens<'_>) -> Result<Option<Indexing>> {
        optional(tokens, Rule::over).map(|over| self.indexing(required(&mut super::tokens(over)))).transpose()
    }

    /// Braces that must be an indexing. Its dummies stay in scope.
    pub(super) fn indexing(&mut self, braces: Pair<'_>) -> Result<Indexing> {
        let span = self.span(&braces);
        match self.nested(span, |builder| builder.braces(braces))? {
            Form::Indexing(indexing) => Ok(*indexing),
            members => {
                let mut indexing = self.empty_indexing(span);
                indexing.items.push(self.unnamed_item(Expression { span, form: members })?);
                self.finish(indexing)
            }
        }
    }

    pub(super) fn braces(&mut self, braces: Pair<'_>) -> Result<Form> {
        let span = self.span(&braces);
        let (mut indexing, mut members) = (self.empty_indexing(span), Vec::new());
        for part in braces.into_inner() {
            match part.as_rule() {
                Rule::expression => match self.pattern(&part) {
                    Some(pattern) => indexing.items.push(self.named_item(pattern, part)?),
                    None => match self.expression(part)? {
                        set if self.is_set(&set) => indexing.items.push(self.unnamed_item(set)?),
                        member => members.push(member),
                    },
                },
                Rule::guard | Rule::filter => {
                    indexing.condition = part.into_inner().next_back().map(|test| self.expression(test)).transpose()?;
                }
                _ => {}
            }
        }
        if indexing.items.is_empty() && indexing.condition.is_none() {
            return Ok(Form::Members(members.into()));
        }
        match members.first() {
            Some(member) => Err(not_a_set(member)),
            None => Ok(Form::Indexing(Box::new(self.finish(indexing)?))),
        }
    }

    fn empty_indexing(&self, span: Span) -> Indexing {
        let (items, dummies, limits) = Default::default();
        Indexing { span, items, condition: None, first_slot: self.scope.len(), dimension: 0, dummies, limits }
    }

    fn finish(&self, mut indexing: Indexing) -> Result<Indexing> {
        indexing.dummies = self.scope[indexing.first_slot..].iter().map(|dummy| dummy.name).collect();
        indexing.dimension = indexing.dummies.len();
        if indexing.dimension > MOST_DIMENSIONS || indexing.items.len() > MOST_DIMENSIONS {
            return Err(too_wide(indexing.span));
        }
        let mut earlier = indexing.first_slot..indexing.first_slot;
        for item in &mut indexing.items {
            let mut parts = item.fixed.iter().map(|(_, value)| value).chain([&*item.set]);
            item.dependent = !earlier.is_empty() && parts.any(|part| part.mentions(earlier.clone()));
            earlier.end += item.width;
        }
        if let (Some(condition), Some(IndexItem { width: 1, .. })) = (&indexing.condition, indexing.items.last()) {
            indexing.limits = limits_on(earlier.end - 1, condition);
        }
        Ok(indexing)
    }

    /// The components before `in`, if the item has the form `i in S` or `(i,j) in S`.
    fn pattern<'t>(&self, item: &Pair<'t>) -> Option<Vec<Pair<'t>>> {
        let mut tokens = item.clone().into_inner();
        let first = tokens.next().filter(|_| tokens.peek().is_some_and(|second| second.as_str() == "in"))?;
        match first.as_rule() {
            Rule::group => Some(first.into_inner().filter(|part| part.as_rule() == Rule::expression).collect()),
            _ => lone_name(&first).map(|_| vec![first]),
        }
    }

    fn named_item(&mut self, pattern: Vec<Pair<'_>>, item: Pair<'_>) -> Result<IndexItem> {
        let (span, mut tokens) = (self.span(&item), tokens(item));
        tokens.nth(1);
        let set = Arc::new(self.whole(&mut tokens)?);
        if !self.is_set(&set) {
            return Err(not_a_set(&set));
        }
        let (dimension, length) = (self.names.dimension(&set), pattern.len());
        if length > MOST_DIMENSIONS {
            return Err(too_wide(span));
        }
        if dimension != length && dimension != 0 {
            let message = format!("the members of this set have {}, not {length}", counted(dimension, "component"));
            return Err(Error::at(span, message)
                .with_help("a set of pairs is declared with `dimen 2` or `within`, and indexed as `(i,j) in S`"));
        }
        let (mut fixed, mut names) = (Vec::new(), Vec::new());
        for (position, component) in pattern.into_iter().enumerate() {
            let name = lone_name(&component).map(|word| self.names.symbols.intern(word));
            match name.filter(|&name| length == 1 || !self.has_value(name)) {
                Some(name) if names.contains(&name) => {
                    return Err(Error::at(self.span(&component), "this index is named twice in one tuple"));
                }
                Some(name) => names.push(name),
                None => fixed.push((position, self.expression(component)?)),
            }
        }
        let own_set = (length == 1).then_some(&set);
        self.scope.extend(names.iter().map(|&name| Dummy { name: Some(name), set: own_set.cloned() }));
        Ok(IndexItem { set, fixed, width: names.len(), dependent: false })
    }

    /// In a tuple, a name that already stands for one value selects a slice.
    fn has_value(&self, name: Symbol) -> bool {
        self.slot_of(name).is_some()
            || self.names.signature(name).is_some_and(|found| found.kind == Kind::Param && found.arity == 0)
    }

    fn unnamed_item(&mut self, set: Expression) -> Result<IndexItem> {
        let width = self.names.dimension(&set).max(1);
        if width > MOST_DIMENSIONS {
            return Err(too_wide(set.span));
        }
        self.scope.extend((0..width).map(|_| Dummy { name: None, set: None }));
        Ok(IndexItem { set: Arc::new(set), fixed: Vec::new(), width, dependent: false })
    }
}

fn not_a_set(expression: &Expression) -> Error {
    let error = Error::at(expression.span, "expected a set here");
    match expression.form {
        Form::Chain(Precedence::Comparison, _) => error.with_help("a condition follows a colon: {i in I: i > 1}"),
        _ => error.with_help("the numbers from 1 to n are written 1..n"),
    }
}

/// The name that is all of an expression or a reference.
fn lone_name<'t>(pair: &Pair<'t>) -> Option<&'t str> {
    let mut inner = pair.clone().into_inner();
    let only = inner.next().filter(|_| inner.is_empty())?;
    match (pair.as_rule(), only.as_rule()) {
        (Rule::reference, Rule::name) => Some(only.as_str()),
        (Rule::expression, Rule::reference) => lone_name(&only),
        _ => None,
    }
}

fn limits_on(slot: usize, condition: &Expression) -> Vec<Limit> {
    let mut limits = Vec::new();
    for (conjunct, test) in condition.conjuncts().enumerate() {
        let Form::Chain(Precedence::Comparison, links) = &test.form else { continue };
        for right in 1..links.len() {
            let Operator::Compare(relation) = links[right].operator else { continue };
            for (dummy, operand, relation) in [(right - 1, right, relation), (right, right - 1, relation.mirrored())] {
                let is_bound = matches!(links[dummy].operand.form, Form::Dummy(found) if found == slot);
                if is_bound && relation != Relation::Unequal && is_steady(&links[operand].operand, slot) {
                    limits.push(Limit { conjunct, operand, relation });
                }
            }
        }
    }
    limits
}

/// Whether the expression has the same value for every value of the dummy.
fn is_steady(expression: &Expression, slot: usize) -> bool {
    let mut is_random = false;
    expression.walk(|part| is_random |= matches!(part.form, Form::Call(super::Function::Random(_), _)));
    !is_random && !expression.mentions(slot..slot + 1)
}
