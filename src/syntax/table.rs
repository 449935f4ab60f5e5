//! `table` declarations, which tie the columns of a file to names of the model.

use super::{
    Atom, Builder, Dummy, Expression, Form, Indexing, MOST_DIMENSIONS, Pair, Reference, Rule, Symbol, Tokens, optional,
    required, tokens,
};
use crate::source::{Error, Result, Span};

#[derive(Debug)]
pub(crate) struct TableDeclaration {
    pub name: Symbol,
    pub span: Span,
    pub over: Option<Indexing>,
    /// The strings that name the handler, the file and the sheet.
    pub location: Vec<Expression>,
    /// The set that the keys are read into, or that gives the rows to write.
    pub key_set: Option<(Expression, Direction)>,
    pub key_headings: Vec<Expression>,
    /// The slots that hold a row's key for the fields.
    pub key_slots: Indexing,
    pub fields: Vec<Field>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Direction {
    pub is_read: bool,
    pub is_written: bool,
}

#[derive(Debug)]
pub(crate) enum Field {
    Column {
        value: Expression,
        heading: Expression,
        direction: Direction,
    },
    /// `{j in FOOD} (...)`, whose dummies are a row's key.
    ByRow(Indexing, Vec<Field>),
    /// `{t in T} <...>`, with columns for each member.
    Across(Indexing, Vec<Field>),
}

impl Direction {
    fn of(word: &Pair<'_>) -> Self {
        Self { is_read: !matches!(word.as_str(), "OUT" | "->"), is_written: !matches!(word.as_str(), "IN" | "<-") }
    }

    fn unless_given(self, tokens: &mut Tokens<'_>) -> Self {
        optional(tokens, Rule::direction).map_or(self, |word| Self::of(&word))
    }
}

impl Builder<'_> {
    /// The tokens follow the word `table`.
    pub(super) fn table(&mut self, tokens: &mut Tokens<'_>) -> Result<TableDeclaration> {
        let word = required(tokens);
        let over = optional(tokens, Rule::braces).map(|braces| self.indexing(braces)).transpose()?;
        let direction = Direction { is_read: true, is_written: true }.unless_given(tokens);
        let mut location = Vec::new();
        while let Some(heading) = optional(tokens, Rule::heading) {
            let part = required(&mut super::tokens(heading.clone()));
            // Unlike a heading, a bare name here is a param.
            location.push(match part.as_rule() {
                Rule::name => self.lone_reference(&part, Box::default())?,
                _ => self.path(heading)?,
            });
        }
        tokens.next();
        let mut keys = super::tokens(required(tokens));
        let set = keys.next_if(|token| matches!(token.as_rule(), Rule::braces | Rule::subscripted));
        let first_slot = self.scope.len();
        let (key_set, names) = match set {
            Some(set) => {
                self.key_set(set).map(|(set, names)| (Some((set, Direction::of(&required(&mut keys)))), names))?
            }
            None => (None, Vec::new()),
        };
        let (mut key_headings, mut dummies) = (Vec::new(), Vec::new());
        while let Some(mut key) = optional(&mut keys, Rule::key).map(super::tokens) {
            let own = optional(&mut key, Rule::name).map(|name| self.intern(&name));
            dummies.push(own.or(names.get(dummies.len()).copied().flatten()));
            key_headings.push(self.path(required(&mut key))?);
        }
        let span = self.span(&word);
        if dummies.len() > MOST_DIMENSIONS {
            return Err(Error::at(span, format!("this table has more than the limit of {MOST_DIMENSIONS} keys")));
        }
        self.scope.extend(dummies.iter().map(|&name| Dummy { name, set: None }));
        let (items, limits, dimension) = (Vec::new(), Vec::new(), dummies.len());
        let key_slots = Indexing { span, items, condition: None, first_slot, dimension, dummies, limits };
        let fields = self.fields(tokens, direction)?;
        Ok(TableDeclaration {
            name: self.intern(&word),
            span,
            over,
            location,
            key_set,
            key_headings,
            key_slots,
            fields,
        })
    }

    /// The set, and the names that it gives its dummies.
    fn key_set(&mut self, set: Pair<'_>) -> Result<(Expression, Vec<Option<Symbol>>)> {
        if set.as_rule() == Rule::subscripted {
            let word = required(&mut tokens(set.clone()));
            let subscripts = self.subscripted(set)?.subscripts;
            return Ok((self.lone_reference(&word, subscripts)?, Vec::new()));
        }
        let set = self.primary(set.clone(), self.span(&set))?;
        let names = if let Form::Indexing(indexing) = &set.form { indexing.dummies.clone() } else { Vec::new() };
        Ok((set, names))
    }

    fn lone_reference(&mut self, word: &Pair<'_>, subscripts: Box<[Expression]>) -> Result<Expression> {
        let form = Form::Reference(Reference { name: self.declared(word)?, subscripts, suffix: None });
        Ok(Expression { span: self.span(word), form })
    }

    fn fields(&mut self, tokens: &mut Tokens<'_>, direction: Direction) -> Result<Vec<Field>> {
        let mut fields = Vec::new();
        while let Some(field) = optional(tokens, Rule::field) {
            let span = self.span(&field);
            fields.extend(self.nested(span, |builder| builder.scoped(|inner| inner.field(field, direction)))?);
        }
        Ok(fields)
    }

    fn field(&mut self, field: Pair<'_>, direction: Direction) -> Result<Vec<Field>> {
        let own = field.clone().into_inner().next_back().filter(|last| last.as_rule() == Rule::direction);
        let (direction, tokens) = (own.map_or(direction, |word| Direction::of(&word)), &mut tokens(field));
        let over = self.over(tokens)?;
        let (inner, group): (_, fn(_, _) -> _) = if let Some(across) = optional(tokens, Rule::across) {
            (self.fields(&mut super::tokens(across), direction)?, Field::Across)
        } else if let Some(value) = optional(tokens, Rule::value) {
            let written = Form::Constant(Atom::symbol(self.names.symbols.intern(value.as_str().trim_end())));
            let heading = match optional(tokens, Rule::heading) {
                Some(heading) => self.path(heading)?,
                None => Expression { span: self.span(&value), form: written },
            };
            (vec![Field::Column { value: self.expression(value)?, heading, direction }], Field::ByRow)
        } else {
            (self.fields(tokens, direction)?, Field::ByRow)
        };
        Ok(match over {
            Some(over) => vec![group(over, inner)],
            None => inner,
        })
    }
}
