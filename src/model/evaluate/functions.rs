//! Calls of the built-in numeric functions.

use std::sync::LazyLock;
use std::time::{SystemTime, UNIX_EPOCH};

use super::arithmetic::undefined;
use super::{Evaluator, Value};
use crate::graph::{Binary, Expr, Shortening, Unary};
use crate::model::values::random::draw;
use crate::source::{Error, Result, Span};
use crate::syntax::{ELEMENTARY, Expression, Function, Operator, format_number};

pub(super) static OPERATORS: LazyLock<[Unary; ELEMENTARY.len()]> =
    LazyLock::new(|| ELEMENTARY.map(|name| Unary::named(name).expect("the graph has every elementary function")));

impl Evaluator<'_> {
    pub fn call(&mut self, function: Function, arguments: &[Expression], span: Span) -> Result<Value> {
        match (function, arguments) {
            (Function::Elementary(index), [argument]) => self.elementary(OPERATORS[usize::from(index)], argument, span),
            (Function::Round, [argument]) => self.elementary(Unary::Round, argument, span),
            (Function::Trunc, [argument]) => self.elementary(Unary::Trunc, argument, span),
            (Function::Round | Function::Trunc | Function::Precision, [argument, digits]) => {
                self.shorten(function, argument, digits, span).map(Value::Scalar)
            }
            (Function::Atan2, [y, x]) => {
                let (y, x) = (self.evaluate(y)?, self.evaluate(x)?);
                self.zip(&y, &x, span, |model, y, x| Ok(model.graph.binary(Binary::Atan2, y, x, span)))
            }
            (Function::Reduce(reduction), _) => {
                let first = self.machine.operands.len();
                self.for_each_item(arguments, &mut |model, item| model.push_operands(item))?;
                self.reduce(reduction, first, span)
            }
            (Function::Dot, [u, v]) => self.dot(u, v, span),
            (Function::Quad, [x, matrix]) => self.quad(x, matrix, span),
            (Function::Transpose, [matrix]) => self.transpose(matrix),
            (Function::Set(function), _) => self.set_function(function, arguments, span),
            (Function::Text(function), _) => self.text_function(function, arguments, span),
            (Function::Random(distribution), _) => {
                let parameters = arguments.iter().map(|argument| self.number(argument));
                let parameters = parameters.collect::<Result<smallvec::SmallVec<[f64; 2]>>>()?;
                draw(distribution, &parameters, &mut self.catalog.random).map(Value::number).ok_or_else(|| {
                    let shown: Vec<String> = parameters.iter().map(|&parameter| format_number(parameter)).collect();
                    Error::at(span, format!("no random number has the parameters {}", shown.join(", ")))
                })
            }
            _ => Ok(Value::number(SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |age| age.as_secs()) as f64)),
        }
    }

    fn elementary(&mut self, operator: Unary, argument: &Expression, span: Span) -> Result<Value> {
        let value = self.evaluate(argument)?;
        self.zip(&value, &Value::number(0.0), span, |model, operand, _| model.apply_function(operator, operand, span))
    }

    #[inline]
    pub(super) fn apply_function(&mut self, operator: Unary, operand: Expr, span: Span) -> Result<Expr> {
        let result = self.graph.unary(operator, operand, span);
        let is_pole = matches!(operator, Unary::Log | Unary::Log10) && operand.as_constant() == Some(0.0);
        if result.coefficient.is_nan() || is_pole {
            return Err(undefined(format!("{}({})", operator.name(), format_number(operand.coefficient)), span));
        }
        Ok(result)
    }

    /// `round` and `trunc` to some decimal places, and `precision` to some significant digits.
    fn shorten(&mut self, function: Function, argument: &Expression, digits: &Expression, span: Span) -> Result<Expr> {
        let most = i64::from(Shortening::MOST_DIGITS);
        let digits = self.whole_number(digits)?.clamp(-most, most) as i16;
        if function == Function::Precision {
            return Ok(Expr::constant(Shortening::Precision.apply(self.number(argument)?, digits)));
        }
        let operand = self.scalar(argument)?;
        if let (Some(number), 1..) = (operand.as_constant(), digits) {
            let way = if function == Function::Round { Shortening::Round } else { Shortening::Trunc };
            return Ok(Expr::constant(way.apply(number, digits)));
        }
        let scale = Expr::constant(10_f64.powi(digits.abs().into()));
        let [out, back] =
            if digits < 0 { [Operator::Divide, Operator::Multiply] } else { [Operator::Multiply, Operator::Divide] };
        let scaled = self.apply(out, operand, scale, span)?;
        let whole =
            self.graph.unary(if function == Function::Round { Unary::Round } else { Unary::Trunc }, scaled, span);
        self.apply(back, whole, scale, span)
    }
}
