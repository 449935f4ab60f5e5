//! One expression for many members at once. Its form is looked at once, and each operation is then a loop over a column.

use crate::graph::{Expr, Unary};
use crate::model::catalog::EntityId;
use crate::model::evaluate::functions::OPERATORS;
use crate::model::evaluate::{Evaluator, Role};
use crate::model::values::{Key, Set};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Expression, Form, Function, Kind, Operator, Precedence};

/// Below this depth a part is left to the evaluator, which watches its stack.
const DEEPEST: usize = 24;

/// Some members of a set, which fill the slots of the present frame from `first_slot` on.
pub struct Members {
    pub first_slot: usize,
    pub dimension: usize,
    pub count: usize,
    pub atoms: Vec<Atom>,
}

impl Members {
    pub fn slots(&self) -> std::ops::Range<usize> {
        self.first_slot..self.first_slot + self.dimension
    }

    pub fn take(&mut self, set: &Set, positions: std::ops::Range<usize>) {
        self.count = positions.len();
        self.atoms.resize(self.count * self.dimension, Atom::MISSING);
        positions.zip(self.atoms.chunks_mut(self.dimension)).for_each(|(at, member)| set.write_member(at, member));
    }
}

pub enum Pattern<'e> {
    /// The same for every member.
    Shared(&'e Expression),
    Component(usize),
    Entry(EntityId, Vec<Pattern<'e>>, Span),
    Sum(Vec<(f64, Pattern<'e>)>, Span),
    Operation(Operator, Box<[Pattern<'e>; 2]>, Span),
    Function(Unary, Box<Pattern<'e>>, Span),
    /// Its shape may differ from member to member, so each is evaluated alone.
    Irregular(&'e Expression),
}

/// A family that fails is evaluated again member by member, which finds the place and the words.
fn irregular() -> Error {
    Error::new("this is no family of scalars")
}

impl Evaluator<'_> {
    /// `None` if the order of evaluation matters, as it does for random numbers.
    pub(in crate::model::evaluate) fn pattern<'e>(
        &self,
        expression: &'e Expression,
        members: &Members,
    ) -> Option<Pattern<'e>> {
        let mut is_random = false;
        expression.walk(|part| is_random |= matches!(part.form, Form::Call(Function::Random(_), _)));
        (!is_random).then(|| self.pattern_at(expression, members, 0))
    }

    fn pattern_at<'e>(&self, expression: &'e Expression, members: &Members, depth: usize) -> Pattern<'e> {
        let (part, span) = (|inner| self.pattern_at(inner, members, depth + 1), expression.span);
        let mut is_shared = !expression.mentions(members.slots());
        expression.walk(|part| is_shared &= !matches!(part.form, Form::SetOfDummy(_)));
        match &expression.form {
            _ if is_shared => Pattern::Shared(expression),
            _ if depth > DEEPEST => Pattern::Irregular(expression),
            &Form::Dummy(slot) => Pattern::Component(slot - members.first_slot),
            Form::Reference(reference) if reference.suffix.is_none() => match self.catalog.find(reference.name) {
                Some(id) => Pattern::Entry(id, reference.subscripts.iter().map(part).collect(), span),
                None => Pattern::Irregular(expression),
            },
            Form::Chain(Precedence::Sum, links) if links.iter().all(|link| link.operator != Operator::Less) => {
                let sign = |operator| if operator == Operator::Subtract { -1.0 } else { 1.0 };
                Pattern::Sum(links.iter().map(|link| (sign(link.operator), part(&link.operand))).collect(), span)
            }
            Form::Negate(operand) => Pattern::Sum(vec![(-1.0, part(operand))], span),
            Form::Chain(Precedence::Product, links) if links.len() <= DEEPEST => {
                links[1..].iter().fold(part(&links[0].operand), |left, link| {
                    let span = links[0].operand.span.to(link.operand.span);
                    Pattern::Operation(link.operator, Box::new([left, part(&link.operand)]), span)
                })
            }
            &Form::Power { ref operands, elementwise } => {
                Pattern::Operation(Operator::Power { elementwise }, Box::new(operands.each_ref().map(part)), span)
            }
            &Form::Call(Function::Elementary(index), ref arguments) => {
                Pattern::Function(OPERATORS[usize::from(index)], Box::new(part(&arguments[0])), span)
            }
            _ => Pattern::Irregular(expression),
        }
    }

    /// The value for each member.
    pub(in crate::model::evaluate) fn column(&mut self, pattern: &Pattern<'_>, members: &Members) -> Result<Vec<Expr>> {
        match *pattern {
            Pattern::Shared(expression) => Ok(vec![self.scalar(expression)?; members.count]),
            Pattern::Component(_) => {
                let atoms = self.atom_column(pattern, members)?;
                let are_numbers = atoms.iter().all(|atom| atom.as_number().is_some());
                are_numbers
                    .then(|| atoms.iter().map(|atom| Expr::constant(atom.to_f64())).collect())
                    .ok_or_else(irregular)
            }
            Pattern::Entry(id, ref subscripts, span) => self.entry_column(id, subscripts, members, span),
            Pattern::Sum(ref parts, span) => self.sum_column(parts, members, span),
            Pattern::Operation(operator, ref operands, span) => {
                let (mut left, right) = (self.column(&operands[0], members)?, self.column(&operands[1], members)?);
                for (left, &right) in left.iter_mut().zip(&right) {
                    *left = self.apply(operator, *left, right, span)?;
                }
                Ok(left)
            }
            Pattern::Function(operator, ref argument, span) => {
                let mut column = self.column(argument, members)?;
                for entry in &mut column {
                    *entry = self.apply_function(operator, *entry, span)?;
                }
                Ok(column)
            }
            Pattern::Irregular(expression) => self.one_by_one(members, |model| model.scalar(expression)),
        }
    }

    fn one_by_one<T>(&mut self, members: &Members, mut work: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let (start, mut column) = (self.machine.base + members.first_slot, Vec::with_capacity(members.count));
        for member in members.atoms.chunks(members.dimension) {
            self.machine.dummies[start..start + member.len()].copy_from_slice(member);
            column.push(work(self)?);
        }
        Ok(column)
    }

    fn atom_column(&mut self, pattern: &Pattern<'_>, members: &Members) -> Result<Vec<Atom>> {
        match *pattern {
            Pattern::Shared(expression) => Ok(vec![self.atom(expression)?; members.count]),
            Pattern::Component(at) => Ok(members.atoms[at..].iter().step_by(members.dimension).copied().collect()),
            Pattern::Irregular(expression) => self.one_by_one(members, |model| model.atom(expression)),
            Pattern::Entry(id, ref subscripts, span) => {
                let keys = self.keys(subscripts, members)?;
                let values = keys.chunks(subscripts.len()).map(|key| {
                    let value = self.entry(id, key, None, span)?;
                    self.as_atom(&value, span)
                });
                values.collect()
            }
            _ => {
                let column = self.column(pattern, members)?;
                let are_numbers = column.iter().all(|entry| entry.as_constant().is_some());
                are_numbers
                    .then(|| column.iter().map(|entry| Atom::number(entry.coefficient)).collect())
                    .ok_or_else(irregular)
            }
        }
    }

    /// The subscripts of each member, one member after another.
    fn keys(&mut self, subscripts: &[Pattern<'_>], members: &Members) -> Result<Vec<Atom>> {
        if let [only] = subscripts {
            return self.atom_column(only, members);
        }
        let mut keys = vec![Atom::MISSING; subscripts.len() * members.count];
        for (at, subscript) in subscripts.iter().enumerate() {
            let column = self.atom_column(subscript, members)?;
            keys[at..].iter_mut().step_by(subscripts.len()).zip(column).for_each(|(slot, atom)| *slot = atom);
        }
        Ok(keys)
    }

    fn entry_column(
        &mut self,
        id: EntityId,
        subscripts: &[Pattern<'_>],
        members: &Members,
        span: Span,
    ) -> Result<Vec<Expr>> {
        let (keys, domain, offset) = (self.keys(subscripts, members)?, self.domain(id)?, self.offset_of(id));
        let entity = &self.catalog.entities[id];
        let is_folded = entity.kind() == Kind::Param && self.role(id) == Role::Folded;
        let given = if is_folded { entity.given.clone() } else { Default::default() };
        let (numbers, mut column) = (given.flat(&domain), Vec::with_capacity(members.count));
        for key in keys.chunks(subscripts.len()) {
            let position = (offset.is_some() || numbers.is_some()).then(|| domain.position(key)).flatten();
            column.push(
                match (offset.zip(position), numbers.zip(position).and_then(|(numbers, at)| numbers[at].as_number())) {
                    (Some((offset, position)), _) => self.graph.variable(offset + position),
                    (_, Some(number)) => Expr::constant(number),
                    _ => {
                        let value = self.entry(id, &Key::from_slice(key), None, span)?;
                        self.as_scalar(&value, span)?
                    }
                },
            );
        }
        Ok(column)
    }

    fn sum_column(&mut self, parts: &[(f64, Pattern<'_>)], members: &Members, span: Span) -> Result<Vec<Expr>> {
        let columns = parts.iter().map(|(_, part)| self.column(part, members)).collect::<Result<Vec<_>>>()?;
        let (mut sums, mut terms) = (Vec::with_capacity(members.count), Vec::with_capacity(parts.len() + 1));
        for at in 0..members.count {
            let mut constant = 0.0;
            terms.clear();
            for ((sign, _), column) in parts.iter().zip(&columns) {
                match column[at].as_constant() {
                    Some(value) => constant += sign * value,
                    None => terms.push(column[at].scaled(*sign)),
                }
            }
            sums.push(match terms[..] {
                _ if constant.is_nan() => return Err(irregular()),
                [] => Expr::constant(constant),
                [negated] if parts.len() == 1 => negated,
                _ => {
                    terms.push(Expr::constant(constant));
                    self.graph.sum(&terms, span)
                }
            });
        }
        Ok(sums)
    }
}
