//! Text to syntax trees, one statement at a time: what a statement means depends on the declarations before it.

mod action;
mod atom;
mod complaint;
pub(crate) mod data;
mod declaration;
mod expression;
mod indexing;
mod names;
mod operand;
#[cfg(feature = "cli")]
mod shape;
mod skim;
mod stack;
mod statement;
mod table;
mod tree;
mod words;

use std::sync::Arc;

use pest::Parser;

use crate::source::{Error, Result, Span};

pub(crate) use action::*;
#[cfg(feature = "cli")]
pub(crate) use atom::unquote;
pub(crate) use atom::{Atom, Symbol, Symbols, format_number, parse_number};
pub(crate) use names::{Names, Signature, counted, nearest};
#[cfg(feature = "cli")]
pub(crate) use shape::{Shape, Shapes};
pub(crate) use skim::{Sighting, end_of_statement, lacks_only_semicolon, sightings};
#[cfg(feature = "cli")]
pub(crate) use skim::{intended_name, past_mistake};
pub(crate) use stack::Stack;
pub(crate) use table::{Field, TableDeclaration};
pub(crate) use tree::*;
pub(crate) use words::*;

/// The deepest nesting of parentheses, operators and blocks. Dropping a tree recurses, and this much fits any stack.
pub(crate) const DEEPEST_NESTING: usize = 5000;
/// The most subscripts of a name and components of a tuple, as in AMPL.
pub(crate) const MOST_DIMENSIONS: usize = 20;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/model.pest"]
struct Grammar;

type Pair<'t> = pest::iterators::Pair<'t, Rule>;
type Tokens<'t> = std::iter::Peekable<pest::iterators::Pairs<'t, Rule>>;

/// A place in one of the sources.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'t> {
    pub file: u32,
    pub text: &'t str,
    pub offset: usize,
}

impl<'t> Cursor<'t> {
    pub fn rest(&self) -> &'t str {
        &self.text[self.offset..]
    }

    /// From here on for `length` bytes.
    pub fn span(&self, length: usize) -> Span {
        Span { file: self.file, start: self.offset as u32, end: (self.offset + length) as u32 }
    }

    /// Moves past spaces and comments. Returns whether anything follows.
    pub fn skip_blanks(&mut self) -> Result<bool> {
        loop {
            let rest = self.rest().trim_start();
            self.offset = self.text.len() - rest.len();
            self.offset += match rest.as_bytes() {
                [b'#', ..] => rest.find('\n').unwrap_or(rest.len()),
                [b'/', b'*', ..] => 4 + rest[2..].find("*/").ok_or_else(|| complaint::open_comment(self.span(2)))?,
                _ => return Ok(!rest.is_empty()),
            };
        }
    }
}

/// Parses the statement at the cursor and moves past it. At the prompt, an expression is a statement too.
pub(crate) fn parse_statement(cursor: &mut Cursor<'_>, names: &mut Names, at_prompt: bool) -> Result<Statement> {
    let rule = if at_prompt { Rule::prompt_statement } else { Rule::file_statement };
    parse(rule, cursor, names, |builder, pair| builder.statement(pair))
}

/// Whether the text stops short of a whole statement, as opposed to being one or being wrong already.
#[cfg(feature = "cli")]
pub(crate) fn falls_short(text: &str) -> bool {
    use pest::error::InputLocation;
    Grammar::parse(Rule::prompt_statement, text).is_err_and(|error| {
        let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
        matches!(text[offset..].trim(), "" | ";")
    })
}

/// Parses all the rest as one expression.
pub(crate) fn parse_expression(mut cursor: Cursor<'_>, names: &mut Names) -> Result<Expression> {
    parse(Rule::lone_expression, &mut cursor, names, |builder, pair| builder.expression(pair))
}

