//! The scanner of data sections, where words need no quotes and commas mean nothing.
//!
//! It is not part of the pest grammar because a token for each number would cost ten times the time and memory.

use super::atom::unquote;
use super::{Atom, Cursor, Symbols, parse_number};
use crate::source::{Error, Result, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Token<'t> {
    Number(f64),
    Word(&'t str),
    /// With its quotes.
    Quoted(&'t str),
    /// One of `:= : ; ( ) [ ] *`, or a lone `.`, which stands for no value.
    Sign(&'t str),
    End,
}

impl Token<'_> {
    pub fn atom(self, symbols: &mut Symbols) -> Option<Atom> {
        match self {
            Token::Number(value) => Some(Atom::number(value)),
            Token::Word(word) => Some(Atom::symbol(symbols.intern(word))),
            Token::Quoted(literal) => Some(Atom::symbol(symbols.intern(&unquote(literal)))),
            Token::Sign(_) | Token::End => None,
        }
    }
}

/// Looks one token ahead.
#[derive(Clone)]
pub(crate) struct Scanner<'t> {
    /// At the start of `token`.
    pub cursor: Cursor<'t>,
    pub token: Token<'t>,
    length: usize,
    /// The text that follows the end of the cursor's, where `include` has cut a statement into pieces.
    pieces: &'t [Cursor<'t>],
}

impl<'t> Scanner<'t> {
    pub fn new(cursor: Cursor<'t>) -> Result<Self> {
        Self::joining(cursor, &[])
    }

    /// Reads on in each of the pieces when the one before has ended.
    pub fn joining(cursor: Cursor<'t>, pieces: &'t [Cursor<'t>]) -> Result<Self> {
        let mut scanner = Scanner { cursor, token: Token::End, length: 0, pieces };
        scanner.advance()?;
        Ok(scanner)
    }

    pub fn span(&self) -> Span {
        self.cursor.span(self.length)
    }

    /// Just after the present token.
    pub fn end(&self) -> usize {
        self.cursor.offset + self.length
    }

    pub fn is(&self, sign: &str) -> bool {
        matches!(self.token, Token::Sign(text) | Token::Word(text) if text == sign)
    }

    pub fn accept(&mut self, sign: &str) -> Result<bool> {
        let is_there = self.is(sign);
        if is_there {
            self.advance()?;
        }
        Ok(is_there)
    }

    pub fn unexpected(&self, wanted: &str) -> Error {
        let found = match self.token {
            Token::End => "the end of the file".to_owned(),
            _ => format!("`{}`", &self.cursor.rest()[..self.length]),
        };
        Error::at(self.span(), format!("expected {wanted}, found {found}"))
    }

    pub fn advance(&mut self) -> Result<()> {
        self.cursor.offset += self.length;
        loop {
            match (self.cursor.skip_blanks()?, self.pieces) {
                (true, _) if self.cursor.rest().starts_with(',') => self.cursor.offset += 1,
                (false, [next, later @ ..]) => (self.cursor, self.pieces) = (*next, later),
                _ => break,
            }
        }
        let rest = self.cursor.rest();
        (self.token, self.length) = match rest.as_bytes() {
            [] => (Token::End, 0),
            [b':', b'=', ..] => (Token::Sign(":="), 2),
            [b'=', ..] => (Token::Sign(":="), 1),
            [b':' | b';' | b'(' | b')' | b'[' | b']' | b'*', ..] => (Token::Sign(&rest[..1]), 1),
            [quote @ (b'\'' | b'"'), ..] => {
                let open = || Error::at(self.cursor.span(1), "this string is not closed on its line");
                let length = string_length(rest.as_bytes(), *quote).ok_or_else(open)?;
                (Token::Quoted(&rest[..length]), length)
            }
            _ => {
                let word = &rest[..word_length(rest)];
                let other = || if word == "." { Token::Sign(word) } else { Token::Word(word) };
                (parse_number(word).map_or_else(other, Token::Number), word.len())
            }
        };
        Ok(())
    }
}

fn word_length(text: &str) -> usize {
    let ends_word = |&(at, character): &(usize, char)| match character {
        ',' | ':' | ';' | '(' | ')' | '[' | ']' | '*' | '#' | '=' => true,
        '/' => text[at..].starts_with("/*"),
        _ => character.is_whitespace(),
    };
    text.char_indices().find(ends_word).map_or(text.len(), |(at, _)| at)
}

fn string_length(text: &[u8], quote: u8) -> Option<usize> {
    let mut at = 1;
    loop {
        at += match text[at..] {
            [first, second, ..] if (first == quote && second == quote) || (first == b'\\' && second == b'\n') => 2,
            [first, ..] if first == quote => return Some(at + 1),
            [] | [b'\n', ..] => return None,
            _ => 1,
        };
    }
}
