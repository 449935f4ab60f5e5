//! Reads `.xlsx` and `.ods` workbooks. A sheet is also written out as text, so that a message can show a cell's place.

use std::fmt::Write;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use calamine::{Data, Ods, Reader, Xlsx};

use super::Grid;
use crate::source::{Error, Result, Span, listed, normalize};
use crate::syntax::{Atom, Symbols, format_number};

/// Of all its parts, unpacked.
const LARGEST_WORKBOOK: u64 = 256 << 20;
/// In a sheet's rows, each from the first column to its last filled cell.
const MOST_CELLS: usize = 20_000_000;
/// Stands for a formula whose value the program that wrote the file did not store.
pub(super) const UNCALCULATED: &str = "#UNCALCULATED!";
/// A sheet is searched this far down for a header.
const HEADER_ROWS: u32 = 100;

pub(crate) struct Worksheet {
    pub name: String,
    /// The filled ones, by row and column.
    cells: Vec<((u32, u32), Data)>,
}

pub(crate) fn is_workbook(path: &Path) -> bool {
    let mut start = [0; 4];
    if path.extension().is_some_and(|kind| kind == "xlsx" || kind == "ods")
        && path.metadata().is_ok_and(|file| file.len() == 0)
    {
        return true;
    }
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"PK\x03\x04"
}

impl Worksheet {
    /// The sheet that is `asked` for. Otherwise it is the only one that is filled, that is named `subject`, or that
    /// holds `subject` as a header.
    pub fn read(path: &Path, asked: Option<&str>, subject: &str, span: Span) -> Result<Self> {
        let fail = |cause: String| Error::at(span, format!("cannot read {}: {cause}", path.display()));
        let mut sheets = sheets_of(path).map_err(|error| fail(error.to_string()))?;
        sheets.retain(|sheet| asked.is_some() || !sheet.cells.is_empty());
        let only = |test: &dyn Fn(&Self) -> bool| {
            let mut found = (0..sheets.len()).filter(|&at| test(&sheets[at]));
            found.next().filter(|_| found.next().is_none())
        };
        let chosen = match asked {
            Some(name) => only(&|sheet| sheet.name == name),
            None => only(&|_| true)
                .or_else(|| only(&|sheet| sheet.mentions(subject)))
                .or_else(|| only(&|sheet| sheet.name == subject)),
        };
        let names = listed(sheets.iter().map(|sheet| format!("\"{}\"", sheet.name)));
        match (chosen, asked, sheets.first()) {
            (Some(at), ..) => Some(sheets.swap_remove(at))
                .filter(|sheet| sheet.extent() <= MOST_CELLS)
                .ok_or_else(|| fail(format!("the sheet is over the limit of {MOST_CELLS} cells"))),
            (_, _, None) => Err(fail("it is empty".to_owned())),
            (_, Some(name), _) => {
                Err(fail(format!("it has no sheet \"{name}\"")).with_help(format!("its sheets are {names}")))
            }
            (_, _, Some(first)) => {
                Err(fail(format!("it has the sheets {names}, and none stands out as the one for {subject}"))
                    .with_help(format!("say which, as in: load NAME from \"FILE\" sheet \"{}\";", first.name)))
            }
        }
    }

    fn mentions(&self, subject: &str) -> bool {
        let mut top = self.cells.iter().take_while(|((row, _), _)| *row < HEADER_ROWS);
        top.any(|(_, cell)| matches!(cell, Data::String(title) if title.trim() == subject || super::bare_title(title).eq_ignore_ascii_case(subject)))
    }

    fn extent(&self) -> usize {
        self.cells.chunk_by(|a, b| a.0.0 == b.0.0).map(|row| row[row.len() - 1].0.1 as usize + 1).sum()
    }

    /// The text, with one line for each row, and the cells with their places in it. A text cell stays text.
    pub fn to_grid(&self, symbols: &mut Symbols) -> (String, Grid) {
        let (mut text, mut grid, mut place) = (String::new(), Grid::new(0), (0, 0));
        for ((row, column), cell) in &self.cells {
            while place.0 < *row {
                grid.end_row();
                text.push('\n');
                place = (place.0 + 1, 0);
            }
            for skipped in place.1..=*column {
                text.push_str(if skipped > 0 { " | " } else { "" });
                let (atom, start) =
                    (if skipped == *column { atom_of(cell, symbols) } else { Atom::MISSING }, text.len());
                match atom.as_symbol() {
                    Some(symbol) => text.push_str(&symbols.text(symbol).replace('\n', " ")),
                    None => text.extend(atom.as_number().map(format_number)),
                }
                grid.push(atom, start, text.len());
            }
            place.1 = column + 1;
        }
        grid.end_row();
        (text, grid.without_empty_columns())
    }
}

