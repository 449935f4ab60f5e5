//! JSON with a place for every value. serde_json checks the syntax; a plain scan then builds the tree.

use serde::de::IgnoredAny;

use super::Grid;
use super::numbers::plain_number;
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, MOST_DIMENSIONS, Symbols};

#[derive(Clone, Debug)]
pub(crate) struct Node {
    /// For an array or an object, its opening bracket.
    pub span: Span,
    pub json: Json,
}

#[derive(Clone, Debug)]
pub(crate) enum Json {
    /// `null` is [`Atom::MISSING`]. A string that spells a number is that number, since keys can only be strings.
    Leaf(Atom),
    Array(Vec<Node>),
    /// Repeated keys are kept, so that they can be reported.
    Object(Vec<(Atom, Span, Node)>),
}

impl Node {
    pub fn parse(file: u32, text: &str, symbols: &mut Symbols) -> Result<Node> {
        // Python writes these two words, which JSON lacks. The stand-ins have their lengths.
        let checked = serde_json::from_str::<IgnoredAny>(text)
            .or_else(|_| serde_json::from_str(&text.replace("Infinity", "10000000").replace("NaN", "100")));
        checked.map_err(|error| syntax_error(file, text, &error))?;
        Scan { file, text, at: 0, symbols }.node(0)
    }

    pub fn leaf(&self) -> Option<Atom> {
        if let Json::Leaf(atom) = self.json { Some(atom) } else { None }
    }

    /// An array of values, of rows or of records, as a table. Records give it a header.
    pub fn to_grid(&self) -> Option<Grid> {
        let mut grid = Grid::new(self.span.file);
        let mut add_row = |cells: &mut dyn Iterator<Item = Option<(Atom, Span)>>| {
            let rows = grid.height();
            for cell in cells {
                let (atom, span) = cell?;
                grid.push(atom, span.start as usize, span.end as usize);
            }
            // A row of nulls must keep its place, unlike an empty line.
            (grid.cells.len() > grid.starts[rows]).then(|| grid.starts.push(grid.cells.len()))
        };
        let cell = |node: &Node| node.leaf().map(|atom| (atom, node.span));
        let rows = if let Json::Array(rows) = &self.json { &rows[..] } else { std::slice::from_ref(self) };
        let header = match (&self.json, rows.first().map(|first| &first.json)) {
            (Json::Object(_), _) => return None,
            (_, Some(Json::Object(fields))) => &fields[..],
            _ => &[],
        };
        if !header.is_empty() {
            add_row(&mut header.iter().map(|&(name, span, _)| name.as_symbol().map(|_| (name, span))))?;
        }
        for row in rows {
            match &row.json {
                Json::Leaf(_) if header.is_empty() => add_row(&mut std::iter::once(cell(row)))?,
                Json::Array(cells) if header.is_empty() => add_row(&mut cells.iter().map(cell))?,
                Json::Object(fields) if fields.len() == header.len() && fields.len() <= 100 => {
                    add_row(
                        &mut header.iter().map(|column| cell(&fields.iter().find(|field| field.0 == column.0)?.2)),
                    )?;
                }
                _ => return None,
            }
        }
        Some(grid)
    }
}

fn syntax_error(file: u32, text: &str, error: &serde_json::Error) -> Error {
    let line_start: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let start = text.floor_char_boundary(line_start + error.column().saturating_sub(1)) as u32;
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default().replace("EOF", "the file ends");
    Error::at(Span { file, start, end: start }, format!("this is not valid JSON: {cause}"))
}

/// Reads text that is known to be valid.
struct Scan<'a> {
    file: u32,
    text: &'a str,
    at: usize,
    symbols: &'a mut Symbols,
}

impl Scan<'_> {
    /// The first byte of the next value or closing bracket.
    fn peek(&mut self) -> u8 {
        let rest = self.text[self.at..].trim_start_matches([' ', '\n', '\t', '\r', ',', ':']);
        self.at = self.text.len() - rest.len();
        rest.bytes().next().unwrap_or(b']')
    }

    fn take(&mut self, length: usize) -> Span {
        self.at += length;
        Span { file: self.file, start: (self.at - length) as u32, end: self.at as u32 }
    }

    fn node(&mut self, depth: usize) -> Result<Node> {
        let first = self.peek();
        if !matches!(first, b'[' | b'{') {
            return self.leaf().map(|(atom, span)| Node { span, json: Json::Leaf(atom) });
        }
        let span = self.take(1);
        if depth > MOST_DIMENSIONS + 2 {
            return Err(Error::at(span, format!("this is nested beyond the limit of {MOST_DIMENSIONS} dimensions")));
        }
        let (mut items, mut fields) = (Vec::new(), Vec::new());
        while !matches!(self.peek(), b']' | b'}') {
            match first {
                b'[' => items.push(self.node(depth + 1)?),
                _ => {
                    let (key, span) = self.leaf()?;
                    fields.push((key, span, self.node(depth + 1)?));
                }
            }
        }
        self.take(1);
        Ok(Node { span, json: if first == b'[' { Json::Array(items) } else { Json::Object(fields) } })
    }

    fn leaf(&mut self) -> Result<(Atom, Span)> {
        let rest = &self.text[self.at..];
        if !rest.starts_with('"') {
            let word = &rest[..rest.find([',', ']', '}', ' ', '\n', '\t', '\r']).unwrap_or(rest.len())];
            let truth = [("true", 1.0), ("false", 0.0)].into_iter().find(|entry| entry.0 == word).map(|entry| entry.1);
            return Ok((
                truth.or_else(|| plain_number(word)).map_or(Atom::MISSING, Atom::number),
                self.take(word.len()),
            ));
        }
        let mut is_escaped = false;
        let closes = |byte: u8| {
            let was_escaped = is_escaped;
            is_escaped = byte == b'\\' && !was_escaped;
            byte == b'"' && !was_escaped
        };
        let length = rest.bytes().skip(1).position(closes).map_or(rest.len(), |inner| inner + 2);
        let span = self.take(length);
        let text: String =
            serde_json::from_str(&rest[..length]).map_err(|_| Error::at(span, "this string has a broken escape"))?;
        let atom =
            plain_number(text.trim()).map_or_else(|| Atom::symbol(self.symbols.intern(text.trim())), Atom::number);
        Ok((atom, span))
    }
}
