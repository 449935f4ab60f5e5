//! Declarations of sets, params, variables, objectives, constraints and checks.

use std::sync::Arc;

use super::expression::operator_named;
use super::{
    Atom, Builder, Column, Declaration, Expression, Form, Kind, Link, MOST_DIMENSIONS, Operator, Order, Pair,
    Precedence, Reduction, Relation, Rule, Signature, Symbol, Tokens, Values, optional, required, tokens,
};
use crate::source::{Error, Result, Span};

impl Builder<'_> {
    pub(super) fn declaration(&mut self, pair: Pair<'_>) -> Result<Arc<Declaration>> {
        (self.uses, self.is_random, self.has_arrays) = (Vec::new(), false, false);
        let mut declaration = self.apart(|builder| builder.head_and_body(pair))?;
        self.uses.drain(..declaration.domain_uses);
        declaration.uses.append(distinct(&mut self.uses));
        (declaration.is_random, declaration.has_arrays) = (self.is_random, self.has_arrays);
        self.announce(&declaration);
        self.refuse_misplaced_variables(&declaration)?;
        Ok(Arc::new(declaration))
    }

    fn head_and_body(&mut self, pair: Pair<'_>) -> Result<Declaration> {
        let (span, rule, mut tokens) = (self.span(&pair), pair.as_rule(), tokens(pair));
        let keyword = if rule == Rule::plain_constraint { None } else { tokens.next() };
        let kind = match keyword.as_ref().map(Pair::as_str) {
            Some("set") => Kind::Set,
            Some("param") => Kind::Param,
            Some("var" | "arc") => Kind::Variable,
            Some("minimize" | "maximize") => Kind::Objective,
            Some("check") => Kind::Check,
            _ => Kind::Constraint,
        };
        let maximize = keyword.as_ref().is_some_and(|word| word.as_str() == "maximize");
        let word = tokens
            .next_if(|token| matches!(token.as_rule(), Rule::name | Rule::numbered_name))
            .or(keyword)
            .expect("the grammar gives a name or a keyword");
        optional(&mut tokens, Rule::string);
        let indexing = optional(&mut tokens, Rule::braces).map(|braces| self.indexing(braces)).transpose()?;
        let mut declaration = Declaration {
            kind,
            name: self.intern(&word),
            name_span: self.span(&word),
            span,
            indexing: indexing.map(Box::new),
            definition: None,
            default: None,
            restrictions: Vec::new(),
            columns: Vec::new(),
            suffixes: Vec::new(),
            values: Values::Real,
            maximize,
            dimension: 0,
            order: None,
            uses: distinct(&mut self.uses).clone(),
            domain_uses: self.uses.len(),
            is_random: false,
            has_arrays: false,
        };
        self.announce(&declaration);
        self.row_arity = matches!(kind, Kind::Constraint | Kind::Objective).then(|| declaration.arity());
        self.body(&mut declaration, tokens)?;
        if rule == Rule::node && declaration.definition.is_none() {
            declaration.definition = Some(self.balance(declaration.name_span));
        }
        self.row_arity = None;
        declaration.dimension = declaration.dimension.max(1);
        Ok(declaration)
    }

    /// `net_in = 0`, which a node means if it says nothing.
    fn balance(&self, span: Span) -> Expression {
        let zero = Expression { span, form: Form::Constant(Atom::number(0.0)) };
        let links = [
            Link { operator: Operator::Add, operand: self.to_come(span) },
            Link { operator: Operator::Compare(Relation::Equal), operand: zero },
        ];
        Expression { span, form: Form::Chain(Precedence::Comparison, links.into()) }
    }

    /// Makes the name known at once, since a definition may refer to its own earlier entries.
    fn announce(&mut self, declaration: &Declaration) {
        if declaration.kind != Kind::Check {
            let (arity, dimension) = (declaration.arity() as u8, declaration.dimension.max(1) as u8);
            let kind = declaration.kind;
            let is_open =
                declaration.has_arrays && (kind == Kind::Constraint || arity == 0 && declaration.definition.is_some());
            self.names.set_signature(declaration.name, Some(Signature { kind, arity, dimension, is_open }));
        }
    }

    fn body(&mut self, declaration: &mut Declaration, parts: Tokens<'_>) -> Result<()> {
        for part in parts {
            match part.as_rule() {
                Rule::attribute => self.attribute(declaration, part)?,
                Rule::suffix_phrase => declaration.suffixes.push(self.suffix_phrase(part)?),
                Rule::start_dual => declaration.default = Some(self.expression(required(&mut tokens(part)))?),
                Rule::expression if declaration.kind == Kind::Constraint => {
                    declaration.definition = Some(self.constraint(part)?)
                }
                Rule::expression => declaration.definition = Some(self.expression(part)?),
                _ => {}
            }
        }
        match (declaration.kind, &declaration.definition) {
            (Kind::Constraint, Some(relation)) => check_relation(relation),
            (Kind::Objective, Some(Expression { span, form: Form::Chain(Precedence::Comparison, _) })) => {
                Err(Error::at(*span, "an objective is an expression, not a comparison")
                    .with_help("state the comparison in a constraint of its own"))
            }
            _ => Ok(()),
        }
    }

    fn attribute(&mut self, declaration: &mut Declaration, attribute: Pair<'_>) -> Result<()> {
        let mut tokens = tokens(attribute);
        let word = required(&mut tokens);
        let (text, span, kind) = (word.as_str(), self.span(&word), declaration.kind);
        let misplaced = || Error::at(span, format!("`{text}` does not apply to a {}", kind.noun()));
        match (word.as_rule(), kind, text) {
            (Rule::order, Kind::Set, _) => declaration.order = Some(Box::new(self.order(word)?)),
            (Rule::flag, Kind::Param | Kind::Variable, "integer") => declaration.values = Values::Integer,
            (Rule::flag, Kind::Param | Kind::Variable, "binary" | "logical") => declaration.values = Values::Binary,
            (Rule::flag, Kind::Param, _) => declaration.values = Values::Symbolic,
            (Rule::column, Kind::Variable, _) => declaration.columns.push(self.scoped(|inner| inner.column(word))?),
            (Rule::suffix_phrase, Kind::Variable, _) => declaration.suffixes.push(self.suffix_phrase(word)?),
            (Rule::flag | Rule::order | Rule::column | Rule::suffix_phrase, ..) => return Err(misplaced()),
            _ => {
                let value = required(&mut tokens);
                let value = self.primary(value.clone(), self.span(&value))?;
                if kind == Kind::Set {
                    self.note_dimension(declaration, text, &value)?;
                }
                return place(declaration, text, span, value).ok_or_else(misplaced)?;
            }
        }
        Ok(())
    }

    fn column(&mut self, column: Pair<'_>) -> Result<Column> {
        let tokens = &mut tokens(column);
        let (head, over, row) = (required(tokens).as_str(), self.over(tokens)?, required(tokens));
        let name = self.declared(&required(&mut super::tokens(row.clone())))?;
        let (row, kind) = (self.subscripted(row)?, if head == "obj" { Kind::Objective } else { Kind::Constraint });
        if self.names.signature(name).is_some_and(|found| found.kind != kind) {
            return Err(Error::at(row.span, format!("`{head}` needs the name of {} here", kind.with_article())));
        }
        self.uses.push(name);
        let coefficient = tokens.next().map(|value| self.expression(value)).transpose()?;
        if coefficient.is_none() && matches!(head, "coeff" | "obj") {
            return Err(Error::at(row.span, format!("`{head}` needs a coefficient after this name")));
        }
        Ok(Column { over, row, coefficient, is_outflow: head == "from" })
    }

    fn suffix_phrase(&mut self, phrase: Pair<'_>) -> Result<(Symbol, Expression)> {
        let tokens = &mut tokens(phrase);
        tokens.next();
        let name = self.names.declare_suffix(required(tokens).as_str());
        Ok((name, self.expression(required(tokens))?))
    }

    fn note_dimension(&mut self, declaration: &mut Declaration, word: &str, value: &Expression) -> Result<()> {
        let dimension = match (word, &value.form) {
            ("dimen", Form::Constant(atom)) if atom.to_f64().fract() == 0.0 && atom.to_f64() >= 1.0 => {
                atom.to_f64() as usize
            }
            ("dimen", _) => return Err(Error::at(value.span, "`dimen` takes a whole number, such as 2")),
            _ if self.is_set(value) => self.names.dimension(value),
            _ => {
                return Err(Error::at(value.span, "expected a set here")
                    .with_help("list members in braces, as {1, 2, 3}; a bare list belongs after `data;`"));
            }
        };
        if dimension > MOST_DIMENSIONS {
            return Err(Error::at(value.span, format!("this is over the limit of {MOST_DIMENSIONS} dimensions")));
        }
        if dimension != 0 && declaration.dimension != 0 && dimension != declaration.dimension {
            let message =
                format!("this has dimension {dimension}, but the set has dimension {}", declaration.dimension);
            return Err(Error::at(value.span, message));
        }
        declaration.dimension = declaration.dimension.max(dimension);
        self.announce(declaration);
        Ok(())
    }

    fn order(&mut self, order: Pair<'_>) -> Result<Order> {
        let mut tokens = tokens(order);
        let circular = required(&mut tokens).as_str() == "circular";
        optional(&mut tokens, Rule::by_word);
        let reversed = optional(&mut tokens, Rule::reversed).is_some();
        Ok(Order { circular, reversed, by: tokens.next().map(|set| self.expression(set)).transpose()? })
    }

    /// Sets, params and bounds are data, so they would silently freeze a variable at its present value.
    fn refuse_misplaced_variables(&self, declaration: &Declaration) -> Result<()> {
        let is_variable = |name: Symbol| self.names.signature(name).is_some_and(|found| found.kind == Kind::Variable);
        let (definition, help) = match declaration.kind {
            _ if !declaration.uses.iter().any(|&name| is_variable(name)) => return Ok(()),
            Kind::Set | Kind::Param => {
                (declaration.definition.as_ref(), "to name an expression in variables, write `var NAME = ...`")
            }
            Kind::Variable => {
                (None, "a bound that moves with another variable is a constraint: write it after `subject to`")
            }
            _ => return Ok(()),
        };
        let mut found = None;
        for part in declaration.restrictions.iter().map(|link| &link.operand).chain(definition) {
            part.walk(|inner| match &inner.form {
                Form::Reference(reference) if reference.suffix.is_none() && is_variable(reference.name) => {
                    found = Some((reference.name, inner.span));
                }
                _ => {}
            });
        }
        let Some((variable, span)) = found else { return Ok(()) };
        let (variable, name) = (self.names.symbols.text(variable), self.names.symbols.text(declaration.name));
        let subject = if declaration.kind == Kind::Variable { "a bound of" } else { declaration.kind.noun() };
        Err(Error::at(span, format!("{subject} {name} cannot depend on the variable {variable}")).with_help(help))
    }
}