fn atom_of(cell: &Data, symbols: &mut Symbols) -> Atom {
    let text = match cell {
        &Data::Float(number) if !number.is_nan() => return Atom::number(number),
        &Data::Int(number) => return Atom::number(number as f64),
        &Data::Bool(truth) => return Atom::number(f64::from(truth)),
        // As a number, a date or a time would be in days, which nobody expects.
        Data::DateTime(moment) => {
            let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
            let (is_time, mut text) = (moment.is_duration() || moment.as_f64() < 1.0, String::new());
            if !is_time {
                _ = write!(text, "{year}-{month:02}-{day:02} ");
            }
            if is_time || moment.as_f64().fract() != 0.0 {
                let hours = u64::from(hour) + if is_time { 24 * moment.as_f64() as u64 } else { 0 };
                _ = write!(text, "{hours:02}:{minute:02}:{second:02}");
            }
            text
        }
        other => normalize(other.to_string()),
    };
    if text.trim().is_empty() { Atom::MISSING } else { Atom::symbol(symbols.intern(text.trim())) }
}

fn sheets_of(path: &Path) -> io::Result<Vec<Worksheet>> {
    let open = || File::open(path).map(BufReader::new);
    let damaged =
        |error: &dyn std::fmt::Display| io::Error::other(format!("it is not a whole .xlsx or .ods workbook ({error})"));
    let mut archive = zip::ZipArchive::new(open()?).map_err(|error| damaged(&error))?;
    // The sizes that an archive states need not be true.
    let mut room = LARGEST_WORKBOOK;
    for at in 0..archive.len() {
        let part = archive.by_index(at).map_err(|error| damaged(&error))?;
        let size = if part.size() > room { room } else { io::copy(&mut part.take(room), &mut io::sink())? };
        room = Some(room - size)
            .filter(|&room| room > 0)
            .ok_or_else(|| io::Error::other("unpacked, it is over the limit of 256 MiB"))?;
    }
    let mut sheets = match archive.index_for_name("content.xml") {
        Some(_) => open_document_sheets(open()?).map_err(|error| damaged(&error)),
        None => excel_sheets(open()?).map_err(|error| damaged(&error)),
    }?;
    for sheet in &mut sheets {
        sheet.cells.sort_by_key(|(place, _)| *place);
        sheet.cells.dedup_by_key(|(place, _)| *place);
        if sheet.cells.last().is_some_and(|((row, _), _)| *row as usize > MOST_CELLS) {
            return Err(damaged(&"a row's number is out of range"));
        }
    }
    Ok(sheets)
}

/// Cell by cell, since one stray cell far out would make a whole range take gigabytes.
fn excel_sheets(file: BufReader<File>) -> Result<Vec<Worksheet>, calamine::XlsxError> {
    let (mut book, mut sheets) = (Xlsx::new(file)?, Vec::new());
    for name in book.sheet_names() {
        let (mut cells, mut reader) = match book.worksheet_cells_reader(&name) {
            Err(calamine::XlsxError::NotAWorksheet(_)) => continue,
            reader => (Vec::new(), reader?),
        };
        while let Some(cell) = reader.next_cell_with_formula()? {
            match Data::from(cell.value) {
                Data::Empty if cell.formula.is_some() => cells.push((cell.pos, Data::String(UNCALCULATED.to_owned()))),
                Data::Empty => {}
                value => cells.push((cell.pos, value)),
            }
        }
        sheets.push(Worksheet { name, cells });
    }
    Ok(sheets)
}

fn open_document_sheets(file: BufReader<File>) -> Result<Vec<Worksheet>, calamine::OdsError> {
    let sheet = |(name, range): (String, calamine::Range<Data>)| {
        let (top, left) = range.start().unwrap_or_default();
        let cells =
            range.used_cells().map(|(row, column, cell)| ((top + row as u32, left + column as u32), cell.clone()));
        Worksheet { name, cells: cells.collect() }
    };
    Ok(Ods::new(file)?.worksheets().into_iter().map(sheet).collect())
}
