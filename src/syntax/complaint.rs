//! Syntax errors in the language's words.

use pest::error::{ErrorVariant, InputLocation};

use super::{Cursor, Rule, STATEMENT_WORDS, nearest};
use crate::source::{Error, Span};

pub(super) fn open_comment(span: Span) -> Error {
    Error::at(span, "this comment is never closed").with_help("end it with */")
}

/// The error for a statement that did not parse, or `None` if the parser only ran out of stack.
pub(super) fn explain(start: Cursor<'_>, error: &pest::error::Error<Rule>) -> Option<Error> {
    let ErrorVariant::ParsingError { positives, .. } = &error.variant else { return None };
    let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
    let mut at = Cursor { offset: start.offset + offset, ..start };
    if let Err(error) = at.skip_blanks() {
        return Some(error);
    }
    let mistake = Mistake { start, at, found: token(at.rest()), expected: positives };
    Some(mistake.misspelt_keyword().or_else(|| mistake.stray_text()).unwrap_or_else(|| mistake.unexpected()))
}

fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The word or sign that `text` begins with.
fn token(text: &str) -> &str {
    let word = text.find(|character| !is_word_character(character)).unwrap_or(text.len());
    let sign = ["s.t.", ":=", "<=", ">=", "==", ".."].into_iter().find(|sign| text.starts_with(sign));
    sign.unwrap_or(&text[..word.max(text.chars().next().map_or(0, char::len_utf8))])
}

fn begins_statement(word: &str) -> bool {
    STATEMENT_WORDS.contains(&word) || word == "s.t."
}

struct Mistake<'a> {
    start: Cursor<'a>,
    at: Cursor<'a>,
    found: &'a str,
    expected: &'a [Rule],
}

