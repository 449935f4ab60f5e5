//! Groups a flat run of operands and operators by precedence.
//!
//! This climbs by hand instead of with pest's Pratt parser, which builds an operand before its prefix: the dummies of
//! `sum {i in I}` must be in scope first, and long sums must stay flat.

use super::{
    Builder, Expression, Form, Link, Operator, Pair, Piecewise, Precedence, Reduction, Relation, Rule, Tokens,
    optional, required, tokens,
};
use crate::source::{Error, Result, Span};

pub(super) fn operator_named(text: &str) -> Option<(Operator, Precedence)> {
    let compare = |relation| (Operator::Compare(relation), Precedence::Comparison);
    Some(match text {
        "+" => (Operator::Add, Precedence::Sum),
        "-" => (Operator::Subtract, Precedence::Sum),
        "*" => (Operator::Multiply, Precedence::Product),
        "/" => (Operator::Divide, Precedence::Product),
        "^" | "**" => (Operator::Power { elementwise: false }, Precedence::Power),
        ".^" => (Operator::Power { elementwise: true }, Precedence::Power),
        ".*" => (Operator::MultiplyElements, Precedence::Product),
        "./" => (Operator::DivideElements, Precedence::Product),
        "div" => (Operator::Quotient, Precedence::Product),
        "mod" => (Operator::Remainder, Precedence::Product),
        "less" => (Operator::Less, Precedence::Sum),
        "&" => (Operator::Concatenate, Precedence::Concatenation),
        ".." => (Operator::To, Precedence::Range),
        "by" => (Operator::By, Precedence::Range),
        "cross" => (Operator::Cross, Precedence::Cross),
        "inter" => (Operator::Intersection, Precedence::Intersection),
        "union" => (Operator::Union, Precedence::Union),
        "diff" => (Operator::Difference, Precedence::Union),
        "symdiff" => (Operator::SymmetricDifference, Precedence::Union),
        "<" => compare(Relation::Below),
        "<=" => compare(Relation::AtMost),
        "=" | "==" => compare(Relation::Equal),
        "<>" | "!=" => compare(Relation::Unequal),
        ">=" => compare(Relation::AtLeast),
        ">" => compare(Relation::Above),
        "and" | "&&" => (Operator::And, Precedence::And),
        "or" | "||" => (Operator::Or, Precedence::Or),
        "complements" => (Operator::Complements, Precedence::Complement),
        "else" => (Operator::Else, Precedence::Else),
        _ if text.ends_with("within") => (Operator::Within { negated: text != "within" }, Precedence::Membership),
        _ if text.ends_with("in") => (Operator::In { negated: text != "in" }, Precedence::Membership),
        _ => return None,
    })
}

impl Precedence {
    fn tighter(self) -> Precedence {
        use Precedence::*;
        [
            Or,
            Or,
            And,
            Comparison,
            Membership,
            Union,
            Intersection,
            Cross,
            Range,
            Concatenation,
            Sum,
            Product,
            Power,
            Power,
        ][self as usize]
    }
}

