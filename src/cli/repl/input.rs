//! Gathers lines into whole statements and commands.

use std::collections::VecDeque;
use std::io::{self, BufRead, IsTerminal};

use super::editor::{Editor, Line};
use super::lexer::{self, Progress};
use super::session::Session;
use super::usage;
use crate::source::{Error, Result, decode_line};
use crate::syntax::Mode;

pub(super) enum Entry {
    Command(String),
    Statements(String),
}

pub(super) struct Input {
    /// `None` for a pipe.
    editor: Option<Editor>,
    /// Lines that have been pasted or read ahead.
    waiting: VecDeque<String>,
}

impl Input {
    pub fn new(is_json: bool) -> Input {
        let is_terminal = io::stdin().is_terminal() && (is_json || io::stdout().is_terminal());
        Input { editor: is_terminal.then(|| Editor::new(is_json)).flatten(), waiting: VecDeque::new() }
    }

    pub fn is_terminal(&self) -> bool {
        self.editor.is_some()
    }

    /// Ctrl-C also stops the rest of a paste.
    pub fn forget_pasted(&mut self) {
        if self.is_terminal() {
            self.waiting.clear();
        }
    }

    /// `None` at the end of the input.
    pub fn next(&mut self, session: &Session) -> Result<Option<Entry>> {
        self.editor.iter_mut().for_each(|editor| editor.know(session.model.declared_names()));
        let entry = self.gather(session.mode)?;
        if let (Some(editor), Some(Entry::Command(text) | Entry::Statements(text))) = (&mut self.editor, &entry) {
            editor.remember(text.trim_end());
        }
        Ok(entry)
    }

    fn gather(&mut self, mode: Mode) -> Result<Option<Entry>> {
        /// A longer statement is looked at again only when a line could end it.
        const SHORT: usize = 2000;
        let mut text = String::new();
        loop {
            let prompt = if !text.is_empty() {
                "   ...> "
            } else if mode == Mode::Data {
                "  data> "
            } else {
                "proxal> "
            };
            let line = match self.line(prompt)? {
                Line::Text(line) => line,
                Line::Cancelled => {
                    text.clear();
                    continue;
                }
                Line::End => return Ok((!text.is_empty()).then_some(Entry::Statements(text))),
            };
            if text.is_empty() && line.trim_start().starts_with(':') {
                return Ok(Some(Entry::Command(line)));
            }
            // A command ends an unfinished statement, which the parser then reports. In data, `:` begins a header.
            let is_data = || mode == Mode::Data && matches!(lexer::tokens(&text).next(), Some("param" | "set" | "var"));
            if usage::is_known(&line) && !is_data() || lexer::lacks_semicolon_before(&text, &line) {
                self.waiting.push_front(line);
                return Ok(Some(Entry::Statements(text)));
            }
            text.extend([&line, "\n"]);
            let could_end =
                text.len() < SHORT || text.len() == line.len() + 1 || line.contains([';', '}']) || line.contains("*/");
            match if could_end { lexer::progress(&text) } else { Progress::Unfinished } {
                Progress::Unfinished => {}
                Progress::Finished if lexer::tokens(&text).next().is_none() => text.clear(),
                Progress::Finished if self.goes_on(&text)? => {}
                Progress::Finished => return Ok(Some(Entry::Statements(text))),
                Progress::LacksSemicolon => return Ok(Some(Entry::Statements(with_semicolon(&text)))),
            }
        }
    }

    /// Whether an `else` follows on the next line. That can be known only if nobody has to type it.
    fn goes_on(&mut self, text: &str) -> Result<bool> {
        if !matches!(lexer::tokens(text).next(), Some("if" | "for")) || !lexer::tokens(text).any(|word| word == "if") {
            return Ok(false);
        }
        if self.waiting.is_empty() && !self.is_terminal() {
            self.waiting.extend(piped_line()?);
        }
        Ok(self.waiting.front().is_some_and(|line| lexer::tokens(line).next() == Some("else")))
    }

    fn line(&mut self, prompt: &str) -> Result<Line> {
        if self.waiting.is_empty() {
            let text = match self.editor.as_mut().map(|editor| editor.read(prompt)).transpose()? {
                Some(Line::Text(text)) => Some(text),
                Some(other) => return Ok(other),
                None => piped_line()?,
            };
            self.waiting.extend(text.iter().flat_map(|text| text.split('\n')).map(str::to_owned));
        }
        Ok(self.waiting.pop_front().map_or(Line::End, Line::Text))
    }
}

/// Puts the `;` before any comment at the end.
fn with_semicolon(text: &str) -> String {
    let trailing = lexer::pieces(text).fold(0, |length, (piece, token)| match piece {
        lexer::Piece::Space | lexer::Piece::Comment => length + token.len(),
        _ => 0,
    });
    format!("{};", &text[..text.len() - trailing])
}

fn piped_line() -> Result<Option<String>> {
    let mut bytes = Vec::new();
    let read = io::stdin().lock().read_until(b'\n', &mut bytes);
    read.map_err(|error| Error::new(format!("cannot read standard input: {error}")))?;
    Ok((!bytes.is_empty()).then(|| decode_line(bytes).trim_end_matches('\n').to_owned()))
}
