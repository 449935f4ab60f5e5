//! Evaluates expressions. Variables give their present values, or nodes of a graph while one is being traced.

use std::sync::Arc;

use super::Evaluator;
use crate::graph::{Binary, Expr};
use crate::model::values::{Array, Key};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Expression, Form, Link, Operator, Precedence, Relation, Symbol};

#[derive(Clone, Debug)]
pub enum Value {
    /// A number, or an expression in variables.
    Scalar(Expr),
    Text(Symbol),
    Array(Arc<Array>),
}

impl Value {
    pub fn number(value: f64) -> Value {
        Value::Scalar(Expr::constant(value))
    }
}

impl From<Atom> for Value {
    #[inline]
    fn from(atom: Atom) -> Value {
        atom.as_symbol().map_or(Value::number(atom.to_f64()), Value::Text)
    }
}

impl From<Array> for Value {
    fn from(array: Array) -> Value {
        Value::Array(Arc::new(array))
    }
}

const FALSE: Expr = Expr::constant(0.0);
const TRUE: Expr = Expr::constant(1.0);

pub fn truth(holds: bool) -> Expr {
    if holds { TRUE } else { FALSE }
}

impl Evaluator<'_> {
    #[inline]
    pub fn evaluate(&mut self, expression: &Expression) -> Result<Value> {
        match expression.form {
            Form::Constant(atom) => Ok(atom.into()),
            Form::Dummy(slot) => Ok(self.machine.dummies[self.machine.base + slot].into()),
            _ => self.evaluate_compound(expression),
        }
    }

    fn evaluate_compound(&mut self, expression: &Expression) -> Result<Value> {
        let span = expression.span;
        if self.machine.stack.is_low() {
            return self.deeper(span, |model| model.evaluate_compound(expression));
        }
        match &expression.form {
            Form::Reference(reference) => self.reference(reference, span),
            Form::Chain(Precedence::Sum, links) => self.sum(links, span),
            Form::Chain(Precedence::Product, links) => self.product(links),
            Form::Power { operands, elementwise } => self.power(operands, *elementwise, span),
            Form::Negate(operand) => self.negate(operand, span),
            Form::Call(function, arguments) => self.call(*function, arguments, span),
            Form::If(parts) => self.choose(parts, span),
            Form::Chain(Precedence::Comparison, links) => self.compare_all(links, span).map(Value::Scalar),
            Form::Chain(level @ (Precedence::And | Precedence::Or), links) => self.connect(*level, links, span),
            Form::Not(operand) => self.not(operand, span),
            Form::Chain(Precedence::Membership, links) => {
                self.membership(links).map(|holds| Value::Scalar(truth(holds)))
            }
            Form::Chain(Precedence::Concatenation, links) => self.concatenate(links, span),
            Form::Piecewise(term) => self.piecewise(term, span),
            Form::OptionValue(name) => Ok(Value::Text(self.catalog.option_value(*name))),
            _ if self.catalog.names.is_set(expression) => Err(set_as_value(span)),
            Form::Iterated(reduction, indexing, body) => self.iterated(*reduction, indexing, body, span),
            Form::Builtin(builtin, subscripts, suffix) => self.builtin(*builtin, subscripts, *suffix, span),
            _ => Err(Error::at(span, "expected one value here, not a list")),
        }
    }

    /// A number or an expression in variables.
    #[inline]
    pub fn scalar(&mut self, expression: &Expression) -> Result<Expr> {
        let value = self.evaluate(expression)?;
        self.as_scalar(&value, expression.span)
    }

    #[inline]
    pub fn as_scalar(&self, value: &Value, span: Span) -> Result<Expr> {
        match value {
            Value::Scalar(scalar) => Ok(*scalar),
            _ => Err(self.not_a_number(value, span)),
        }
    }

    #[cold]
    pub fn not_a_number(&self, value: &Value, span: Span) -> Error {
        let symbols = &self.catalog.names.symbols;
        match value {
            Value::Scalar(_) => Error::at(span, "this depends on a variable, but must be known before the solve")
                .with_help("subscripts, sets and their conditions may use only params and indices"),
            Value::Text(text) => Error::at(
                span,
                format!("expected a number, but this is the string {}", symbols.quoted(Atom::symbol(*text))),
            ),
            Value::Array(array) => {
                Error::at(span, format!("expected one value, but this is {}", array.describe(symbols)))
                    .with_help("give it subscripts, or reduce it with sum(...), dot(...) or norm(...)")
            }
        }
    }

    pub fn number(&mut self, expression: &Expression) -> Result<f64> {
        let value = self.evaluate(expression)?;
        self.as_number(&value, expression.span)
    }

    #[inline]
    pub fn as_number(&self, value: &Value, span: Span) -> Result<f64> {
        self.as_scalar(value, span)?.as_constant().ok_or_else(|| self.not_a_number(value, span))
    }

    pub fn whole_number(&mut self, expression: &Expression) -> Result<i64> {
        match self.number(expression)? {
            number if number.fract() == 0.0 => Ok(number as i64),
            number => Err(Error::at(expression.span, format!("expected a whole number, but this is {number}"))),
        }
    }

    /// A number or a string.
    #[inline]
    pub fn atom(&mut self, expression: &Expression) -> Result<Atom> {
        if let Form::Dummy(slot) = expression.form {
            return Ok(self.machine.dummies[self.machine.base + slot]);
        }
        let value = self.evaluate(expression)?;
        self.as_atom(&value, expression.span)
    }

    #[inline]
    pub fn as_atom(&self, value: &Value, span: Span) -> Result<Atom> {
        match value {
            Value::Text(text) => Ok(Atom::symbol(*text)),
            _ => self.as_number(value, span).map(Atom::number),
        }
    }

    #[inline]
    pub fn key(&mut self, parts: &[Expression]) -> Result<Key> {
        let mut key = Key::new();
        for part in parts {
            key.push(self.atom(part)?);
        }
        Ok(key)
    }

    /// A member of a set, which may be a tuple.
    pub fn tuple(&mut self, expression: &Expression) -> Result<Key> {
        match &expression.form {
            Form::Tuple(parts) => self.key(parts),
            _ => self.key(std::slice::from_ref(expression)),
        }
    }

    pub fn holds(&mut self, condition: &Expression) -> Result<bool> {
        Ok(self.number(condition)? != 0.0)
    }

    fn choose(&mut self, parts: &[Expression], span: Span) -> Result<Value> {
        let condition = self.scalar(&parts[0])?;
        if let Some(known) = condition.as_constant() {
            let branch = parts.get(if known != 0.0 { 1 } else { 2 });
            return branch.map_or(Ok(Value::number(0.0)), |branch| self.evaluate(branch));
        }
        let then = self.scalar(&parts[1])?;
        let otherwise = parts.get(2).map_or(Ok(FALSE), |branch| self.scalar(branch))?;
        Ok(Value::Scalar(self.graph.select(condition, then, otherwise, span)))
    }

    fn not(&mut self, operand: &Expression, span: Span) -> Result<Value> {
        let condition = self.scalar(operand)?;
        Ok(Value::Scalar(self.graph.select(condition, FALSE, TRUE, span)))
    }

    fn connect(&mut self, level: Precedence, links: &[Link], span: Span) -> Result<Value> {
        let is_and = level == Precedence::And;
        let mut result = truth(is_and);
        for link in links {
            if self.join_truth(&mut result, is_and, &link.operand, span)? {
                break;
            }
        }
        Ok(Value::Scalar(result))
    }

    /// Joins one more operand by `and` or `or`, and tells whether that decides the result.
    pub fn join_truth(&mut self, result: &mut Expr, is_and: bool, operand: &Expression, span: Span) -> Result<bool> {
        let operand = self.scalar(operand)?;
        let operand = self.graph.select(operand, TRUE, FALSE, span);
        let (then, otherwise) = if is_and { (operand, FALSE) } else { (TRUE, operand) };
        *result = self.graph.select(*result, then, otherwise, span);
        Ok(*result == truth(!is_and))
    }

    /// `a < b <= c` means `a < b and b <= c`.
    fn compare_all(&mut self, links: &[Link], span: Span) -> Result<Expr> {
        let (mut left, mut result) = (self.evaluate(&links[0].operand)?, TRUE);
        for link in &links[1..] {
            let Operator::Compare(relation) = link.operator else { continue };
            let right = self.evaluate(&link.operand)?;
            let holds = self.compare(relation, &left, &right, span)?;
            result = self.graph.select(result, holds, FALSE, span);
            if result == FALSE {
                break;
            }
            left = right;
        }
        Ok(result)
    }

    pub fn compare(&mut self, relation: Relation, left: &Value, right: &Value, span: Span) -> Result<Expr> {
        let (a, b) = match (left, right) {
            (Value::Scalar(a), Value::Scalar(b)) => (*a, *b),
            _ => {
                let order = self.catalog.names.symbols.compare(self.as_atom(left, span)?, self.as_atom(right, span)?);
                return Ok(truth(relation.holds(order, std::cmp::Ordering::Equal)));
            }
        };
        if let (Some(a), Some(b)) = (a.as_constant(), b.as_constant()) {
            return Ok(truth(relation.holds(a, b)));
        }
        let (operator, a, b) = match relation {
            Relation::Below => (Binary::Below, a, b),
            Relation::AtMost => (Binary::AtMost, a, b),
            Relation::Above => (Binary::Below, b, a),
            Relation::AtLeast => (Binary::AtMost, b, a),
            Relation::Equal | Relation::Unequal => (Binary::Equal, a, b),
        };
        let holds = self.graph.binary(operator, a, b, span);
        Ok(if relation == Relation::Unequal { self.graph.select(holds, FALSE, TRUE, span) } else { holds })
    }

    /// Evaluates a list whose items may be indexed, as in `max(0, {i in I} x[i])`.
    pub fn for_each_item(
        &mut self,
        items: &[Expression],
        visit: &mut dyn FnMut(&mut Evaluator<'_>, &Expression) -> Result<()>,
    ) -> Result<()> {
        items.iter().try_for_each(|item| match &item.form {
            _ if self.machine.stack.is_low() && matches!(item.form, Form::Tuple(_)) => {
                Err(Error::at(item.span, "this list is nested beyond the depth limit"))
            }
            Form::Tuple(parts) => self.for_each_item(parts, visit),
            Form::Spread(over, body) => {
                self.for_each(over, &mut |model| model.for_each_item(std::slice::from_ref(body), visit).map(|()| true))
            }
            _ => visit(self, item),
        })
    }
}

#[cold]
pub fn set_as_value(span: Span) -> Error {
    Error::at(span, "expected a value, but this is a set").with_help("the number of its members is card(...)")
}
