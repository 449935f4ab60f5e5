//! A look ahead at statements that have not been run, so that their names are not known.

use pest::Parser;

use super::atom::unquote;
use super::data::{Scanner, Token};
use super::{Cursor, Grammar, Pair, Rule};
use crate::source::Span;

pub(crate) enum Sighting {
    /// A statement that writes, with the file's name if that is written out.
    Output(Span, Option<String>),
    /// A file of statements that will be read.
    Source(String),
}

/// What the rest of a file will do with other files. What does not parse is passed over, since it may be data.
pub(crate) fn sightings(mut cursor: Cursor<'_>) -> Vec<Sighting> {
    let mut found = Vec::new();
    while cursor.skip_blanks().unwrap_or(false) {
        let Some(statement) = Grammar::parse(Rule::file_statement, cursor.rest()).ok().and_then(|mut all| all.next())
        else {
            cursor.offset = end_of_statement(cursor);
            continue;
        };
        if statement.as_rule() == Rule::stop {
            break;
        }
        let length = statement.as_span().end();
        let parts = [statement.clone()].into_iter().chain(statement.into_inner().flatten());
        found.extend(parts.filter_map(|part| sighting(&part, cursor)));
        cursor.offset += length;
    }
    found
}

fn sighting(part: &Pair<'_>, start: Cursor<'_>) -> Option<Sighting> {
    let span = Cursor { offset: start.offset + part.as_span().start(), ..start }.span(part.as_str().trim_end().len());
    let path = || part.clone().into_inner().find(|inner| inner.as_rule() == Rule::path)?.into_inner().next();
    let literal = || match path()? {
        word if word.as_rule() == Rule::bare_path => Some(word.as_str().to_owned()),
        word => (word.as_rule() == Rule::string).then(|| unquote(word.as_str()).to_string()),
    };
    match part.as_rule() {
        Rule::redirection => Some(Sighting::Output(span, literal())),
        Rule::write if path().is_some_and(|word| word.as_str() != "0") => Some(Sighting::Output(span, None)),
        Rule::transfer if part.as_str().starts_with("write") => Some(Sighting::Output(span, None)),
        Rule::source => literal().map(Sighting::Source),
        _ => None,
    }
}

/// Just after the next `;` that is in no string and no comment.
pub(crate) fn end_of_statement(cursor: Cursor<'_>) -> usize {
    let Ok(mut scanner) = Scanner::new(cursor) else { return cursor.text.len() };
    while !scanner.is(";") && scanner.token != Token::End {
        if scanner.advance().is_err() {
            return cursor.text.len();
        }
    }
    scanner.end()
}

/// Whether the rest of a file would be one statement if it ended in `;`.
pub(crate) fn lacks_only_semicolon(cursor: Cursor<'_>) -> bool {
    let completed = format!("{}\n;", cursor.rest());
    Grammar::parse(Rule::file_statement, &completed)
        .is_ok_and(|mut all| all.next().is_some_and(|statement| statement.as_span().end() == completed.len()))
}

/// The words that surely begin a new statement when a line begins with them.
#[cfg(feature = "cli")]
const DECLARING: [&str; 8] = ["set", "param", "var", "minimize", "maximize", "subject", "s.t.", "data"];

/// Where to read on after the statement at `start`, which has a mistake at the offset `mistake`.
#[cfg(feature = "cli")]
pub(crate) fn past_mistake(start: Cursor<'_>, mistake: usize) -> usize {
    let parsed = Grammar::parse(Rule::file_statement, start.rest()).ok().and_then(|mut all| all.next());
    // Of a statement that is refused, the grammar knows only the first word.
    if let Some(whole) = parsed.filter(|statement| statement.as_rule() != Rule::refused) {
        return start.offset + whole.as_span().end();
    }
    let is_block = matches!(first_word(start.rest()), "for" | "repeat" | "if");
    let (mut offset, mut depth) = (start.offset, 0);
    for line in start.rest().split_inclusive('\n') {
        if offset > mistake.max(start.offset) && DECLARING.contains(&first_word(line.trim_start())) {
            return offset;
        }
        let mut quote = None;
        for (at, letter) in line.char_indices() {
            match (quote, letter) {
                (Some(open), _) => quote = Some(open).filter(|&open| open != letter),
                (_, '#') => break,
                (_, '\'' | '"') => quote = Some(letter),
                (_, '{') => depth += 1,
                (_, '}') => depth -= 1,
                _ => {}
            }
            let ends_block =
                is_block && letter == '}' && line[at + 1..].trim().is_empty() && line[..at].trim().is_empty();
            if quote.is_none() && offset + at >= mistake && (letter == ';' || ends_block) && (depth <= 0 || !is_block) {
                return offset + at + 1;
            }
        }
        offset += line.len();
    }
    offset
}

#[cfg(feature = "cli")]
fn first_word(text: &str) -> &str {
    text.split(|letter: char| !(letter.is_alphanumeric() || matches!(letter, '_' | '.'))).next().unwrap_or_default()
}

/// The name that a statement was probably meant to declare, however it goes on.
#[cfg(feature = "cli")]
pub(crate) fn intended_name(statement: &str) -> Option<&str> {
    let words = statement.split_whitespace().skip(1).map(first_word);
    words.take(2).find(|&word| word != "to")
}