fn distinct(names: &mut Vec<Symbol>) -> &mut Vec<Symbol> {
    names.sort_unstable_by_key(|name| name.index());
    names.dedup();
    names
}

/// Files an attribute's value where it belongs. `None` means that the kind has no such attribute.
fn place(declaration: &mut Declaration, word: &str, span: Span, value: Expression) -> Option<Result<()>> {
    let slot = match (declaration.kind, word) {
        (Kind::Set, "dimen") => return Some(Ok(())),
        (Kind::Variable, ":=") | (_, "default") => &mut declaration.default,
        (_, ":=" | "=") => &mut declaration.definition,
        (Kind::Variable, "<" | ">") => {
            let error = Error::at(span, format!("a bound cannot be strict; write `{word}=`"));
            return Some(
                Err(error.with_help("to keep a variable off a value, move the bound a little, as in >= 1e-8")),
            );
        }
        (Kind::Set, "within" | "in") => {
            declaration.restrictions.push(Link { operator: Operator::Within { negated: false }, operand: value });
            return Some(Ok(()));
        }
        (Kind::Param, "within") => return place(declaration, "in", span, value),
        (Kind::Param, _) | (Kind::Variable, "<=" | ">=" | "==" | "in") if !matches!(word, "within" | "dimen") => {
            declaration.restrictions.push(Link { operator: operator_named(word)?.0, operand: value });
            return Some(Ok(()));
        }
        _ => return None,
    };
    // A variable may have both `default` and `:=`, and then `:=` counts.
    if declaration.kind == Kind::Variable && slot.is_some() && word != "=" {
        if word == ":=" {
            *slot = Some(value);
        }
        return Some(Ok(()));
    }
    let is_repeated = slot.replace(value).is_some();
    Some(if is_repeated { Err(Error::at(span, format!("this declaration has a second `{word}`"))) } else { Ok(()) })
}

