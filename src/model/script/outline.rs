//! Proofreading: a file's declarations and all its errors of syntax and of names, with no data and nothing run.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::files::{Reading, begin, beside, has_extension};
use crate::model::catalog::Catalog;
use crate::source::{Error, Result, Sources, Span, read_text};
use crate::syntax::{
    Action, Declaration, Expression, Kind, Listing, Mode, Shape, Shapes, Statement, end_of_statement, intended_name,
    lacks_only_semicolon, parse_statement, past_mistake,
};

/// A file with more is probably no model at all, and the rest of it is not read.
const MOST_ERRORS: usize = 100;
const DEEPEST_INCLUDE: usize = 16;
const MOST_FILES: usize = 200;

pub(crate) struct Outline {
    /// The file itself has the number 0, and those that it includes follow.
    pub sources: Sources,
    pub declared: Vec<Declared>,
    pub errors: Vec<Error>,
}

pub(crate) struct Declared {
    pub declaration: Arc<Declaration>,
    pub shape: Shape,
}

impl Outline {
    /// `text` stands for the file at `path`, which need not have been saved.
    pub fn new(path: &Path, text: &str) -> Self {
        let mut reader = Proofreader {
            catalog: Catalog::new(0, false),
            shapes: Shapes::default(),
            declared: Vec::new(),
            errors: Vec::new(),
            broken: FxHashSet::default(),
            is_blind: false,
            open: Vec::new(),
        };
        let (is_data, is_script) = (has_extension(path, &["dat"]), has_extension(path, &["run"]));
        // Such a file may follow a model on the command line.
        reader.is_blind = is_data || is_script && !text.contains("model") && !text.contains("include");
        reader.read(path, text, if is_data { Mode::Data } else { Mode::Model });
        let Proofreader { catalog, declared, errors, .. } = reader;
        let errors = errors.into_iter().map(|error| error.located(&catalog.sources)).collect();
        Self { sources: catalog.sources, declared, errors }
    }

    /// The error that ended a reading, with the later ones of its file if it is one that proofreading finds.
    pub fn with_later_errors(first: Error, model: &Path) -> Error {
        let text = Some(model)
            .filter(|path| first.place().is_some() && path.is_file())
            .map(|path| read_text(path, Span::NONE));
        let Some(Ok(text)) = text else { return first };
        let mut errors = Self::new(model, &text).errors.into_iter();
        let is_first = |error: Error| (error.message(), error.line()) == (first.message(), first.line());
        if errors.any(is_first) { first.along_with(errors.collect()) } else { first }
    }
}

struct Proofreader {
    catalog: Catalog,
    shapes: Shapes,
    declared: Vec<Declared>,
    errors: Vec<Error>,
    /// Names whose declarations have errors. Their uses are not blamed for that.
    broken: FxHashSet<String>,
    /// Whether a file that is not at hand may have declared any name.
    is_blind: bool,
    open: Vec<PathBuf>,
}

impl Proofreader {
    fn read(&mut self, path: &Path, text: &str, mode: Mode) {
        let mut reading = begin(&mut self.catalog, &path.display().to_string(), text, mode);
        self.open.push(path.to_owned());
        while self.errors.len() < MOST_ERRORS {
            match self.step(&mut reading) {
                Ok(true) => {}
                Ok(false) => break,
                Err(error) => {
                    self.errors.push(error);
                    break;
                }
            }
        }
        self.open.pop();
    }

    /// Tells whether more follows. An error that it returns leaves no way to go on.
    fn step(&mut self, reading: &mut Reading) -> Result<bool> {
        let mut cursor = reading.cursor();
        if !cursor.skip_blanks()? {
            return Ok(false);
        }
        // With no model at hand, a command in a data file does not show where the data resumes.
        let is_data_file = self.is_blind && reading.was_data;
        let mode = if is_data_file { Mode::Data } else { reading.mode };
        if (Reading { mode, ..reading.clone() }).data_ahead(&self.catalog, cursor)?.is_some() {
            reading.offset = end_of_statement(cursor);
            return Ok(true);
        }
        self.catalog.names.missed = false;
        match parse_statement(&mut cursor, &mut self.catalog.names, false) {
            Ok(statement) => {
                reading.offset = cursor.offset;
                reading.follow(&statement.action);
                self.take_in(&statement, mode);
                Ok(!matches!(statement.action, Action::EndOfFile | Action::Quit))
            }
            Err(_) if lacks_only_semicolon(cursor) => Ok(false),
            Err(error) => {
                let error = error.located(&self.catalog.sources);
                let span = error.place().map_or(cursor.span(0), |(_, span)| span);
                let word = self.catalog.sources.text(span).unwrap_or_default();
                let is_excused = self.catalog.names.missed && (self.is_blind || self.broken.contains(word));
                self.errors.extend((!is_excused).then_some(error));
                self.broken.extend(intended_name(cursor.rest()).filter(|name| *name != word).map(str::to_owned));
                reading.offset = past_mistake(cursor, span.start as usize);
                Ok(true)
            }
        }
    }

    /// A statement in a loop or a branch is not sure to run.
    fn take_in(&mut self, outermost: &Statement, mode: Mode) {
        let mut waiting = vec![(outermost, true)];
        while let Some((statement, is_sure)) = waiting.pop() {
            let blocks: [&[Statement]; 2] = match &statement.action {
                Action::For { body, .. } | Action::Repeat { body, .. } => [body, &[]],
                Action::If { then, otherwise, .. } => [then, otherwise],
                _ => [&[], &[]],
            };
            waiting.extend(blocks.into_iter().flatten().rev().map(|inner| (inner, false)));
            let done = match &statement.action {
                Action::Declare { declaration, replace } if declaration.kind != Kind::Check => {
                    let shape = self.shapes.declare(declaration);
                    self.declared.push(Declared { declaration: Arc::clone(declaration), shape });
                    self.catalog.declare(declaration, *replace || !is_sure).map(drop)
                }
                Action::Source { mode: own, path: Some(path) } if own.unwrap_or(mode) == Mode::Model => {
                    self.include(path)
                }
                Action::Listing(Listing::Reset, _) => {
                    self.catalog.reset();
                    Ok(())
                }
                Action::Listing(listing @ (Listing::Delete | Listing::Purge), names) => {
                    self.catalog.delete(names, *listing == Listing::Purge, statement.span)
                }
                _ => Ok(()),
            };
            self.errors.extend(done.err().filter(|_| is_sure));
        }
    }

    fn include(&mut self, written: &Expression) -> Result<()> {
        let name = written.as_constant().map(|atom| self.catalog.names.symbols.plain(atom));
        let path = name.zip(self.open.last()).map(|(name, file)| beside(file, &name));
        let has_room = self.open.len() < DEEPEST_INCLUDE && self.catalog.sources.file(MOST_FILES as u32).is_none();
        // Reading a pipe or a device could wait for ever.
        let is_readable = |path: &PathBuf| has_room && (path.is_file() || !path.exists()) && !self.open.contains(path);
        match path.filter(is_readable).map(|path| Ok((read_text(&path, written.span)?, path))) {
            Some(Ok((text, path))) => self.read(&path, &text, Mode::Model),
            unread => {
                self.is_blind = true;
                unread.transpose()?;
            }
        }
        Ok(())
    }
}
