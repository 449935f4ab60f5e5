//! A rough look at text that is still being typed: its pieces, for colouring, and whether it is finished.

use crate::syntax::{Function, STATEMENT_WORDS, falls_short};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Piece {
    Space,
    Comment,
    Text,
    Number,
    Word,
    Sign,
}

pub(super) fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Cuts any text into pieces, losing none of it.
pub(super) fn pieces(mut text: &str) -> impl Iterator<Item = (Piece, &str)> {
    std::iter::from_fn(move || {
        let first = text.chars().next()?;
        let until = |ends: &dyn Fn(char) -> bool| text.find(ends).unwrap_or(text.len());
        let closing_quote = || text[1..].find([first, '\n']).filter(|&at| text[1 + at..].starts_with(first));
        let (piece, length) = match first {
            '#' => (Piece::Comment, until(&|next| next == '\n')),
            '/' if text.starts_with("/*") => (Piece::Comment, text[2..].find("*/").map_or(text.len(), |end| end + 4)),
            '\'' | '"' => closing_quote().map_or((Piece::Sign, 1), |at| (Piece::Text, at + 2)),
            '<' | '>' if text[1..].starts_with(first) => (Piece::Sign, 2),
            's' if text.starts_with("s.t.") => (Piece::Word, 4),
            '0'..='9' => (Piece::Number, until(&|next| !is_word_character(next))),
            _ if is_word_character(first) => (Piece::Word, until(&|next| !is_word_character(next))),
            _ if first.is_whitespace() => (Piece::Space, until(&|next| !next.is_whitespace())),
            _ => (Piece::Sign, first.len_utf8()),
        };
        let (taken, rest) = text.split_at(length);
        text = rest;
        Some((piece, taken))
    })
}

/// The words and signs, without spaces and comments.
pub(super) fn tokens(text: &str) -> impl Iterator<Item = &str> {
    pieces(text).filter(|(piece, _)| !matches!(piece, Piece::Space | Piece::Comment)).map(|(_, token)| token)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Progress {
    Unfinished,
    Finished,
    /// Finished, by a statement that may leave out its `;` and has.
    LacksSemicolon,
}

/// The statements that end with their line.
const BRIEF: [&str; 8] = ["solve", "display", "show", "expand", "reset", "quit", "exit", "end"];

pub(super) fn progress(text: &str) -> Progress {
    let (mut open, mut offset, mut tail) = (Vec::new(), 0, 0);
    for (piece, token) in pieces(text) {
        offset += token.len();
        match (piece, token) {
            (Piece::Comment, _) if token.starts_with("/*") && !token[2..].ends_with("*/") => {
                return Progress::Unfinished;
            }
            (Piece::Sign, "(" | "[" | "{" | "<<") => open.push(token),
            (Piece::Sign, ")" | "]" | "}" | ">>") => _ = open.pop(),
            // No more text can repair this, so the parser may as well say what is wrong.
            (Piece::Sign, ";") if matches!(open.last(), Some(&("(" | "["))) => return Progress::Finished,
            (Piece::Sign, ";") if open.is_empty() => tail = offset,
            _ => {}
        }
    }
    let tail: String =
        pieces(&text[tail..]).map(|(piece, token)| if piece == Piece::Comment { " " } else { token }).collect();
    tail_progress(tail.trim(), !open.is_empty())
}

/// Whether a line plainly begins a new statement, while the text before it has not been ended.
pub(super) fn lacks_semicolon_before(text: &str, line: &str) -> bool {
    const OPENERS: [&str; 16] = [
        "var", "param", "set", "minimize", "maximize", "subject", "s.t.", "solve", "display", "let", "fix", "unfix",
        "drop", "print", "printf", "load",
    ];
    if text.is_empty() || !tokens(line).next().is_some_and(|first| OPENERS.contains(&first)) || text.contains("/*") {
        return false;
    }
    // In a loop or a branch, a statement may follow with no `;` before it.
    let words: Vec<&str> = tokens(text).collect();
    let is_block = words.iter().any(|word| matches!(*word, "for" | "repeat"))
        || words.first().is_some_and(|first| matches!(*first, "if" | "else"));
    let depth: isize = words
        .iter()
        .map(|word| isize::from(matches!(*word, "(" | "[" | "{")) - isize::from(matches!(*word, ")" | "]" | "}")))
        .sum();
    !is_block
        && depth == 0
        && words
            .last()
            .is_some_and(|last| !matches!(*last, "redeclare" | "," | ":=" | ":" | "+" | "-" | "*" | "/" | "="))
}

/// Judges what follows the last `;` outside brackets.
fn tail_progress(tail: &str, is_in_brackets: bool) -> Progress {
    let words: Vec<&str> = tokens(tail).collect();
    let is_keyword =
        |word: &str| STATEMENT_WORDS.contains(&word) || matches!(word, "s.t." | "subj" | "purge" | "suffix" | "read");
    let finished_if = |is_finished: bool| if is_finished { Progress::Finished } else { Progress::Unfinished };
    match words[..] {
        [] => Progress::Finished,
        // A brace that is still open at a `;` is a block or a mistake, and only the parser knows which.
        [.., ";"] if is_in_brackets => {
            finished_if(!falls_short(tail) && !matches!(words[0], "else" | "for" | "if" | "repeat"))
        }
        _ if is_in_brackets => Progress::Unfinished,
        ["repeat", .., "}"] => finished_if(words.iter().take(3).any(|word| matches!(*word, "while" | "until"))),
        ["else", .., "}"] => Progress::Finished,
        ["for" | "if", .., "}"] => finished_if(!falls_short(tail)),
        ["for" | "repeat" | "else", ..] | [_, ":" | "{", ..]
            if !BRIEF.contains(&words[0]) && !is_iterated(words[0]) =>
        {
            Progress::Unfinished
        }
        ["if", ..] if words.last() == Some(&"then") || words[1..].iter().any(|word| is_keyword(word)) => {
            Progress::Unfinished
        }
        ["model" | "data" | "include", _, ..] => Progress::Finished,
        [first, ..] if is_keyword(first) && !BRIEF.contains(&first) => Progress::Unfinished,
        _ if falls_short(&format!("{tail};")) => Progress::Unfinished,
        _ => Progress::LacksSemicolon,
    }
}

fn is_iterated(word: &str) -> bool {
    Function::names().chain(["exists", "forall", "setof", "union", "inter", "count"]).any(|name| name == word)
}
