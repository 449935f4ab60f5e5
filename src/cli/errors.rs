//! Errors as people read them, drawn by miette, and as scripts read them.

use std::fmt;
use std::io;

use miette::{
    Diagnostic, GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, SourceCode,
    SourceSpan, SpanContents, ThemeCharacters, ThemeStyles,
};
use serde_json::json;

use super::output::{self, printable};
use super::text::counted;
use crate::formats::{FORMAT, Failure};
use crate::source::Error;

/// A generated model can be one line of megabytes. This many bytes are shown before the place, and under it.
const SHOWN_BEFORE: usize = 80;
const SHOWN_FROM: usize = 100;
/// A message quotes names and values, which can be as long as the file.
const LONGEST_MESSAGE: usize = 2000;
const MOST_SHOWN: usize = 20;

/// Writes an error to standard error, with `FILE:LINE:COLUMN` and the source line.
pub(crate) fn show(error: &Error) {
    error.all().take(MOST_SHOWN).for_each(|error| output::print_aside(&render(error)));
    if let Some(rest @ 1..) = error.all().count().checked_sub(MOST_SHOWN) {
        output::print_aside(&format!("... and {}\n", counted(rest, "more error")));
    }
}

/// Writes the object that stands for an error under `--json`.
pub(crate) fn show_json(error: &Error) {
    let mut object = json!({"format": FORMAT, "error": Failure::from(error)});
    if error.all().count() > 1 {
        object["errors"] = json!(Vec::from_iter(error.all().map(Failure::from)));
    }
    // The error is on standard error as well, so nothing is lost if this fails.
    _ = output::print_json(&object);
}

fn render(error: &Error) -> String {
    let stderr = io::stderr();
    let theme = GraphicalTheme {
        characters: if output::is_interactive(&stderr) { ThemeCharacters::unicode() } else { ThemeCharacters::ascii() },
        styles: if output::has_colour(&stderr) { ThemeStyles::ansi() } else { ThemeStyles::none() },
    };
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_context_lines(0);
    let mut text = String::new();
    match handler.render_report(&mut text, &Shown { error, excerpt: Excerpt::of(error) }) {
        Ok(()) => text,
        Err(fmt::Error) => format!("{error}\n"),
    }
}

fn shortened(text: &str) -> String {
    let kept = &text[..text.floor_char_boundary(LONGEST_MESSAGE)];
    printable(kept) + if kept.len() < text.len() { "..." } else { "" }
}

/// The line at fault, or the part of it around the place.
#[derive(Debug)]
struct Excerpt {
    file: String,
    line: usize,
    column: usize,
    text: String,
    marked: SourceSpan,
}

impl Excerpt {
    fn of(error: &Error) -> Option<Self> {
        let (source, span) = error.place()?;
        let text = &source.text;
        let start = text.floor_char_boundary(span.start as usize);
        let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |newline| start + newline);
        let from = line_start.max(text.floor_char_boundary(start.saturating_sub(SHOWN_BEFORE)));
        let to = line_end.min(text.floor_char_boundary(start + SHOWN_FROM));
        let end = text.floor_char_boundary(span.end as usize).clamp(start, to);
        let before = if from > line_start { "...".to_owned() } else { String::new() } + &printable(&text[from..start]);
        let under = printable(&text[start..end]);
        // The space gives a mark at the end of the line something to stand under.
        let after = printable(&text[end..to])
            + if to < line_end {
                "..."
            } else if end == to && under.is_empty() {
                " "
            } else {
                ""
            };
        let (line, column) = source.line_and_column(start);
        let marked = (before.len(), under.len()).into();
        Some(Self { file: printable(&source.name), line, column, text: before + &under + &after, marked })
    }
}

impl SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let (bytes, whole) = (self.text.as_bytes(), (0, self.text.len()).into());
        Ok(Box::new(MietteSpanContents::new_named(self.file.clone(), bytes, whole, self.line - 1, self.column - 1, 1)))
    }
}

#[derive(Debug)]
struct Shown<'a> {
    error: &'a Error,
    excerpt: Option<Excerpt>,
}

impl fmt::Display for Shown<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&shortened(self.error.message()))
    }
}

impl std::error::Error for Shown<'_> {}

impl Diagnostic for Shown<'_> {
    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        Some(Box::new(shortened(&self.error.help()?.to_string())))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self.excerpt.as_ref()?)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let words = self.error.labels()?.next()?.label().map(shortened);
        Some(Box::new(std::iter::once(LabeledSpan::new_with_span(words, self.excerpt.as_ref()?.marked))))
    }
}

/// The first paragraph of clap's complaint, on one line.
pub(crate) fn from_usage(refusal: &clap::Error) -> Error {
    let text = refusal.to_string();
    let lines: Vec<&str> =
        text.trim_start_matches("error: ").lines().map(str::trim).take_while(|line| !line.is_empty()).collect();
    Error::new(lines.join(" "))
}
