//! Sums, products, powers and reductions. Arithmetic on known numbers that has no result is refused here, at its place.

use super::expression::truth;
use super::{Evaluator, Value};
use crate::graph::{Binary, Expr, Unary};
use crate::source::{Error, Result, Span};
use crate::syntax::{Expression, Indexing, Link, Operator, Piecewise, Reduction, format_number};

/// A sum being gathered. Its terms in variables wait on the machine's stack of operands.
struct Total {
    constant: f64,
    first_operand: usize,
    vector: Option<Value>,
}

#[cold]
pub fn undefined(what: String, span: Span) -> Error {
    Error::at(span, format!("{what} is undefined"))
}

impl Evaluator<'_> {
    fn begin_total(&self) -> Total {
        Total { constant: 0.0, first_operand: self.machine.operands.len(), vector: None }
    }

    #[inline]
    fn add_to(&mut self, total: &mut Total, sign: f64, term: &Expression) -> Result<()> {
        match self.evaluate(term)? {
            Value::Scalar(scalar) => match scalar.as_constant() {
                Some(constant) => total.constant += sign * constant,
                None => self.machine.operands.push(scalar.scaled(sign)),
            },
            other => {
                let operator = if sign > 0.0 { Operator::Add } else { Operator::Subtract };
                let so_far = total.vector.take().unwrap_or(Value::number(0.0));
                total.vector = Some(self.combine(operator, &so_far, &other, term.span)?);
            }
        }
        Ok(())
    }

    #[inline]
    fn finish_total(&mut self, total: Total, span: Span) -> Result<Value> {
        if total.constant.is_nan() {
            return Err(undefined("Infinity - Infinity".to_owned(), span));
        }
        let mut sum = Expr::constant(total.constant);
        if self.machine.operands.len() > total.first_operand {
            self.machine.operands.push(sum);
            sum = self.graph.sum(&self.machine.operands[total.first_operand..], span);
            self.machine.operands.truncate(total.first_operand);
        }
        match total.vector {
            Some(vector) if sum == Expr::constant(0.0) => Ok(vector),
            Some(vector) => self.combine(Operator::Add, &vector, &Value::Scalar(sum), span),
            None => Ok(Value::Scalar(sum)),
        }
    }

    pub fn sum(&mut self, links: &[Link], span: Span) -> Result<Value> {
        let mut total = self.begin_total();
        for Link { operator, operand } in links {
            match operator {
                Operator::Add => self.add_to(&mut total, 1.0, operand)?,
                Operator::Subtract => self.add_to(&mut total, -1.0, operand)?,
                _ => total = self.take_less(total, operand, span)?,
            }
        }
        self.finish_total(total, span)
    }

    /// `a less b` applies to all of the sum before it.
    #[cold]
    fn take_less(&mut self, total: Total, operand: &Expression, span: Span) -> Result<Total> {
        let (left, right) = (self.finish_total(total, span)?, self.evaluate(operand)?);
        let (result, mut total) = (self.combine(Operator::Less, &left, &right, span)?, self.begin_total());
        match result {
            Value::Scalar(scalar) => self.machine.operands.push(scalar),
            vector => total.vector = Some(vector),
        }
        Ok(total)
    }

    pub fn product(&mut self, links: &[Link]) -> Result<Value> {
        let mut product = self.evaluate(&links[0].operand)?;
        for Link { operator, operand } in &links[1..] {
            let (factor, span) = (self.evaluate(operand)?, links[0].operand.span.to(operand.span));
            product = self.combine(*operator, &product, &factor, span)?;
        }
        Ok(product)
    }

    pub fn power(&mut self, [base, exponent]: &[Expression; 2], elementwise: bool, span: Span) -> Result<Value> {
        let (base, exponent) = (self.evaluate(base)?, self.evaluate(exponent)?);
        self.combine(Operator::Power { elementwise }, &base, &exponent, span)
    }

    pub fn negate(&mut self, operand: &Expression, span: Span) -> Result<Value> {
        let value = self.evaluate(operand)?;
        self.combine(Operator::Multiply, &Value::number(-1.0), &value, span)
    }

    #[inline]
    pub fn combine(&mut self, operator: Operator, left: &Value, right: &Value, span: Span) -> Result<Value> {
        match (left, right) {
            (Value::Scalar(a), Value::Scalar(b)) => self.apply(operator, *a, *b, span).map(Value::Scalar),
            (text @ Value::Text(_), _) | (_, text @ Value::Text(_)) => Err(self.not_a_number(text, span)),
            _ => self.combine_arrays(operator, left, right, span),
        }
    }

    /// An arithmetic operator on two scalars.
    #[inline]
    pub fn apply(&mut self, operator: Operator, a: Expr, b: Expr, span: Span) -> Result<Expr> {
        let graph = &mut self.graph;
        let result = match operator {
            Operator::Multiply | Operator::MultiplyElements => graph.product(a, b, span),
            Operator::Add => graph.sum(&[a, b], span),
            Operator::Subtract => graph.difference(a, b, span),
            Operator::Less => {
                let difference = graph.difference(a, b, span);
                graph.binary(Binary::Max, difference, Expr::constant(0.0), span)
            }
            Operator::Power { .. } => match (a.as_constant(), b.as_constant()) {
                (Some(base), Some(2.0)) => Expr::constant(base * base),
                (Some(0.0), Some(..0.0)) => Expr::constant(f64::NAN),
                _ => graph.power(a, b, span),
            },
            _ if b.as_constant() == Some(0.0) => return Err(Error::at(span, "division by zero")),
            Operator::Remainder => graph.binary(Binary::Mod, a, b, span),
            Operator::Quotient => {
                let quotient = graph.quotient(a, b, span);
                graph.unary(Unary::Trunc, quotient, span)
            }
            _ => graph.quotient(a, b, span),
        };
        if result.coefficient.is_nan() { Err(undefined_operation(operator, a, b, span)) } else { Ok(result) }
    }

    pub fn iterated(&mut self, reduction: Reduction, over: &Indexing, body: &Expression, span: Span) -> Result<Value> {
        match reduction {
            Reduction::Sum => {
                if let Some(sum) = self.sum_of_family(over, body, span) {
                    return Ok(Value::Scalar(sum));
                }
                let mut total = self.begin_total();
                self.for_each(over, &mut |model| model.add_to(&mut total, 1.0, body).map(|()| true))?;
                self.finish_total(total, span)
            }
            Reduction::Exists | Reduction::ForAll => {
                let is_and = reduction == Reduction::ForAll;
                let mut result = truth(is_and);
                self.for_each(over, &mut |model| Ok(!model.join_truth(&mut result, is_and, body, span)?))?;
                Ok(Value::Scalar(result))
            }
            _ => {
                let first = self.machine.operands.len();
                self.for_each(over, &mut |model| model.push_operands(body).map(|()| true))?;
                self.reduce(reduction, first, span)
            }
        }
    }

    /// Puts a scalar, or every entry of a vector, on the stack of operands.
    pub fn push_operands(&mut self, expression: &Expression) -> Result<()> {
        match self.evaluate(expression)? {
            Value::Array(array) => {
                let array = self.dense(&array, expression.span)?;
                self.machine.operands.extend((0..array.len()).map(|index| array.entry(index)));
            }
            value => {
                let scalar = self.as_scalar(&value, expression.span)?;
                self.machine.operands.push(scalar);
            }
        }
        Ok(())
    }

    /// Takes the operands from `first` on off the stack, and reduces them to one.
    pub fn reduce(&mut self, reduction: Reduction, first: usize, span: Span) -> Result<Value> {
        let (graph, operands) = (&mut self.graph, &mut self.machine.operands[first..]);
        for operand in operands.iter_mut() {
            match reduction {
                Reduction::Norm1 => *operand = graph.unary(Unary::Abs, *operand, span),
                Reduction::Count => *operand = graph.select(*operand, truth(true), truth(false), span),
                _ => break,
            }
        }
        let result = match reduction {
            Reduction::Product => graph.reduce(Binary::Product, operands, span),
            Reduction::Min => graph.reduce(Binary::Min, operands, span),
            Reduction::Max => graph.reduce(Binary::Max, operands, span),
            Reduction::LogSumExp => graph.reduce(Binary::LogAddExp, operands, span),
            Reduction::Norm => graph.norm(operands, span),
            Reduction::SumOfSquares => graph.sum_of_squares(operands, span),
            _ => graph.sum(operands, span),
        };
        self.machine.operands.truncate(first);
        if result.coefficient.is_nan() {
            return Err(undefined("this combination of infinite values".to_owned(), span));
        }
        Ok(Value::Scalar(result))
    }

    /// The function with these slopes between the breakpoints, written with `max` so that its convexity shows.
    pub fn piecewise(&mut self, term: &Piecewise, span: Span) -> Result<Value> {
        let (breakpoints, slopes) = (self.numbers(&term.breakpoints)?, self.numbers(&term.slopes)?);
        if slopes.len() != breakpoints.len() + 1 {
            let (points, wanted, given) = (breakpoints.len(), breakpoints.len() + 1, slopes.len());
            return Err(Error::at(span, format!("{points} breakpoints need {wanted} slopes, but there are {given}")));
        }
        if let Some(pair) = breakpoints.windows(2).find(|pair| pair[0] > pair[1]) {
            return Err(Error::at(span, format!("breakpoints must ascend, but {} comes before {}", pair[0], pair[1])));
        }
        let argument = self.scalar(&term.argument)?;
        let zero = term.zero.as_ref().map_or(Ok(0.0), |zero| self.number(zero))?;
        let passed = breakpoints.iter().take_while(|&&point| point == f64::NEG_INFINITY).count();
        let mut terms = vec![argument.scaled(slopes[passed]), Expr::constant(-slopes[passed] * zero)];
        for (&point, pair) in breakpoints.iter().zip(slopes.windows(2)).filter(|(point, _)| point.is_finite()) {
            let (hinge, bend) = (self.apply(Operator::Less, argument, Expr::constant(point), span)?, pair[1] - pair[0]);
            terms.extend([hinge.scaled(bend), Expr::constant(-bend * (zero - point).max(0.0))]);
        }
        Ok(Value::Scalar(self.graph.sum(&terms, span)))
    }

    fn numbers(&mut self, items: &[Expression]) -> Result<Vec<f64>> {
        let mut numbers = Vec::new();
        self.for_each_item(items, &mut |model, item| model.number(item).map(|number| numbers.push(number)))?;
        Ok(numbers)
    }
}

#[cold]
fn undefined_operation(operator: Operator, a: Expr, b: Expr, span: Span) -> Error {
    let sign = match operator {
        Operator::Power { .. } => "^",
        Operator::Add => " + ",
        Operator::Subtract | Operator::Less => " - ",
        Operator::Multiply | Operator::MultiplyElements => " * ",
        Operator::Remainder => " mod ",
        _ => " / ",
    };
    let [a, b] = [a, b].map(|operand| match operand.coefficient {
        negative @ ..0.0 => format!("({})", format_number(negative)),
        other => format_number(other),
    });
    undefined(format!("{a}{sign}{b}"), span)
}
