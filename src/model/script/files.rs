//! Opening the files that a script names.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::model::catalog::{Catalog, Manner};
use crate::model::evaluate::Evaluator;
use crate::model::values::limits::FILE_STEPS;
use crate::source::{Error, Result, SourceFile, Span, normalize, read_text};
use crate::syntax::data::{Scanner, Token};
use crate::syntax::{Action, Cursor, Mode};
use crate::tables::{Table, Worksheet, is_workbook};

/// A file, and how far it has been read.
#[derive(Clone)]
pub struct Reading {
    pub file: u32,
    pub source: Arc<SourceFile>,
    pub path: PathBuf,
    pub offset: usize,
    /// Where to stop.
    pub end: usize,
    pub mode: Mode,
    /// Whether a command ended a data section, to which the file may return without saying so.
    pub was_data: bool,
    /// Whether the word `include` occurs in it, so that its data must be searched for that.
    pub may_include: bool,
}

impl Reading {
    pub fn cursor(&self) -> Cursor<'_> {
        Cursor { file: self.file, text: &self.source.text[..self.end], offset: self.offset }
    }

    /// A scanner at the statement, if it is data.
    pub fn data_ahead<'t>(&self, catalog: &Catalog, cursor: Cursor<'t>) -> Result<Option<Scanner<'t>>> {
        if self.mode != Mode::Data && !self.was_data {
            return Ok(None);
        }
        let Ok(scanner) = Scanner::new(cursor) else { return Ok(None) };
        if !["param", "set", "var"].iter().any(|word| scanner.is(word)) {
            return Ok(None);
        }
        let mut next = scanner.clone();
        next.advance()?;
        let is_declared = |word| catalog.names.symbols.find(word).is_some_and(|name| catalog.find(name).is_some());
        let resumes = catalog.manner == Manner::Strict
            && (next.is(":") || matches!(next.token, Token::Word(word) if is_declared(word)));
        Ok((self.mode == Mode::Data || resumes).then_some(scanner))
    }

    /// Switches between model and data, as a statement does.
    pub fn follow(&mut self, action: &Action) {
        match *action {
            Action::Source { mode: Some(mode), path: None } => (self.mode, self.was_data) = (mode, false),
            Action::Nothing | Action::Source { mode: None, .. } => {}
            _ if self.mode == Mode::Data => (self.mode, self.was_data) = (Mode::Model, true),
            _ => {}
        }
    }

    pub fn has_more(&self) -> bool {
        let Ok(mut scanner) = Scanner::new(self.cursor()) else { return true };
        while scanner.accept(";").unwrap_or(false) {}
        !(scanner.token == Token::End || ["end", "quit", "exit"].iter().any(|word| scanner.is(word)))
    }
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|found| extensions.iter().any(|extension| found.eq_ignore_ascii_case(extension)))
}

/// A path as a file means it: in that file's folder, or else in the working one.
pub fn beside(file: &Path, path: &str) -> PathBuf {
    let folder = file.parent().unwrap_or(Path::new(""));
    let (written, portable) = (folder.join(path), folder.join(path.replace('\\', "/")));
    [&written, &portable, &PathBuf::from(path)].into_iter().find(|path| path.exists()).unwrap_or(&written).clone()
}

pub fn open(model: &mut Evaluator<'_>, path: &Path, mode: Mode, asked_at: Span) -> Result<Reading> {
    model.spend(FILE_STEPS, asked_at)?;
    let (file, was_known) = model.catalog.add_file(path, read_text(path, asked_at)?);
    let reading = start_of(model.catalog, file, path.to_owned(), mode);
    if mode == Mode::Model {
        model.catalog.outputs.protect(path);
    }
    model.spend(if was_known { reading.end } else { 0 }, asked_at).map(|()| reading)
}

pub fn begin(catalog: &mut Catalog, name: &str, text: &str, mode: Mode) -> Reading {
    let file = catalog.sources.add(name, normalize(text.to_owned()));
    start_of(catalog, file, PathBuf::new(), mode)
}

/// The same place in a copy of the file that ends in `;`.
pub fn with_last_semicolon(catalog: &mut Catalog, reading: &Reading) -> Reading {
    let text = format!("{}\n;", reading.source.text);
    let file = catalog.sources.add(&reading.source.name, text);
    Reading { offset: reading.offset, ..start_of(catalog, file, reading.path.clone(), reading.mode) }
}

fn start_of(catalog: &Catalog, file: u32, path: PathBuf, mode: Mode) -> Reading {
    let source = Arc::clone(catalog.sources.file(file).expect("the file has been added"));
    let may_include = memchr::memmem::find(source.text.as_bytes(), b"include").is_some();
    Reading { file, end: source.text.len(), source, path, offset: 0, mode, was_data: false, may_include }
}

/// Of a workbook, the sheet that is named, or else the one that is plainly about `subject`.
pub fn read_table(
    model: &mut Evaluator<'_>,
    path: &Path,
    (sheet, subject): (Option<&str>, &str),
    asked_at: Span,
) -> Result<Table> {
    if is_workbook(path) {
        model.spend(FILE_STEPS, asked_at)?;
        let sheet = Worksheet::read(path, sheet, subject, asked_at)?;
        let (text, grid) = sheet.to_grid(&mut model.catalog.names.symbols);
        // The workbook itself is listed too, so that no output replaces it.
        model.catalog.add_file(path, String::new());
        let (file, _) = model.catalog.add_file(Path::new(&format!("{}, sheet {}", path.display(), sheet.name)), text);
        return Ok(Table::Grid(grid.in_file(file)));
    }
    if sheet.is_some() && path.is_file() {
        return Err(Error::at(
            asked_at,
            format!("{} is not an .xlsx or .ods workbook, so it has no sheets", path.display()),
        ));
    }
    let Reading { file, source, .. } = open(model, path, Mode::Data, asked_at)?;
    Table::parse(file, &source, &mut model.catalog.names.symbols)
}
