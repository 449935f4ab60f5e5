//! A table of cells, as CSV, as AMPL's `.tab` file, or as a sheet of a workbook.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use rust_xlsxwriter::{DocProperties, Format, Workbook, XlsxError};

use crate::syntax::{Atom, Symbols, format_number};

const AUTHOR: &str = "proxal";

/// A subscript, a component of a set's member, or the value of a param.
#[derive(Clone, Debug, PartialEq)]
pub enum Label {
    /// A number.
    Number(f64),
    /// A string.
    Text(String),
}

impl From<f64> for Label {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Label {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl Label {
    pub(crate) fn to_atom(&self, symbols: &mut Symbols) -> Atom {
        match self {
            Self::Number(number) => Atom::number(*number),
            Self::Text(text) => Atom::symbol(symbols.intern(text)),
        }
    }

    pub(crate) fn of(atom: Atom, symbols: &Symbols) -> Self {
        match atom.as_symbol() {
            Some(symbol) => Self::Text(symbols.text(symbol).to_owned()),
            None => Self::Number(atom.as_number().unwrap_or(f64::NAN)),
        }
    }
}

/// A number that is not finite leaves its cell empty.
#[derive(Clone, Debug)]
pub(crate) struct Page {
    pub name: String,
    pub titles: Vec<String>,
    pub rows: Vec<Vec<Label>>,
}

impl Page {
    pub fn to_csv(&self, separator: char) -> String {
        self.lines(separator, text_cell, "")
    }

    /// The first `keys` columns are subscripts.
    pub fn to_tab(&self, keys: usize) -> String {
        let quoted = |text: &str| format!("'{}'", text.replace('\'', "''").replace('\n', " "));
        format!("ampl.tab {keys} {}\n{}", self.titles.len() - keys, self.lines('\t', quoted, "."))
    }

    fn lines(&self, separator: char, text: fn(&str) -> String, empty: &str) -> String {
        let cell = |label: &Label| match label {
            Label::Text(own) => text(own),
            Label::Number(number) if number.is_finite() => format_number(*number),
            Label::Number(_) => empty.to_owned(),
        };
        let header = Vec::from_iter(self.titles.iter().map(|title| text(title)));
        let rows = [header].into_iter().chain(self.rows.iter().map(|row| row.iter().map(cell).collect()));
        rows.map(|cells| cells.join(&separator.to_string()) + "\n").collect()
    }
}

/// An apostrophe keeps a spreadsheet from taking a text for a formula, and two keep `load` from taking it for a number.
fn text_cell(text: &str) -> String {
    let text = match text {
        _ if text.parse::<f64>().is_ok() => format!("'{text}'"),
        _ if text.starts_with(['=', '+', '-', '@']) => format!("'{text}"),
        _ => text.to_owned(),
    };
    let is_plain = text.chars().all(|letter| letter.is_alphanumeric() || " _.'=+-/[]()".contains(letter));
    if is_plain { text } else { format!("\"{}\"", text.replace('"', "\"\"")) }
}

/// `footer` goes under the first page.
pub(crate) fn write_workbook(out: &mut impl Write, pages: &[Page], footer: Option<&str>) -> io::Result<()> {
    out.write_all(&workbook(pages, footer).map_err(io::Error::other)?)
}

fn workbook(pages: &[Page], mut footer: Option<&str>) -> Result<Vec<u8>, XlsxError> {
    let (mut book, bold) = (Workbook::new(), Format::new().set_bold());
    book.set_properties(&DocProperties::new().set_author(AUTHOR));
    for page in pages {
        let sheet = book.add_worksheet().set_name(&page.name)?.set_freeze_panes(1, 0)?;
        for (column, title) in (0..=u16::MAX).zip(&page.titles) {
            sheet
                .write_string_with_format(0, column, title, &bold)?
                .set_column_width(column, title.len().clamp(12, 40) as f64 + 2.0)?;
        }
        for (row, cells) in (1..).zip(&page.rows) {
            for (column, cell) in (0..=u16::MAX).zip(cells) {
                match cell {
                    Label::Text(text) => sheet.write_string(row, column, text).map(drop)?,
                    Label::Number(number) if number.is_finite() => {
                        sheet.write_number(row, column, *number).map(drop)?
                    }
                    Label::Number(_) => {}
                }
            }
        }
        if let Some(footer) = footer.take() {
            sheet.write_string(page.rows.len() as u32 + 2, 0, footer)?;
        }
    }
    book.save_to_buffer()
}

/// Whether no other program has saved it since it was written here.
pub(super) fn is_own_workbook(path: &Path) -> bool {
    let properties = || {
        let (mut archive, mut text) = (zip::ZipArchive::new(File::open(path).ok()?).ok()?, String::new());
        archive.by_name("docProps/core.xml").ok()?.take(1 << 16).read_to_string(&mut text).ok().map(|_| text)
    };
    // Every program that saves a workbook renews the second of these times.
    let time = |text: &str, tag: &str| Some(text.split_once(tag)?.1.split_once('>')?.1.split_once('<')?.0.to_owned());
    properties().is_some_and(|text| {
        text.contains(&format!("lastModifiedBy>{AUTHOR}<"))
            && time(&text, "<dcterms:created") == time(&text, "<dcterms:modified")
    })
}
