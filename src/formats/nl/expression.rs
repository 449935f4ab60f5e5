//! Reads an expression in prefix order into the graph. It keeps its own stack, so any depth is safe.

use std::ffi::CString;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::cursor::Cursor;
use super::imported::Function;
use super::opcode::{Operator, refused_name};
use crate::graph::{Binary, Expr, Graph, Imported, Node, Shortening, Unary};
use crate::source::{Result, Span};

const ZERO: Expr = Expr::constant(0.0);
const ONE: Expr = Expr::constant(1.0);
/// A line of a `.nl` file means nothing to the model's author, so messages name the row instead.
const NOWHERE: Span = Span::NONE;

/// An operator whose operands begin at `first` on the stack of operands, and are complete when it is `full` high.
struct Waiting {
    operator: Operator,
    first: usize,
    full: usize,
}

/// The number of a function, and the texts among its arguments.
type CallSite = (usize, Vec<Option<CString>>);

#[derive(Default)]
pub(super) struct Expressions {
    /// Each defined variable, once its segment has been read.
    pub defined: Vec<Option<Expr>>,
    waiting: Vec<Waiting>,
    operands: Vec<Expr>,
    /// The operands that are texts, each with its place on the stack.
    texts: Vec<(usize, CString)>,
    pub functions: Vec<(String, Function)>,
    /// Equal calls meet in one node only if they share their function.
    bound: FxHashMap<CallSite, Arc<dyn Imported>>,
}

impl Expressions {
    pub fn new(defined_variables: usize) -> Self {
        Self { defined: vec![None; defined_variables], ..Self::default() }
    }

    /// A variable or a defined variable, by its number.
    pub fn reference(&self, cursor: &mut Cursor<'_>, graph: &Graph) -> Result<Expr> {
        let index = cursor.index(graph.variable_count() + self.defined.len(), "a variable's number")?;
        match index.checked_sub(graph.variable_count()) {
            None => Ok(graph.variable(index)),
            Some(at) => self.defined[at]
                .ok_or_else(|| cursor.error(format!("defined variable {index} is used before its definition"))),
        }
    }

    /// `owner` gives the name of the row or the objective, for messages.
    pub fn read(&mut self, cursor: &mut Cursor<'_>, graph: &mut Graph, owner: &dyn Fn() -> String) -> Result<Expr> {
        const WANTED: &str = "the end of an expression";
        loop {
            let leaf = match cursor.letter(WANTED)? {
                b'n' => Some(Expr::constant(cursor.real("a constant")?)),
                b'l' => Some(Expr::constant(cursor.integer("a constant")? as f64)),
                b's' => Some(Expr::constant(cursor.short("a constant")? as f64)),
                b'v' => Some(self.reference(cursor, graph)?),
                b'o' => self.open(cursor, owner).map(|()| None)?,
                b'f' => {
                    let number = cursor.index(self.functions.len(), "a function's number")?;
                    let (first, count) = (self.operands.len(), cursor.count("the number of arguments")?);
                    self.waiting.push(Waiting { operator: Operator::Call(number), first, full: first + count });
                    None
                }
                b'h' if matches!(self.waiting.last(), Some(Waiting { operator: Operator::Call(_), .. })) => {
                    self.texts.push((self.operands.len(), cursor.text()?));
                    Some(ZERO)
                }
                _ => return Err(cursor.error(format!("expected an operator, a variable or a constant in {}", owner()))),
            };
            cursor.end_line()?;
            self.operands.extend(leaf);
            while let Some(Waiting { operator, first, .. }) = self.waiting.pop_if(|top| top.full == self.operands.len())
            {
                let result = match operator {
                    Operator::Call(number) => {
                        self.call(number, first, graph).ok_or("arguments that its imported function does not take")
                    }
                    _ => apply(graph, operator, &self.operands[first..])
                        .ok_or("a variable as a slope, a breakpoint or a number of decimal places"),
                };
                let result = result.map_err(|what| cursor.error(format!("{} has {what}", owner())))?;
                self.operands.truncate(first);
                self.operands.push(result);
            }
            if let Some(whole) = self.operands.pop_if(|_| self.waiting.is_empty()) {
                return Ok(whole);
            }
        }
    }

    /// The arguments are the operands from `first` on.
    fn call(&mut self, number: usize, first: usize, graph: &mut Graph) -> Option<Expr> {
        let mut texts = vec![None; self.operands.len() - first];
        while let Some((at, text)) = self.texts.pop_if(|(at, _)| *at >= first) {
            texts[at - first] = Some(text);
        }
        let reals = self.operands[first..].iter().zip(&texts).filter(|(_, text)| text.is_none());
        let (reals, (name, function)) = (Vec::from_iter(reals.map(|(&real, _)| real)), &self.functions[number]);
        let key = (number, texts);
        if !self.bound.contains_key(&key) {
            self.bound.insert(key.clone(), function.bind(name, &key.1)?);
        }
        Some(graph.call(&self.bound[&key], &reals, NOWHERE))
    }

