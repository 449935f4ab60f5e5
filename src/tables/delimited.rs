//! Splits CSV and its relatives into cells.
//!
//! The `csv` crate is not used because messages need the place of each cell, and numbers are read in the same pass.

use super::Grid;
use super::numbers::{localize, plain_number};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Symbols};

/// The lines that decide the delimiter, and how much of each is looked at.
const SAMPLE_LINES: usize = 40;
const SAMPLE_BYTES: usize = 4096;

pub(super) fn parse(file: u32, text: &str, symbols: &mut Symbols) -> Result<Grid> {
    let (delimiter, at) = declared_delimiter(text).unwrap_or_else(|| (detect_delimiter(text), 0));
    split(file, text, (delimiter, at), symbols)
}

/// The text as one column, if below a title every line is like `4` or `4,5`, and some like the second.
pub(super) fn with_decimal_commas(grid: &Grid, text: &str, symbols: &mut Symbols) -> Option<Grid> {
    let first = (0..grid.height()).find(|&row| grid.cell(row, 0).as_number().is_some())?;
    (first > 0 && grid.row(first - 1).len() == 1 && (first..grid.height()).any(|row| grid.row(row).len() == 2))
        .then_some(())?;
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let is_decimal = |line: &str| {
        let digits = line.trim().trim_start_matches('-').split(['e', 'E']).next().unwrap_or_default();
        line.trim().is_empty() || digits.splitn(2, ',').all(is_digits)
    };
    text[grid.span(first, 0).start as usize..]
        .lines()
        .all(is_decimal)
        .then(|| split(grid.file, text, (b';', 0), symbols).ok())?
}

fn split(file: u32, text: &str, (delimiter, at): (u8, usize), symbols: &mut Symbols) -> Result<Grid> {
    let mut splitter = Splitter { text, at, delimiter, grid: Grid::new(file), has_text_with_digits: false };
    while splitter.at < text.len() {
        splitter.line(symbols)?;
    }
    let Splitter { mut grid, has_text_with_digits, .. } = splitter;
    if has_text_with_digits || delimiter == b';' {
        localize(&mut grid, text, delimiter, symbols);
    }
    Ok(grid.without_empty_columns())
}

/// Excel's `sep=;` line: the delimiter, and where the table begins.
fn declared_delimiter(text: &str) -> Option<(u8, usize)> {
    let line = text.split_inclusive('\n').next()?;
    match line.trim_start_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter @ (b'\t' | b' '..=b'~'), ..] => {
            Some((*delimiter, line.len()))
        }
        _ => None,
    }
}

/// A comma may also be a decimal mark, so any other delimiter that most lines have wins over it.
fn detect_delimiter(text: &str) -> u8 {
    let is_filled = |line: &&str| !line.trim().is_empty() && !is_comment(line);
    // An instrument's lines can outnumber the sample, so it is the last of the first few hundred.
    let lines: Vec<&str> = text.lines().filter(is_filled).take(10 * SAMPLE_LINES).collect();
    let lines = lines[lines.len().saturating_sub(SAMPLE_LINES)..].iter().copied();
    let unquoted =
        |line: &str| line[..line.floor_char_boundary(SAMPLE_BYTES)].split('"').step_by(2).collect::<Vec<_>>().join("_");
    let sample: Vec<String> = lines.map(|line| unquoted(line).replace(",\t", ",").replace("\t,", ",")).collect();
    let is_common = |delimiter: &char| {
        let count = sample.iter().filter(|line| line.contains(*delimiter)).count();
        2 * count > sample.len() || count > 0 && sample.last().is_some_and(|last| last.contains(*delimiter))
    };
    let has_spaced_numbers = |line: &String| {
        line.split_whitespace().nth(1).is_some() && line.split_whitespace().all(|word| plain_number(word).is_some())
    };
    match [';', '\t', '|', ','].into_iter().find(is_common) {
        Some(delimiter) => delimiter as u8,
        None if sample.last().is_some_and(has_spaced_numbers) => b' ',
        None => b',',
    }
}

/// NumPy and R write comments so. `#N/A` is not one.
fn is_comment(line: &str) -> bool {
    matches!(line.as_bytes(), [b'#'] | [b'#', b' ' | b'\n', ..])
}

/// Apostrophes around a cell make it text, and so does one before what a spreadsheet would take for a formula.
fn without_apostrophes(cell: &str) -> &str {
    let Some(rest) = cell.strip_prefix('\'') else { return cell };
    rest.strip_suffix('\'').unwrap_or(if rest.starts_with(['=', '+', '-', '@']) { rest } else { cell })
}

struct Splitter<'t> {
    text: &'t str,
    at: usize,
    delimiter: u8,
    grid: Grid,
    has_text_with_digits: bool,
}

