//! Writes the tables as a workbook, or as CSV files in a folder.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rust_xlsxwriter::{Format, Workbook, XlsxError};

use super::{Sheet, sheets};
use crate::formats::{OutputFile, SolveResult};
use crate::instance::Instance;
use crate::model::{Interpreter, Label};
use crate::source::{Error, Result};
use crate::syntax::format_number;

/// Excel's limit on a sheet's name is 31 letters, of which some may be needed for a number.
const LONGEST_NAME: usize = 27;

/// The value of `--out`.
#[derive(Clone, Debug)]
pub(crate) enum Target {
    Workbook(PathBuf),
    Folder(PathBuf),
}

impl std::str::FromStr for Target {
    type Err = &'static str;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        match Path::new(word).extension() {
            _ if Path::new(word).is_dir() || word.ends_with('/') => Ok(Self::Folder(word.into())),
            Some(extension) if extension.eq_ignore_ascii_case("xlsx") => Ok(Self::Workbook(word.into())),
            None if !word.is_empty() => Ok(Self::Folder(word.into())),
            _ => Err("expected a file that ends in .xlsx, or a folder for CSV files"),
        }
    }
}

impl Target {
    /// Fails now, before any long work, if nothing can be written there. `allows` refuses the model's own files.
    pub fn check(&self, allows: &dyn Fn(&Path) -> Result<()>) -> Result<()> {
        match self {
            Self::Workbook(path) => allows(path).and_then(|()| OutputFile::create(path).map(drop)),
            Self::Folder(path) => std::fs::create_dir_all(path)
                .map_err(|error| Error::new(format!("cannot make the folder {}: {error}", path.display()))),
        }
    }

    pub fn write(
        &self,
        (result, instance): (&SolveResult, &Instance),
        model: Option<&mut Interpreter>,
        allows: &dyn Fn(&Path) -> Result<()>,
    ) -> Result<()> {
        let mut sheets = sheets(result, instance, model);
        give_distinct_names(&mut sheets);
        match self {
            Self::Workbook(path) => {
                OutputFile::save(path, |out| out.write_all(&workbook(&sheets, result).map_err(io::Error::other)?))
            }
            Self::Folder(folder) => {
                let path = |sheet: &Sheet| folder.join(format!("{}.csv", sheet.name));
                sheets.iter().try_for_each(|sheet| allows(&path(sheet)))?;
                sheets.iter().try_for_each(|sheet| OutputFile::save(&path(sheet), |out| write_csv(out, sheet)))
            }
        }
    }
}

/// Neither workbooks nor all file systems tell names apart by case.
fn give_distinct_names(sheets: &mut [Sheet]) {
    let mut taken = rustc_hash::FxHashSet::from_iter(["history".to_owned()]);
    for sheet in sheets {
        let safe = |letter: char| if letter.is_alphanumeric() { letter } else { '_' };
        let stem: String = sheet.name.chars().map(safe).take(LONGEST_NAME).collect();
        let mut names = [stem.clone()].into_iter().chain((2..).map(|count| format!("{stem}_{count}")));
        sheet.name = names.find(|name| !name.is_empty() && taken.insert(name.to_lowercase())).unwrap_or_default();
    }
}

impl Sheet {
    fn titles(&self) -> impl Iterator<Item = &String> {
        self.indices.iter().chain(self.columns.iter().map(|(title, _)| title))
    }

    fn row(&self, row: usize) -> impl Iterator<Item = Label> {
        self.keys[row].iter().cloned().chain(self.columns.iter().map(move |(_, values)| Label::Number(values[row])))
    }
}

fn workbook(sheets: &[Sheet], result: &SolveResult) -> Result<Vec<u8>, XlsxError> {
    let (mut book, bold) = (Workbook::new(), Format::new().set_bold());
    for (at, sheet) in sheets.iter().enumerate() {
        let page = book.add_worksheet().set_name(&sheet.name)?.set_freeze_panes(1, 0)?;
        for (column, title) in (0..=u16::MAX).zip(sheet.titles()) {
            page.write_string_with_format(0, column, title, &bold)?
                .set_column_width(column, title.len().clamp(12, 40) as f64 + 2.0)?;
        }
        for row in 0..sheet.keys.len() {
            for (column, cell) in (0..=u16::MAX).zip(sheet.row(row)) {
                match cell {
                    Label::Text(text) => page.write_string(row as u32 + 1, column, text).map(drop)?,
                    Label::Number(number) if number.is_finite() => {
                        page.write_number(row as u32 + 1, column, number).map(drop)?
                    }
                    Label::Number(_) => {}
                }
            }
        }
        if at == 0 {
            page.write_string(sheet.keys.len() as u32 + 2, 0, format!("status: {}", result.status))?;
        }
    }
    book.save_to_buffer()
}

fn write_csv(out: &mut impl Write, sheet: &Sheet) -> io::Result<()> {
    writeln!(out, "{}", Vec::from_iter(sheet.titles().map(|title| text_cell(title))).join(","))?;
    let cell = |label: Label| match label {
        Label::Text(text) => text_cell(&text),
        Label::Number(number) if number.is_finite() => format_number(number),
        Label::Number(_) => String::new(),
    };
    (0..sheet.keys.len()).try_for_each(|row| writeln!(out, "{}", Vec::from_iter(sheet.row(row).map(cell)).join(",")))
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