impl Mistake<'_> {
    fn span(&self) -> Span {
        self.at.span(self.found.len())
    }

    /// The statement up to the mistake.
    fn before(&self) -> &str {
        &self.start.text[self.start.offset..self.at.offset]
    }

    /// Any word may begin a constraint, so a mistyped keyword shows only at the word after it.
    fn misspelt_keyword(&self) -> Option<Error> {
        let line = self.before().rsplit([';', '{', '}', '\n']).next()?.trim();
        let is_first = self.expected.contains(&Rule::colon) || self.before().trim() == line;
        if line.is_empty() || token(line) != line || !is_first || (begins_statement(line) && line != "subject") {
            return None;
        }
        let before = self.before().trim_end();
        let span = Cursor { offset: self.start.offset + before.len() - line.len(), ..self.start }.span(line.len());
        let error = Error::at(span, format!("a statement cannot begin with `{line}`"));
        let synonym = match line.to_lowercase().as_str() {
            "min" => Some("minimize"),
            "max" => Some("maximize"),
            "variable" | "variables" => Some("var"),
            "parameter" | "const" => Some("param"),
            "st" | "subject" | "subj" | "s" | "constraint" => Some("subject to"),
            _ => None,
        };
        Some(match synonym.or_else(|| nearest(line, STATEMENT_WORDS.into_iter())) {
            _ if matches!(self.found, ":=" | "=" | "[") => error.with_help(format!(
                "a value is assigned by `let {line} := ...;`, and a constraint needs a name: `subject to NAME: ...;`"
            )),
            Some(near) => error.followed_by(&format!("; did you mean `{near}`?")),
            None => error.with_help("statements begin with a word such as `var`, `param`, `minimize` or `subject to`"),
        })
    }

    fn stray_text(&self) -> Option<Error> {
        let (message, help) = match self.found {
            "'" | "\"" if !self.at.rest()[1..].lines().next().unwrap_or("").contains(self.found) => (
                "this string is not closed on its line".to_owned(),
                "end it with the same quote; a matrix is transposed by transpose(A)",
            ),
            "≤" | "≥" | "≠" | "−" | "–" | "×" | "·" | "“" | "”" | "‘" | "’" | "²" => (
                format!("`{}` is not part of the language", self.found),
                "type it in plain characters, such as <=, >=, -, *, ^2 or \"",
            ),
            _ if self.at.rest().starts_with(['%', '/']) && self.before().trim().is_empty() => {
                (format!("a statement cannot begin with `{}`", self.found), "a comment begins with #")
            }
            _ => return None,
        };
        Some(Error::at(self.span(), message).with_help(help))
    }

    fn unexpected(&self) -> Error {
        let found = if self.found.is_empty() { "the end of the file".to_owned() } else { format!("`{}`", self.found) };
        let expects = |rule| self.expected.contains(&rule);
        let before = self.before().trim_end();
        let on_new_line = self.before()[before.len()..].contains('\n');
        if expects(Rule::semicolon) && (self.found.is_empty() || on_new_line && begins_statement(self.found)) {
            return Error::at(self.last_token(), format!("expected `;` before {found}"))
                .with_label("it belongs after this");
        }
        let span = if self.found.is_empty() { self.last_token() } else { self.span() };
        let error = Error::at(span, format!("expected {}, found {found}", self.wanted()));
        let starts_operand = self.found.starts_with(|first| is_word_character(first) || first == '(');
        let keyword = token(self.start.rest());
        let help = match keyword {
            "param" | "set"
                if self.found == ":" || before.contains(":=") && expects(Rule::semicolon) && starts_operand =>
            {
                "lists and tables of values belong in a data section, after `data;`"
            }
            "minimize" | "maximize" | "subject" | "s.t." if !before.contains(':') => {
                "a name and a colon come first, as in `minimize cost: ...` or `subject to budget: ...`"
            }
            "var" | "param" | "set" if self.found == "[" || self.found == "(" => {
                "indices are declared in braces: x {1..n}"
            }
            _ if !begins_statement(keyword) && before.contains(":=") => "a value is assigned by `let NAME := ...;`",
            _ if expects(Rule::close_brace) && starts_operand && before.ends_with(['\'', '"']) => {
                "is a quote missing before this?"
            }
            "let" if self.found == "=" => "`let` assigns with :=",
            _ if starts_operand && expects(Rule::value_operator) && !on_new_line => "to multiply, write *",
            _ => return error,
        };
        error.with_help(help)
    }

    /// The last character before the mistake that is no space and no comment.
    fn last_token(&self) -> Span {
        let mut offset = self.start.offset;
        let mut last = self.start.span(0);
        for line in self.before().split_inclusive('\n') {
            if let Some((at, character)) = line.split('#').next().unwrap_or("").trim_end().char_indices().next_back() {
                last = Cursor { offset: offset + at, ..self.start }.span(character.len_utf8());
            }
            offset += line.len();
        }
        last
    }

    fn wanted(&self) -> String {
        if self.before().trim().is_empty() && !self.expected.contains(&Rule::expression) {
            return "a statement".to_owned();
        }
        let mut words: Vec<(u8, &str)> = self.expected.iter().filter_map(|&rule| describe(rule)).collect();
        words.sort_unstable();
        words.dedup();
        if words.iter().any(|word| word.1 == "an expression") {
            words.retain(|word| !matches!(word.1, "a name" | "`{`"));
        }
        let words: Vec<&str> = words.into_iter().map(|word| word.1).collect();
        match words.split_last() {
            None => "the rest of the statement".to_owned(),
            Some((only, [])) => (*only).to_owned(),
            Some((last, others)) => format!("{} or {last}", others.join(", ")),
        }
    }
}

/// What to call a rule, with its rank in a list. Parts that are rarely what is missing go unmentioned.
fn describe(rule: Rule) -> Option<(u8, &'static str)> {
    Some(match rule {
        Rule::semicolon => (0, "`;`"),
        Rule::colon => (0, "`:`"),
        Rule::assign => (0, "`:=`"),
        Rule::close_parenthesis => (0, "`)`"),
        Rule::close_bracket => (0, "`]`"),
        Rule::close_brace => (0, "`}`"),
        Rule::close_piecewise => (0, "`>>`"),
        Rule::then_word => (0, "`then`"),
        Rule::from_word => (0, "`from`"),
        Rule::path | Rule::bare_path => (0, "a file name"),
        Rule::name => (1, "a name"),
        Rule::block | Rule::entity_word => (1, "a statement"),
        Rule::expression | Rule::value | Rule::number | Rule::output_item | Rule::piece => (1, "an expression"),
        Rule::braces => (2, "`{`"),
        Rule::attribute | Rule::attribute_word => (3, "an attribute such as `>= 0` or `default 1`"),
        Rule::operator | Rule::value_operator => (4, "an operator"),
        _ => return None,
    })
}