    fn open(&mut self, cursor: &mut Cursor<'_>, owner: &dyn Fn() -> String) -> Result<()> {
        let code = cursor.integer("an operator's code")?;
        let operator = Operator::with_code(code).ok_or_else(|| match refused_name(code) {
            Some(name) => super::unsupported(cursor.file, &format!("{} uses {name}", owner())),
            None => cursor.error(format!("{} uses operator {code}, which is unknown", owner())),
        })?;
        let count = match operator.operand_count() {
            Some(count) => count,
            None => {
                cursor.end_line()?;
                cursor.count("the number of operands")? * if operator == Operator::PiecewiseLinear { 2 } else { 1 }
            }
        };
        self.waiting.push(Waiting { operator, first: self.operands.len(), full: self.operands.len() + count });
        Ok(())
    }
}

/// `None` if an operand that must be constant is not.
fn apply(graph: &mut Graph, operator: Operator, operands: &[Expr]) -> Option<Expr> {
    let operand = |at: usize| operands.get(at).copied().unwrap_or(ZERO);
    let (a, b) = (operand(0), operand(1));
    Some(match operator {
        Operator::Unary(Unary::Sqrt) if is_sum_of_squares(graph, a) => graph.unary(Unary::Norm, a, NOWHERE),
        Operator::Unary(function) => graph.unary(function, a, NOWHERE),
        Operator::Binary(function) => graph.binary(function, a, b, NOWHERE),
        Operator::Reversed(comparison) => graph.binary(comparison, b, a, NOWHERE),
        Operator::Extreme(function) => graph.reduce(function, operands, NOWHERE),
        Operator::Shorten(way) => {
            let digits = (b.as_constant()? as i16).clamp(-Shortening::MOST_DIGITS, Shortening::MOST_DIGITS);
            graph.unary(Unary::Decimal(way, digits), a, NOWHERE)
        }
        Operator::Logistic => {
            let logarithm = graph.binary(Binary::LogAddExp, ZERO, a.scaled(-1.0), NOWHERE);
            graph.unary(Unary::Exp, logarithm.scaled(-1.0), NOWHERE)
        }
        Operator::SignedPower => {
            let [above, below] = [1.0, -1.0].map(|sign| {
                let base = graph.sum(&[a.scaled(sign)], NOWHERE);
                graph.binary(Binary::Power, base, b, NOWHERE).scaled(sign)
            });
            let is_negative = graph.binary(Binary::Below, a, ZERO, NOWHERE);
            graph.select(is_negative, below, above, NOWHERE)
        }
        Operator::Call(_) => return None,
        Operator::Plus | Operator::Sum => graph.sum(operands, NOWHERE),
        Operator::Minus => graph.difference(a, b, NOWHERE),
        Operator::Negate => a.scaled(-1.0),
        Operator::Less => {
            let excess = graph.difference(a, b, NOWHERE);
            graph.binary(Binary::Max, excess, ZERO, NOWHERE)
        }
        Operator::WholeQuotient => {
            let quotient = graph.quotient(a, b, NOWHERE);
            graph.unary(Unary::Trunc, quotient, NOWHERE)
        }
        Operator::PiecewiseLinear => piecewise_linear(graph, operands)?,
        Operator::If => graph.select(a, b, operand(2), NOWHERE),
        Operator::Unequal => {
            let is_equal = graph.binary(Binary::Equal, a, b, NOWHERE);
            graph.select(is_equal, ZERO, ONE, NOWHERE)
        }
        Operator::Not => graph.select(a, ZERO, ONE, NOWHERE),
        Operator::And | Operator::All => {
            operands.iter().rfold(ONE, |rest, &first| graph.select(first, rest, ZERO, NOWHERE))
        }
        Operator::Or | Operator::Any => {
            operands.iter().rfold(ZERO, |rest, &first| graph.select(first, ONE, rest, NOWHERE))
        }
        Operator::Iff => graph.binary(Binary::Equal, a, b, NOWHERE),
    })
}

/// The format has no norm. Recognizing one gives it a gradient where it vanishes, as `norm` has in a model file.
fn is_sum_of_squares(graph: &Graph, sum: Expr) -> bool {
    let is_square =
        |term: &Expr| term.coefficient > 0.0 && matches!(graph.node(term.node), Node::Unary(Unary::Power(2.0), _));
    match graph.node(sum.node) {
        Node::Sum { constant: 0.0, terms } => sum.coefficient > 0.0 && terms.iter().all(is_square),
        _ => is_square(&sum),
    }
}

/// The function that is 0 at 0: the first slope times `x`, and at each breakpoint a hinge for the change of slope.
fn piecewise_linear(graph: &mut Graph, operands: &[Expr]) -> Option<Expr> {
    let (&x, constants) = operands.split_last()?;
    let constants: Vec<f64> = constants.iter().map(|constant| constant.as_constant()).collect::<Option<_>>()?;
    let mut parts = vec![x.scaled(constants[0])];
    for piece in constants.windows(3).step_by(2) {
        let (change, breakpoint) = (piece[2] - piece[0], piece[1]);
        parts.push(graph.binary(Binary::Max, x, Expr::constant(breakpoint), NOWHERE).scaled(change));
        parts.push(Expr::constant(-change * breakpoint.max(0.0)));
    }
    Some(graph.sum(&parts, NOWHERE))
}