impl Builder<'_> {
    pub(super) fn expression(&mut self, pair: Pair<'_>) -> Result<Expression> {
        self.whole(&mut tokens(pair))
    }

    /// All the remaining tokens as one expression.
    pub(super) fn whole(&mut self, tokens: &mut Tokens<'_>) -> Result<Expression> {
        let expression = self.climb(tokens, Precedence::Or)?;
        self.end(tokens).map(|()| expression)
    }

    /// The same, or two expressions that are joined by `complements`.
    pub(super) fn constraint(&mut self, pair: Pair<'_>) -> Result<Expression> {
        let tokens = &mut tokens(pair);
        let first = self.climb(tokens, Precedence::Or)?;
        if tokens.next_if(|token| token.as_str() == "complements").is_none() {
            return self.end(tokens).map(|()| first);
        }
        let second = self.whole(tokens)?;
        let span = first.span.to(second.span);
        let links = [
            Link { operator: Operator::Add, operand: first },
            Link { operator: Operator::Complements, operand: second },
        ];
        Ok(Expression { span, form: Form::Chain(Precedence::Complement, links.into()) })
    }

    fn end(&self, tokens: &mut Tokens<'_>) -> Result<()> {
        match tokens.next() {
            None => Ok(()),
            Some(stray) if stray.as_str() == "complements" => {
                Err(Error::at(self.span(&stray), "`complements` stands once in a constraint, between its two halves"))
            }
            Some(stray) => Err(Error::at(self.span(&stray), "this `else` has no `if ... then` before it")
                .with_help("put a branch that holds a comparison in parentheses")),
        }
    }

    /// An expression whose operators bind at least as tightly as `loosest`.
    fn climb(&mut self, tokens: &mut Tokens<'_>, loosest: Precedence) -> Result<Expression> {
        let mut left = self.prefixed(tokens)?;
        while let Some((operator, precedence)) = self.next_operator(tokens)?.filter(|found| found.1 >= loosest) {
            left = self.nested(left.span, |builder| match operator {
                Operator::Power { elementwise } => {
                    tokens.next();
                    let exponent = builder.climb(tokens, Precedence::Power)?;
                    let span = left.span.to(exponent.span);
                    Ok(Expression { span, form: Form::Power { operands: Box::new([left, exponent]), elementwise } })
                }
                _ => builder.chain(left, precedence, tokens),
            })?;
        }
        Ok(left)
    }

    fn next_operator(&self, tokens: &mut Tokens<'_>) -> Result<Option<(Operator, Precedence)>> {
        let Some(token) = tokens.peek() else { return Ok(None) };
        operator_named(token.as_str()).map(Some).ok_or_else(|| {
            Error::at(self.span(token), format!("logical constraints with `{}` are not supported", token.as_str()))
        })
    }

    fn chain(&mut self, first: Expression, level: Precedence, tokens: &mut Tokens<'_>) -> Result<Expression> {
        let mut span = first.span;
        let mut links = Vec::with_capacity(2);
        links.push(Link { operator: Operator::Add, operand: first });
        while let Some((operator, _)) = self.next_operator(tokens)?.filter(|found| found.1 == level) {
            tokens.next();
            let operand = self.climb(tokens, level.tighter())?;
            span = span.to(operand.span);
            links.push(Link { operator, operand });
        }
        let form = match (level, &links[1..]) {
            (
                Precedence::Range,
                [Link { operator: Operator::To, .. }]
                | [Link { operator: Operator::To, .. }, Link { operator: Operator::By, .. }],
            ) => Form::Range(links.into_iter().map(|link| link.operand).collect()),
            (Precedence::Range, _) => return Err(Error::at(span, "a range is written `first..last by step`")),
            (Precedence::Membership, [_, _, ..]) => {
                return Err(Error::at(span, "`in` and `within` cannot be chained; join two tests with `and`"));
            }
            _ => Form::Chain(level, links.into()),
        };
        Ok(Expression { span, form })
    }

    fn prefixed(&mut self, tokens: &mut Tokens<'_>) -> Result<Expression> {
        let token = required(tokens);
        let span = self.span(&token);
        match token.as_rule() {
            Rule::sign => self.nested(span, |builder| builder.signed(token.as_str(), span, tokens)),
            Rule::conditional => self.nested(span, |builder| builder.conditional(token, span, tokens)),
            Rule::iterated => self.nested(span, |builder| builder.scoped(|inner| inner.iterated(token, span, tokens))),
            Rule::piecewise => self.nested(span, |builder| builder.piecewise(token, span, tokens)),
            _ => self.primary(token, span),
        }
    }

    fn signed(&mut self, sign: &str, span: Span, tokens: &mut Tokens<'_>) -> Result<Expression> {
        let is_arithmetic = matches!(sign, "+" | "-");
        let operand = self.climb(tokens, if is_arithmetic { Precedence::Power } else { Precedence::Comparison })?;
        let span = span.to(operand.span);
        let form = match (sign, &operand.form) {
            ("+", _) => operand.form,
            ("-", Form::Constant(atom)) if atom.as_number().is_some() => {
                Form::Constant(super::Atom::number(-atom.to_f64()))
            }
            ("-", _) => Form::Negate(Box::new(operand)),
            _ => Form::Not(Box::new(operand)),
        };
        Ok(Expression { span, form })
    }

    fn conditional(&mut self, head: Pair<'_>, span: Span, tokens: &mut Tokens<'_>) -> Result<Expression> {
        let mut head = super::tokens(head);
        head.next();
        let mut parts = vec![self.expression(required(&mut head))?];
        // A branch ends at a comparison, unless an `else` shows that the comparison is inside it.
        let mut level = Precedence::Union;
        let mut then = self.climb(tokens, level)?;
        while let Some((_, looser)) = self.next_operator(tokens)?.filter(|found| found.1 > Precedence::Else) {
            if !has_free_else(tokens.clone()) {
                break;
            }
            then = self.chain(then, looser, tokens)?;
            level = Precedence::Or;
        }
        parts.push(then);
        if tokens.next_if(|token| token.as_str() == "else").is_some() {
            parts.push(self.climb(tokens, level)?);
        }
        Ok(Expression { span: span.to(parts[parts.len() - 1].span), form: Form::If(parts.into()) })
    }

    fn iterated(&mut self, head: Pair<'_>, span: Span, tokens: &mut Tokens<'_>) -> Result<Expression> {
        let mut head = super::tokens(head);
        let (reduction, level) = match required(&mut head).as_str() {
            "sum" => (Reduction::Sum, Precedence::Product),
            "prod" => (Reduction::Product, Precedence::Product),
            "min" => (Reduction::Min, Precedence::Product),
            "max" => (Reduction::Max, Precedence::Product),
            "norm" => (Reduction::Norm, Precedence::Product),
            "norm1" => (Reduction::Norm1, Precedence::Product),
            "sumsq" => (Reduction::SumOfSquares, Precedence::Product),
            "logsumexp" => (Reduction::LogSumExp, Precedence::Product),
            "count" => (Reduction::Count, Precedence::Product),
            "exists" => (Reduction::Exists, Precedence::And),
            "forall" => (Reduction::ForAll, Precedence::And),
            "setof" => (Reduction::SetOf, Precedence::Concatenation),
            "union" => (Reduction::Union, Precedence::Intersection),
            "inter" => (Reduction::Intersection, Precedence::Cross),
            word => return Err(Error::at(span, format!("logical constraints with `{word}` are not supported"))),
        };
        let indexing = self.indexing(required(&mut head))?;
        let body = self.climb(tokens, level)?;
        Ok(Expression { span: span.to(body.span), form: Form::Iterated(reduction, Box::new(indexing), Box::new(body)) })
    }

    fn piecewise(&mut self, head: Pair<'_>, span: Span, tokens: &mut Tokens<'_>) -> Result<Expression> {
        let mut head = super::tokens(head);
        let breakpoints = self.list(required(&mut head))?;
        optional(&mut head, Rule::semicolon);
        let slopes = self.list(required(&mut head))?;
        let operand = self.prefixed(tokens)?;
        let span = span.to(operand.span);
        let (argument, zero) = match operand.form {
            Form::Tuple(pair) => match <[Expression; 2]>::try_from(pair.into_vec()) {
                Ok([argument, zero]) => (argument, Some(zero)),
                Err(_) => return Err(Error::at(operand.span, "a piecewise-linear term applies to `x` or `(x, zero)`")),
            },
            _ => (operand, None),
        };
        Ok(Expression { span, form: Form::Piecewise(Box::new(Piecewise { breakpoints, slopes, argument, zero })) })
    }
}

/// Whether an `else` follows that no `if` among the same tokens claims.
fn has_free_else(tokens: Tokens<'_>) -> bool {
    /// Looking further ahead would make a long run of conditions quadratic.
    const LOOKAHEAD: usize = 200;
    let mut open = 0;
    for token in tokens.take(LOOKAHEAD) {
        match token.as_rule() {
            Rule::conditional => open += 1,
            Rule::value_operator if token.as_str() == "else" && open == 0 => return true,
            Rule::value_operator if token.as_str() == "else" => open -= 1,
            _ => {}
        }
    }
    false
}
