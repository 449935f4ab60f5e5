//! What the editor is told about a file.

use miette::Diagnostic;
use serde_json::{Value, json};

use super::document::Document;
use crate::model::Declared;
use crate::source::{Error, Span};
use crate::syntax::{Function, INNER_WORDS, Kind, STATEMENT_WORDS, SUFFIXES, Shape};

/// A hover shows this many bytes of a declaration, and this many lines of the comment above it.
const LONGEST_DECLARATION: usize = 1000;
const MOST_COMMENT_LINES: usize = 12;

/// The protocol's numbers for an error's severity, and for the kinds of completion that are no declared name.
const SEVERE: u8 = 1;
const FUNCTION: u8 = 3;
const PROPERTY: u8 = 10;
const KEYWORD: u8 = 14;

/// Its numbers for the nearest kind of symbol, and of completion.
fn icons(kind: Kind) -> [u8; 2] {
    match kind {
        Kind::Set => [10, 13],
        Kind::Param => [14, 21],
        Kind::Variable => [13, 6],
        Kind::Objective => [12, 3],
        Kind::Constraint | Kind::Check => [25, 24],
    }
}

/// An error in an included file stands at the top, with its place.
pub(super) fn diagnostics(document: &Document) -> Vec<Value> {
    let described = |error: &Error| {
        let (span, words) = match error.place() {
            Some((_, span)) if span.file == 0 => (span, error.message().to_owned()),
            _ => (Span { file: 0, start: 0, end: 0 }, error.to_string()),
        };
        let message = error.help().map_or(words.clone(), |help| format!("{words}\nhelp: {help}"));
        json!({"range": document.range(span), "severity": SEVERE, "source": "proxal", "message": message})
    };
    document.outline().errors.iter().map(described).collect()
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

fn name<'a>(document: &'a Document, declared: &Declared) -> &'a str {
    document.outline().sources.text(declared.declaration.name_span).unwrap_or_default()
}

/// The declaration of the name at this offset: the last one before it, or else the first.
fn declared_at(document: &Document, offset: usize) -> Option<&Declared> {
    let (before, after) = document.text.split_at(offset);
    let start = before.trim_end_matches(is_in_name).len();
    let word = &document.text[start..document.text.len() - after.trim_start_matches(is_in_name).len()];
    let mut named = document.outline().declared.iter().filter(|declared| name(document, declared) == word);
    let is_before =
        |declared: &&Declared| declared.declaration.span.file > 0 || declared.declaration.span.start as usize <= offset;
    named.clone().rfind(is_before).or_else(|| named.next())
}

pub(super) fn definition(document: &Document, offset: usize) -> Option<Value> {
    document.location(declared_at(document, offset)?.declaration.name_span)
}

pub(super) fn hover(document: &Document, offset: usize) -> Option<Value> {
    let Declared { declaration, shape } = declared_at(document, offset)?;
    let text = &document.outline().sources.file(declaration.span.file)?.text;
    let (start, end) = (declaration.span.start as usize, declaration.span.end as usize);
    let is_comment = |line: &&str| line.starts_with('#');
    let mut earlier = text[..start].rsplit('\n').map(str::trim);
    let begins_line = earlier.next() == Some("");
    let mut lines =
        Vec::from_iter(earlier.take_while(is_comment).take(if begins_line { MOST_COMMENT_LINES } else { 0 }));
    lines.reverse();
    let shown = &text[start..end.min(text.floor_char_boundary(start + LONGEST_DECLARATION))];
    let beside = text[end..].lines().next().map(str::trim).filter(is_comment).unwrap_or_default();
    let whole = format!("{shown}{}  {beside}", if start + shown.len() < end { " ..." } else { "" });
    lines.push(whole.trim_end());
    // The fence is longer than any in the user's text, which so stays text.
    let (code, remark) = (lines.join("\n"), remark(declaration.kind, declaration.maximize, *shape));
    let fence = "`".repeat(3 + code.matches('`').count());
    Some(json!({"contents": {"kind": "markdown", "value": format!("{fence}ampl\n{code}\n{fence}\n{remark}")}}))
}

fn remark(kind: Kind, is_maximized: bool, shape: Shape) -> &'static str {
    match (kind, shape) {
        (Kind::Set | Kind::Param | Kind::Variable | Kind::Check, _) => "",
        (_, Shape::Constant(_)) => "It holds no variable.",
        (_, Shape::Linear) => "Linear.",
        (_, Shape::Convex) if is_maximized => "Concave, as suits a maximum.",
        (_, Shape::Convex) => "Convex.",
        (_, Shape::Concave) if is_maximized => "Neither linear nor concave, as it is written.",
        (_, Shape::Concave) => "Neither linear nor convex, as it is written.",
        (_, Shape::Curved) => "Its text alone does not show whether it is convex. `proxal check` uses the data too.",
    }
}

pub(super) fn completions(document: &Document, offset: usize) -> Option<Value> {
    let word = |kind: u8| move |label: &str| json!({"label": label, "kind": kind});
    let before = document.text[..offset].trim_end_matches(is_in_name);
    if before.ends_with('.') && !before.ends_with("..") {
        return Some(SUFFIXES.iter().map(|suffix| suffix.0).map(word(PROPERTY)).collect());
    }
    let mut seen = rustc_hash::FxHashSet::default();
    let names =
        document.outline().declared.iter().filter(|declared| seen.insert(declared.declaration.name)).map(|declared| {
            let kind = declared.declaration.kind;
            json!({"label": name(document, declared), "kind": icons(kind)[1], "detail": kind.noun()})
        });
    let keywords = STATEMENT_WORDS.into_iter().chain(INNER_WORDS).map(word(KEYWORD));
    Some(names.chain(Function::names().map(word(FUNCTION))).chain(keywords).collect())
}

pub(super) fn symbols(document: &Document) -> Value {
    let own = document.outline().declared.iter().filter(|declared| declared.declaration.span.file == 0);
    own.map(|declared| {
        let declaration = &declared.declaration;
        json!({
            "name": name(document, declared),
            "detail": declaration.kind.noun(),
            "kind": icons(declaration.kind)[0],
            "range": document.range(declaration.span),
            "selectionRange": document.range(declaration.name_span),
        })
    })
    .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_editors_grammar_colours_every_keyword_and_function() {
        let grammar: Value = serde_json::from_str(include_str!("../../../editors/ampl.tmLanguage.json")).unwrap();
        let patterns = grammar["patterns"].as_array().unwrap().iter().filter_map(|rule| rule["match"].as_str());
        let patterns = Vec::from_iter(patterns.map(|pattern| regex_lite::Regex::new(pattern).unwrap()));
        let is_coloured =
            |word: &str| patterns.iter().any(|pattern| pattern.find(word).is_some_and(|found| found.as_str() == word));
        let words = STATEMENT_WORDS.into_iter().chain(INNER_WORDS).chain(Function::names());
        assert_eq!(Vec::from_iter(words.filter(|word| !is_coloured(word))), [""; 0]);
        assert!(is_coloured("1.5e-3") && !is_coloured("setup"));
    }
}
