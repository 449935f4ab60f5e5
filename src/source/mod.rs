//! The user's files, places in them, and errors that point at those places.

mod decode;
mod error;

use std::sync::Arc;

#[cfg(feature = "cli")]
pub(crate) use decode::decode_line;
pub(crate) use decode::{normalize, read_text};
pub use error::Error;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// A range of bytes in one of the [`Sources`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The place of something that no file holds, such as a row that the solver adds.
    pub const NONE: Span = Span { file: u32::MAX, start: 0, end: 0 };

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }
}

/// One decoded file, with `\n` as its only line ending.
#[derive(Debug)]
pub(crate) struct SourceFile {
    pub name: String,
    pub text: String,
}

impl SourceFile {
    /// The line and column, both counted from 1, of a byte offset.
    pub fn line_and_column(&self, offset: usize) -> (usize, usize) {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        (memchr::memchr_iter(b'\n', before.as_bytes()).count() + 1, before[line_start..].chars().count() + 1)
    }
}

/// Every file that a model was read from.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sources {
    files: Vec<Arc<SourceFile>>,
}

impl Sources {
    /// Keeps a file and returns the number that its spans carry.
    pub fn add(&mut self, name: impl Into<String>, text: String) -> u32 {
        self.files.push(Arc::new(SourceFile { name: name.into(), text }));
        self.files.len() as u32 - 1
    }

    pub fn file(&self, file: u32) -> Option<&Arc<SourceFile>> {
        self.files.get(file as usize)
    }

    /// The text under a span.
    pub fn text(&self, span: Span) -> Option<&str> {
        self.file(span.file)?.text.get(span.start as usize..span.end as usize)
    }
}

/// `a`, `a and b`, `a, b and c`, or the first few and how many more.
pub(crate) fn listed(names: impl ExactSizeIterator<Item = impl AsRef<str>>) -> String {
    const MOST_NAMES: usize = 6;
    let count = names.len();
    let shown = if count > MOST_NAMES { MOST_NAMES - 1 } else { count };
    let mut parts: Vec<String> = names.take(shown).map(|name| name.as_ref().to_owned()).collect();
    parts.extend((shown < count).then(|| format!("{} more", count - shown)));
    match parts.pop() {
        Some(last) if !parts.is_empty() => format!("{} and {last}", parts.join(", ")),
        last => last.unwrap_or_default(),
    }
}