impl Splitter<'_> {
    fn line(&mut self, symbols: &mut Symbols) -> Result<()> {
        let bytes = self.text.as_bytes();
        if is_comment(&self.text[self.at..]) {
            let next = self.at + memchr::memchr(b'\n', &bytes[self.at..]).map_or(bytes.len(), |newline| newline + 1);
            if !self.is_commented_header(next) {
                self.at = next;
                return Ok(());
            }
            self.at += 2;
        }
        loop {
            if !self.bare_number() {
                self.any_cell(symbols)?;
            }
            self.at += 1;
            if bytes.get(self.at - 1) != Some(&self.delimiter) {
                self.grid.end_row();
                return Ok(());
            }
        }
    }

    /// NumPy puts its header behind `# `: one name for each of the numbers on the line that begins at `next`.
    fn is_commented_header(&self, next: usize) -> bool {
        let Some(below) =
            self.text.get(next..).and_then(|rest| rest.lines().next()).filter(|_| self.grid.height() == 0)
        else {
            return false;
        };
        let cells = |line| {
            Vec::from_iter(str::split(line, char::from(self.delimiter)).map(str::trim).filter(|cell| !cell.is_empty()))
        };
        let (titles, numbers) = (cells(self.text[self.at + 1..next].trim()), cells(below));
        titles.len() == numbers.len()
            && titles.len() > 1
            && titles.iter().all(|title| title.starts_with(char::is_alphabetic))
            && numbers.iter().all(|cell| plain_number(cell).is_some())
            && (self.delimiter != b' ' || !self.text[self.at..next].contains([',', ':', '.']))
    }

    fn ends_cell(&self, at: usize) -> bool {
        self.text.as_bytes().get(at).is_none_or(|&byte| byte == self.delimiter || byte == b'\n')
    }

    /// The fast path: a finite number with nothing around it.
    #[inline]
    fn bare_number(&mut self) -> bool {
        match fast_float2::parse_partial::<f64, _>(&self.text.as_bytes()[self.at..]) {
            Ok((number, length)) if number.is_finite() && self.ends_cell(self.at + length) => {
                self.grid.push(Atom::number(number), self.at, self.at + length);
                self.at += length;
                true
            }
            _ => false,
        }
    }

    fn skip_padding(&mut self, also_delimiters: bool) {
        let is_padding = |character: char| {
            character.is_whitespace()
                && character != '\n'
                && (also_delimiters || character != char::from(self.delimiter))
        };
        self.at = self.text.len() - self.text[self.at..].trim_start_matches(is_padding).len();
    }

    fn any_cell(&mut self, symbols: &mut Symbols) -> Result<()> {
        self.skip_padding(self.delimiter == b' ');
        // Spreadsheets write ="007" to keep a text from becoming a number.
        self.at += usize::from(self.text[self.at..].starts_with("=\""));
        let rest = &self.text[self.at..];
        let (start, length) = match rest.starts_with('"') {
            true => (self.at + 1, self.quoted_length()?),
            false => {
                let length = memchr::memchr2(self.delimiter, b'\n', rest.as_bytes()).unwrap_or(rest.len());
                self.at += length;
                (self.at - length, length)
            }
        };
        let padded = &self.text[start..start + length];
        let (content, start) = (padded.trim(), start + length - padded.trim_start().len());
        let cell = match plain_number(content) {
            Some(number) => Atom::number(number),
            None if content.is_empty() => Atom::MISSING,
            None if rest.starts_with('"') && content.contains('"') => {
                Atom::symbol(symbols.intern(without_apostrophes(&content.replace("\"\"", "\""))))
            }
            None => Atom::symbol(symbols.intern(without_apostrophes(content))),
        };
        self.has_text_with_digits |= cell.as_symbol().is_some() && content.bytes().any(|byte| byte.is_ascii_digit());
        self.grid.push(cell, start, start + content.len());
        Ok(())
    }

    /// Moves past a quoted cell, and returns the length of what is inside the quotes.
    fn quoted_length(&mut self) -> Result<usize> {
        let (open, bytes, file) = (self.at, self.text.as_bytes(), self.grid.file);
        let place = |at: usize| Span { file, start: at as u32, end: at as u32 + 1 };
        loop {
            let next = memchr::memchr(b'"', &bytes[self.at + 1..]);
            self.at += 2 + next.ok_or_else(|| Error::at(place(open), "this quote is never closed"))?;
            if bytes.get(self.at) != Some(&b'"') {
                break;
            }
        }
        let length = self.at - open - 2;
        self.skip_padding(false);
        if !self.ends_cell(self.at) {
            return Err(Error::at(place(open), "this quoted cell goes on after its closing quote")
                .with_help("close the quote, or double a quote that belongs to the text"));
        }
        Ok(length)
    }
}