fn parse<T>(
    rule: Rule,
    cursor: &mut Cursor<'_>,
    names: &mut Names,
    build: fn(&mut Builder<'_>, Pair<'_>) -> Result<T>,
) -> Result<T> {
    let start = *cursor;
    // `None` means that the stack ran low. All is then done again on a fresh one.
    let mut attempt = |stack: Stack| {
        let pair = match Grammar::parse(rule, start.rest()) {
            Ok(mut pairs) => pairs.next()?,
            Err(error) => return complaint::explain(start, &error).map(Err),
        };
        let length = pair.as_span().end();
        let mut builder = Builder::new(names, start, stack);
        let built = build(&mut builder, pair);
        (!builder.ran_low).then(|| built.map(|tree| (tree, length)))
    };
    let (stack, span) = (Stack::here(), start.span(0));
    let (tree, length) = match attempt(stack) {
        Some(result) => result?,
        None => stack.extend(span, |fresh| attempt(fresh).unwrap_or_else(|| Err(too_deep(span))))?,
    };
    cursor.offset += length;
    Ok(tree)
}

fn too_deep(span: Span) -> Error {
    Error::at(span, format!("this is nested more deeply than the nesting limit of {DEEPEST_NESTING} levels"))
        .with_help("name its inner parts with `param` or `var NAME = ...`")
}

/// A dummy index in scope. Its position in the scope is its slot.
struct Dummy {
    name: Option<Symbol>,
    /// The set that it alone runs over.
    set: Option<Arc<Expression>>,
}

/// Turns pest's output for one statement into a tree.
struct Builder<'a> {
    names: &'a mut Names,
    file: u32,
    offset: usize,
    scope: Vec<Dummy>,
    /// The labels of the loops around the statement being built.
    loops: Vec<Option<Symbol>>,
    /// Inside a constraint or an objective, the number of its subscripts.
    row_arity: Option<usize>,
    uses: Vec<Symbol>,
    is_random: bool,
    has_arrays: bool,
    depth: usize,
    stack: Stack,
    ran_low: bool,
}

impl<'a> Builder<'a> {
    fn new(names: &'a mut Names, start: Cursor<'_>, stack: Stack) -> Self {
        let Cursor { file, offset, .. } = start;
        let (scope, loops, uses) = Default::default();
        Builder {
            names,
            file,
            offset,
            scope,
            loops,
            row_arity: None,
            uses,
            is_random: false,
            has_arrays: false,
            depth: 0,
            stack,
            ran_low: false,
        }
    }

    fn span(&self, pair: &Pair<'_>) -> Span {
        let start = self.offset + pair.as_span().start();
        Span { file: self.file, start: start as u32, end: (start + pair.as_str().trim_end().len()) as u32 }
    }

    fn intern(&mut self, pair: &Pair<'_>) -> Symbol {
        self.names.symbols.intern(pair.as_str())
    }

    /// Builds something one level further in.
    fn nested<T>(&mut self, span: Span, build: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.ran_low |= self.stack.is_low();
        if self.ran_low || self.depth > DEEPEST_NESTING {
            return Err(too_deep(span));
        }
        self.depth += 1;
        let built = build(self);
        self.depth -= 1;
        built
    }

    /// Builds a declaration, which sees no dummy of a loop around it.
    fn apart<T>(&mut self, build: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = std::mem::take(&mut self.scope);
        let built = build(self);
        self.scope = outer;
        built
    }

    /// Builds something whose dummies end with it.
    fn scoped<T>(&mut self, build: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.scope.len();
        let built = build(self);
        self.scope.truncate(outer);
        built
    }
}

fn tokens(pair: Pair<'_>) -> Tokens<'_> {
    pair.into_inner().peekable()
}

/// The next token, if it was made by `rule`.
fn optional<'t>(tokens: &mut Tokens<'t>, rule: Rule) -> Option<Pair<'t>> {
    tokens.next_if(|token| token.as_rule() == rule)
}

fn required<'t>(tokens: &mut Tokens<'t>) -> Pair<'t> {
    tokens.next().expect("the grammar puts a token here")
}
