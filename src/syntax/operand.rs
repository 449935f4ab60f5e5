//! Numbers, names, calls and parentheses, with each name resolved.

use std::sync::Arc;

use super::atom::unquote;
use super::{
    Atom, Builder, Builtin, Expression, Form, Function, INNER_WORDS, Kind, Pair, RELAX, Reference, Rule,
    STATEMENT_WORDS, SUFFIXES, SetFunction, Subscripted, Suffix, Symbol, Tokens, counted, nearest, optional,
    parse_number, required, tokens,
};
use crate::source::{Error, Result, Span};

impl Builder<'_> {
    pub(super) fn primary(&mut self, token: Pair<'_>, span: Span) -> Result<Expression> {
        let form = match token.as_rule() {
            Rule::number => Form::Constant(Atom::number(parse_number(token.as_str()).unwrap_or(f64::NAN))),
            Rule::string => self.text(&unquote(token.as_str())),
            Rule::bare_path | Rule::option_text => self.text(token.as_str()),
            Rule::option_value => Form::OptionValue(self.names.symbols.intern(&token.as_str()[1..])),
            Rule::name => self.text(token.as_str()),
            Rule::bare_interval => self.interval(token, false)?,
            Rule::card => {
                let set = self.primary(required(&mut tokens(token)), span)?;
                Form::Call(Function::Set(SetFunction::Card), Box::new([set]))
            }
            Rule::reference => return self.reference(token),
            Rule::braces => self.nested(span, |builder| builder.scoped(|inner| inner.braces(token)))?,
            Rule::expression | Rule::value => return self.expression(token),
            _ => self.group(token)?,
        };
        Ok(Expression { span, form })
    }

    fn text(&mut self, text: &str) -> Form {
        Form::Constant(Atom::symbol(self.names.symbols.intern(text)))
    }

    fn group(&mut self, token: Pair<'_>) -> Result<Form> {
        let mut parts = self.list(token)?.into_vec();
        Ok(if parts.len() == 1 { parts.remove(0).form } else { Form::Tuple(parts.into()) })
    }

    /// The expressions inside a pair, each perhaps with an indexing before it.
    pub(super) fn list(&mut self, pair: Pair<'_>) -> Result<Box<[Expression]>> {
        self.nested(self.span(&pair), |builder| {
            let items = pair
                .into_inner()
                .filter(|item| !matches!(item.as_rule(), Rule::close_bracket | Rule::close_parenthesis));
            items.map(|item| builder.item(item)).collect()
        })
    }

    pub(super) fn item(&mut self, item: Pair<'_>) -> Result<Expression> {
        if item.as_rule() == Rule::expression {
            return self.expression(item);
        }
        let (span, mut tokens) = (self.span(&item), tokens(item));
        self.scoped(|builder| {
            let over = builder.over(&mut tokens)?;
            let body = match tokens.peek().map(Pair::as_rule) {
                Some(Rule::expression) => builder.expression(required(&mut tokens))?,
                _ => builder.whole(&mut tokens)?,
            };
            Ok(match over {
                Some(over) => Expression { span, form: Form::Spread(Box::new(over), Box::new(body)) },
                None => body,
            })
        })
    }

    pub(super) fn reference(&mut self, pair: Pair<'_>) -> Result<Expression> {
        let mut tokens = tokens(pair);
        let word = required(&mut tokens);
        if word.as_rule() == Rule::interval {
            return self.named_interval(word);
        }
        let mut span = self.span(&word);
        if let Some(arguments) = optional(&mut tokens, Rule::arguments) {
            let whole = span.to(self.span(&arguments));
            return Ok(Expression { span: whole, form: self.call(word.as_str(), span, arguments)? });
        }
        let name = self.intern(&word);
        if let Some(slot) = self.slot_of(name) {
            return match tokens.next() {
                None => Ok(Expression { span, form: Form::Dummy(slot) }),
                Some(_) => Err(Error::at(
                    span,
                    format!("{} is an index here, so it takes no subscript or suffix", word.as_str()),
                )),
            };
        }
        let signature = self.names.signature(name);
        let builtin = if signature.is_none() { Builtin::named(word.as_str()) } else { None };
        if signature.is_none() && builtin.is_none() {
            return match word.as_str() {
                "Infinity" => Ok(Expression { span, form: Form::Constant(Atom::number(f64::INFINITY)) }),
                "to_come" | "net_in" if self.row_arity.is_some() => Ok(self.to_come(span)),
                "net_out" if self.row_arity.is_some() => {
                    Ok(Expression { span, form: Form::Negate(Box::new(self.to_come(span))) })
                }
                unknown => Err(self.unknown(unknown, span)),
            };
        }
        let (subscripts, suffix) = self.subscripts_and_suffix(&mut tokens, &mut span)?;
        if let Some(builtin) = builtin {
            return Ok(Expression { span, form: Form::Builtin(builtin, subscripts, suffix) });
        }
        let arity = signature.map_or(0, |signature| usize::from(signature.arity));
        let is_open = signature.is_some_and(|signature| signature.is_open);
        self.has_arrays |= subscripts.is_empty() && (arity > 0 || is_open);
        if !subscripts.is_empty() && subscripts.len() != arity && !is_open {
            let (name, given) = (word.as_str(), subscripts.len());
            return Err(Error::at(span, format!("{name} takes {}, but is given {given}", counted(arity, "subscript"))));
        }
        self.uses.push(name);
        Ok(Expression { span, form: Form::Reference(Reference { name, subscripts, suffix }) })
    }

    fn subscripts_and_suffix(
        &mut self,
        tokens: &mut Tokens<'_>,
        span: &mut Span,
    ) -> Result<(Box<[Expression]>, Option<Suffix>)> {
        let (mut subscripts, mut suffix) = (Box::default(), None);
        for token in tokens {
            *span = span.to(self.span(&token));
            match token.as_rule() {
                Rule::subscripts => subscripts = self.list(token)?,
                _ => suffix = Some(self.suffix(&token)?),
            }
        }
        // `x[(i,j)]` is `x[i,j]`.
        if let [Expression { form: Form::Tuple(parts), .. }] = &mut *subscripts {
            subscripts = std::mem::take(parts);
        }
        Ok((subscripts, suffix))
    }

    fn suffix(&mut self, token: &Pair<'_>) -> Result<Suffix> {
        let word = &token.as_str()[1..];
        if word == RELAX {
            self.names.declare_suffix(word);
        }
        let declared = self.names.symbols.find(word).filter(|symbol| self.names.suffixes.contains(symbol));
        let known = SUFFIXES.iter().find(|entry| entry.0 == word).map(|entry| entry.1);
        known.or(declared.map(Suffix::Declared)).ok_or_else(|| {
            let error = Error::at(self.span(token), format!("there is no suffix .{word}"));
            match nearest(word, SUFFIXES.iter().map(|entry| entry.0)) {
                Some(near) => error.followed_by(&format!("; did you mean .{near}?")),
                None => error
                    .with_help("variables have .val, .lb, .ub and .rc; constraints .body, .lb, .ub, .slack and .dual"),
            }
        })
    }

    pub(super) fn slot_of(&self, name: Symbol) -> Option<usize> {
        self.scope.iter().rposition(|dummy| dummy.name == Some(name))
    }

    /// A name that must have been declared.
    pub(super) fn declared(&mut self, word: &Pair<'_>) -> Result<Symbol> {
        let name = self.intern(word);
        self.names.signature(name).map(|_| name).ok_or_else(|| self.unknown(word.as_str(), self.span(word)))
    }

    fn unknown(&mut self, word: &str, span: Span) -> Error {
        if Function::named(word).is_some() {
            let error = Error::at(span, format!("{word} is a function, and is not declared as anything else"));
            return error.with_help(format!("call it as {word}(...)"));
        }
        self.names.missed = true;
        if STATEMENT_WORDS.contains(&word) || INNER_WORDS.contains(&word) {
            return Error::at(span, format!("expected an expression, found `{word}`"));
        }
        let dummies = self.scope.iter().filter_map(|dummy| dummy.name).map(|name| self.names.symbols.text(name));
        let error = self.names.unknown(word, span, dummies.chain(["Infinity"]));
        match word {
            "pi" | "Pi" | "PI" => error.with_help(format!("declare it: param {word} := 4*atan(1);")),
            "inf" | "Inf" | "INF" => error.with_help("write Infinity"),
            "i" | "j" | "k" | "t" => error.with_help(
                "an index is known only inside its `sum` or declaration; the body of a `sum` ends at the next + or -",
            ),
            _ => error,
        }
    }

    fn call(&mut self, word: &str, span: Span, arguments: Pair<'_>) -> Result<Form> {
        let Some((function, fewest, most)) = Function::named(word) else { return Err(self.not_a_function(word, span)) };
        let mut arguments = self.list(arguments)?.into_vec();
        if !(fewest..=most).contains(&arguments.len()) {
            let wanted = match most - fewest {
                0 => counted(most, "argument"),
                1 | 2 => format!("{fewest} to {most} arguments"),
                _ => format!("at least {}", counted(fewest, "argument")),
            };
            return Err(Error::at(span, format!("{word} takes {wanted}, but is given {}", arguments.len())));
        }
        self.is_random |= matches!(function, Function::Random(_));
        if let Function::Set(SetFunction::Ord { .. } | SetFunction::Step { .. }) = function
            && !arguments.get(1).is_some_and(|second| self.is_set(second))
        {
            let set = match arguments[0].form {
                Form::Dummy(slot) => self.scope[slot].set.as_ref().map(Arc::clone),
                _ => None,
            };
            let set = set.ok_or_else(|| {
                Error::at(span, format!("{word} needs to know the set here"))
                    .with_help(format!("write {word}(member, SET)"))
            })?;
            arguments.insert(1, Expression { span: set.span, form: Form::SetOfDummy(set) });
        }
        Ok(Form::Call(function, arguments.into()))
    }

    fn not_a_function(&self, word: &str, span: Span) -> Error {
        let signature = self.names.symbols.find(word).and_then(|name| self.names.signature(name));
        if let Some(signature) = signature {
            let error = Error::at(span, format!("{word} is a {}, not a function", signature.kind.noun()));
            return match (signature.arity, signature.kind) {
                (0, Kind::Param | Kind::Variable) => error.with_help(format!("to multiply, write {word}*(...)")),
                _ => error.with_help(format!("subscripts go in square brackets: {word}[...]")),
            };
        }
        let error = Error::at(span, format!("there is no function {word}"));
        match (word, nearest(word, Function::names())) {
            ("ln", _) => error.followed_by("; the natural logarithm is log"),
            ("pow" | "power" | "sqr", _) => error.followed_by("; a power is written x^2"),
            (_, Some(near)) => error.followed_by(&format!("; did you mean {near}?")),
            _ => error,
        }
    }

    /// `interval [a, b]` or `integer [a, b]`, unless the model has declared that word.
    fn named_interval(&mut self, pair: Pair<'_>) -> Result<Expression> {
        let (span, mut tokens) = (self.span(&pair), tokens(pair));
        let word = required(&mut tokens);
        let name = self.intern(&word);
        let form = match self.interval(required(&mut tokens), word.as_str() == "integer")? {
            Form::Interval { ends, .. } if self.names.signature(name).is_some() => {
                self.uses.push(name);
                Form::Reference(Reference { name, subscripts: ends, suffix: None })
            }
            interval => interval,
        };
        Ok(Expression { span, form })
    }

    fn interval(&mut self, pair: Pair<'_>, integer: bool) -> Result<Form> {
        let (span, mut tokens) = (self.span(&pair), tokens(pair));
        let open_below = required(&mut tokens).as_str() == "(";
        let mut end = |builder: &mut Self| builder.nested(span, |inner| inner.expression(required(&mut tokens)));
        let ends = Box::new([end(self)?, end(self)?]);
        Ok(Form::Interval { ends, open: [open_below, required(&mut tokens).as_str() == ")"], integer })
    }

    pub(super) fn to_come(&self, span: Span) -> Expression {
        let subscripts = (0..self.row_arity.unwrap_or(0)).map(|slot| Expression { span, form: Form::Dummy(slot) });
        Expression { span, form: Form::Builtin(Builtin::ToCome, subscripts.collect(), None) }
    }

    pub(super) fn subscripted(&mut self, pair: Pair<'_>) -> Result<Subscripted> {
        let (mut span, mut tokens) = (self.span(&pair), tokens(pair));
        let name = self.intern(&required(&mut tokens));
        Ok(Subscripted { name, subscripts: self.subscripts_and_suffix(&mut tokens, &mut span)?.0, span })
    }
}
