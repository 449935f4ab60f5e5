//! An open file, and places in it as the protocol writes them: URIs, lines from 0, and columns in units of UTF-16.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};

use crate::model::Outline;
use crate::source::{Span, normalize};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b':');

pub(super) struct Document {
    uri: String,
    pub text: String,
    line_starts: Vec<usize>,
    outline: OnceCell<Outline>,
}

fn line_starts(text: &str) -> Vec<usize> {
    std::iter::once(0).chain(memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at + 1)).collect()
}

fn range_in(text: &str, line_starts: &[usize], span: Span) -> Value {
    let [start, end] = [span.start, span.end].map(|offset| {
        let offset = text.floor_char_boundary(offset as usize);
        let line = line_starts.partition_point(|&start| start <= offset) - 1;
        let before = &text[line_starts[line]..offset];
        json!({"line": line, "character": if before.is_ascii() { before.len() } else { before.encode_utf16().count() }})
    });
    json!({"start": start, "end": end})
}

impl Document {
    pub fn new(uri: &str, text: &str) -> Self {
        let text = normalize(text.to_owned());
        Self { uri: uri.to_owned(), line_starts: line_starts(&text), text, outline: OnceCell::new() }
    }

    pub fn outline(&self) -> &Outline {
        self.outline.get_or_init(|| Outline::new(&self.path(), &self.text))
    }

    pub fn forget(&mut self) {
        self.outline.take();
    }

    fn path(&self) -> PathBuf {
        let path = percent_decode_str(self.uri.trim_start_matches("file://")).decode_utf8_lossy();
        // A drive's letter follows a slash.
        PathBuf::from(if cfg!(windows) { path.trim_start_matches('/') } else { &path })
    }

    /// A position past the end of a line or of the file means that end.
    pub fn offset(&self, position: &Value) -> usize {
        let [line, mut units] = ["line", "character"].map(|key| position[key].as_u64().unwrap_or(0) as usize);
        let start = self.line_starts.get(line).copied().unwrap_or(self.text.len());
        let before = self.text[start..].chars().take_while(|&letter| {
            let is_before = letter != '\n' && units > 0;
            units = units.saturating_sub(letter.len_utf16());
            is_before
        });
        start + before.map(char::len_utf8).sum::<usize>()
    }

    /// Of a span in this file.
    pub fn range(&self, span: Span) -> Value {
        range_in(&self.text, &self.line_starts, span)
    }

    /// Of a span in this file or in one that it includes.
    pub fn location(&self, span: Span) -> Option<Value> {
        if span.file == 0 {
            return Some(json!({"uri": self.uri, "range": self.range(span)}));
        }
        let file = self.outline().sources.file(span.file)?;
        let path = Path::new(&file.name).canonicalize().ok()?.to_str()?.trim_start_matches(r"\\?\").replace('\\', "/");
        let uri = format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED));
        Some(json!({"uri": uri, "range": range_in(&file.text, &line_starts(&file.text), span)}))
    }
}
