//! Declarations of sets, params, variables, objectives, constraints and checks.

use std::sync::Arc;

use super::expression::operator_named;
use super::{
    Builder, Declaration, Expression, Form, Kind, Link, MOST_DIMENSIONS, Operator, Order, Pair, Precedence, Reduction,
    Relation, Rule, Signature, Symbol, Tokens, Values, optional, required, tokens,
};
use crate::source::{Error, Result, Span};

impl Builder<'_> {
    /// A declaration sees no dummy of a loop around it.
    pub(super) fn declaration(&mut self, pair: Pair<'_>) -> Result<Arc<Declaration>> {
        let outer = std::mem::take(&mut self.scope);
        (self.uses, self.is_random, self.has_arrays) = (Vec::new(), false, false);
        let mut declaration = self.head_and_body(pair)?;
        self.scope = outer;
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
            Some("var") => Kind::Variable,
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
        self.body(&mut declaration, tokens)?;
        declaration.dimension = declaration.dimension.max(1);
        Ok(declaration)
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
            (Rule::flag | Rule::order, ..) => return Err(misplaced()),
            (.., "coeff" | "obj" | "cover" | "suffix") => {
                return Err(Error::at(span, format!("`{text}` in a declaration is not supported"))
                    .with_help("write the term in the objective or the constraint itself"));
            }
            _ => {
                let value = self.expression(required(&mut tokens))?;
                if kind == Kind::Set {
                    self.note_dimension(declaration, text, &value)?;
                }
                return place(declaration, text, span, value).ok_or_else(misplaced)?;
            }
        }
        Ok(())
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