fn check_relation(relation: &Expression) -> Result<()> {
    let fail = |message: &str| Err(Error::at(relation.span, message));
    let links = match &relation.form {
        Form::Chain(Precedence::Complement, sides) => return check_pair(sides, relation.span),
        Form::Chain(Precedence::Comparison, links) => &links[1..],
        Form::Chain(Precedence::Or | Precedence::And | Precedence::Membership, _)
        | Form::Iterated(Reduction::Exists | Reduction::ForAll, ..)
        | Form::Not(_) => return fail("logical constraints are not supported; each constraint is one relation"),
        Form::If(parts) if matches!(parts[1].form, Form::Chain(Precedence::Comparison, _)) => {
            return fail("logical constraints are not supported; put the condition in the indexing, as in {if n > 0}");
        }
        _ => return fail("a constraint needs `<=`, `>=` or `=`"),
    };
    let is = |link: &Link, relation| link.operator == Operator::Compare(relation);
    match links {
        _ if links.iter().any(|link| is(link, Relation::Below) || is(link, Relation::Above)) => {
            fail("a constraint cannot be strict; write `<=` or `>=`")
        }
        _ if links.iter().any(|link| is(link, Relation::Unequal)) => {
            fail("logical constraints with `!=` are not supported")
        }
        [_] => Ok(()),
        [first, second] if first.operator == second.operator && !is(first, Relation::Equal) => Ok(()),
        _ => fail("a double inequality is written `low <= body <= high` or `high >= body >= low`"),
    }
}

/// A pair has two inequalities in all, and an equality counts as two.
fn check_pair(sides: &[Link], span: Span) -> Result<()> {
    let mut inequalities = 0;
    for side in sides.iter().map(|side| &side.operand).filter(|side| !side.comparisons().is_empty()) {
        check_relation(side)?;
        let count = |link: &Link| if link.operator == Operator::Compare(Relation::Equal) { 2 } else { 1 };
        inequalities += side.comparisons()[1..].iter().map(count).sum::<usize>();
    }
    if inequalities == 2 {
        return Ok(());
    }
    Err(Error::at(span, format!("`complements` needs two inequalities in all, and this has {inequalities}"))
        .with_help("write `a >= 0 complements b >= 0`, or `low <= a <= high complements b`"))
}
