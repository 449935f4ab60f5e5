//! Reads files statement by statement, in model mode or data mode.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use super::files::{Reading, begin, has_extension, open, with_last_semicolon};
use super::overrides::refuse_unused_overrides;
use super::{Flow, Script, Source, Waiting};
use crate::model::catalog::Manner;
use crate::model::data::{DataReader, named_tables};
use crate::source::{Error, Result, Span};
use crate::syntax::{
    Action, Expression, Kind, Mode, Statement, end_of_statement, format_number, lacks_only_semicolon, parse_statement,
};
use crate::tables::Table;

impl Script<'_, '_> {
    /// Returns whether statements remain. What has been printed to files is kept even after an error.
    pub fn run_all(&mut self, model: Source<'_>, data: &[PathBuf]) -> Result<bool> {
        let (ended, flushed) = (self.read_all(model, data), self.model.catalog.outputs.flush());
        ended.and(flushed).map(|()| self.statements_remain)
    }

    fn read_all(&mut self, model: Source<'_>, data: &[PathBuf]) -> Result<()> {
        let mut reading = match model {
            Source::File(path) => open(self.model, path, Mode::Model, Span::NONE)?,
            Source::Text { name, text } => begin(self.model.catalog, name, text, Mode::Model),
        };
        data.iter().try_for_each(|path| self.enqueue(path, Span::NONE))?;
        self.read_file(&mut reading)?;
        // Statements that were not reached may declare what the data still waits for.
        let is_final = !self.statements_remain;
        self.catch_up(is_final)?;
        self.set_entries(true)?;
        let settled = super::problems::settle(self.model);
        self.model.unless_data_lacks(settled)?;
        if self.model.catalog.manner == Manner::Strict {
            refuse_unused_overrides(self.model, self.options)?;
        }
        Ok(())
    }

    fn enqueue(&mut self, path: &Path, asked_at: Span) -> Result<()> {
        if has_extension(path, &["csv", "tsv", "xlsx", "ods"]) {
            let message =
                format!("{} is a table, so it needs the name of the param or set that it is for", path.display());
            return Err(Error::at(asked_at, message).with_help(format!("pass --load NAME={}", path.display())));
        }
        let reading = open(
            self.model,
            path,
            if has_extension(path, &["mod", "run"]) { Mode::Model } else { Mode::Data },
            asked_at,
        )?;
        if has_extension(path, &["json"]) {
            self.waiting.extend(
                named_tables(self.model.catalog, reading.file, &reading.source)?
                    .into_iter()
                    .map(|(name, span, node)| Waiting::Json(name, span, node)),
            );
        } else {
            self.waiting.push_back(Waiting::Text(reading));
        }
        Ok(())
    }

    fn read_file(&mut self, reading: &mut Reading) -> Result<Flow> {
        self.open.push(reading.clone());
        let flow = loop {
            self.open.last_mut().into_iter().for_each(|open| open.offset = reading.offset);
            match self.step(reading, false) {
                Ok(Flow::Next) => {}
                other => break other,
            }
        };
        self.open.pop();
        self.statements_remain |= matches!(flow, Ok(Flow::Stop)) && !self.has_quit && reading.has_more();
        flow
    }

    /// Runs the next statement. If it cannot be parsed, the reading stays before it.
    pub fn step(&mut self, reading: &mut Reading, at_prompt: bool) -> Result<Flow> {
        let mut cursor = reading.cursor();
        if !cursor.skip_blanks()? {
            return Ok(Flow::EndOfFile);
        }
        if let Some(scanner) = reading.data_ahead(self.model.catalog, cursor)? {
            self.has_only_printed = false;
            reading.offset = match reading.may_include {
                true => super::splice::read_data(self.model, &Reading { offset: cursor.offset, ..reading.clone() })?,
                false => DataReader::new(self.model.catalog).data_statement(scanner)?,
            };
            return Ok(Flow::Next);
        }
        let is_whole_file = !at_prompt && reading.end == reading.source.text.len();
        let statement = match parse_statement(&mut cursor, &mut self.model.catalog.names, at_prompt) {
            Err(_) if is_whole_file && lacks_only_semicolon(cursor) => {
                let name = &reading.source.name;
                self.model.catalog.warn(format!("{name} ends with no `;`, so the file may be cut off"));
                *reading = with_last_semicolon(self.model.catalog, reading);
                return Ok(Flow::Next);
            }
            parsed => parsed?,
        };
        reading.offset = cursor.offset;
        reading.follow(&statement.action);
        if matches!(statement.action, Action::Nothing | Action::Source { mode: Some(_), path: None }) {
            return Ok(Flow::Next);
        }
        if self.blocks == 0 {
            self.model.restart_count();
        }
        if needs_data(&statement) && self.catch_up(false)? == Flow::Stop {
            self.statements_remain |= !matches!(statement.action, Action::Solve(_));
            return Ok(Flow::Stop);
        }
        self.mode = reading.mode;
        self.execute(&statement)
    }

    /// Reads the DATA files. Until `is_final`, whatever names something undeclared waits for a later call.
    fn catch_up(&mut self, is_final: bool) -> Result<Flow> {
        let (mut queue, mut later) = (std::mem::take(&mut self.waiting), VecDeque::new());
        let mut flow = Flow::Next;
        while let Some(next) = queue.pop_front() {
            self.model.catalog.names.missed = false;
            match next {
                Waiting::Json(name, span, node) => match self.model.catalog.entity_spelled(&name, span) {
                    Ok(id) => self.model.catalog.supply_table(id, Table::Json(node), Default::default(), span)?,
                    Err(error) if is_final => return Err(error),
                    Err(_) => later.push_back(Waiting::Json(name, span, node)),
                },
                Waiting::Text(_) if flow == Flow::Stop => self.statements_remain = true,
                Waiting::Text(mut reading) => match self.read_file(&mut reading) {
                    Ok(ended) => flow = ended,
                    Err(_) if self.model.catalog.names.missed && !is_final => {
                        let end = self.end_of_data(&reading).unwrap_or(reading.end);
                        if end < reading.end {
                            queue.push_front(Waiting::Text(Reading { offset: end, ..reading.clone() }));
                        }
                        later.push_back(Waiting::Text(Reading { end, ..reading }));
                    }
                    Err(error) => return Err(error),
                },
            }
        }
        self.waiting = later;
        self.set_entries(false)?;
        Ok(flow)
    }

    /// Applies `--set` to single entries, as soon as their params have data, or else at the latest.
    pub(super) fn set_entries(&mut self, is_final: bool) -> Result<()> {
        for (entry, value) in self.options.set.iter().filter(|(name, _)| name.contains('[')) {
            let (catalog, name) = (&mut *self.model.catalog, entry.split('[').next().unwrap_or_default().trim());
            let is_done = catalog.entries_set.contains(entry) && !(is_final && catalog.last_solve.count == 0);
            let Some(id) = catalog.names.symbols.find(name).and_then(|name| catalog.find(name)).filter(|_| !is_done)
            else {
                continue;
            };
            let entity = &catalog.entities[id];
            if entity.kind() != Kind::Param {
                return Err(Error::at(
                    entity.declaration.name_span,
                    format!("--set is for params, but {name} is a {}", entity.kind().noun()),
                ));
            }
            if is_final || entity.is_waiting() || !entity.given.is_empty() || entity.declaration.definition.is_some() {
                let manner = std::mem::replace(&mut catalog.manner, Manner::Typed);
                let reading =
                    begin(catalog, "--set", &format!("let {entry} := {};", format_number(*value)), Mode::Model);
                let done = parse_statement(&mut reading.cursor(), &mut catalog.names, false).and_then(|statement| {
                    match &statement.action {
                        Action::Assign(assignment) => super::assign::assign(self.model, assignment, true),
                        _ => Ok(()),
                    }
                });
                self.model.catalog.manner = manner;
                done?;
                self.model.catalog.entries_set.push(entry.clone());
            }
        }
        Ok(())
    }

    /// The end of the next statement, if it is data and so can wait alone.
    fn end_of_data(&self, reading: &Reading) -> Option<usize> {
        let scanner = reading.data_ahead(self.model.catalog, reading.cursor()).ok()??;
        Some(end_of_statement(scanner.cursor))
    }

    /// `model FILE`, `data FILE` and `include FILE`.
    pub fn include(&mut self, mode: Option<Mode>, path: &Expression) -> Result<Flow> {
        let (span, path) = (path.span, self.path(path)?);
        let is_same = |open: &Reading| {
            open.path.canonicalize().is_ok_and(|open| path.canonicalize().is_ok_and(|new| new == open))
        };
        if self.open.iter().any(is_same) {
            return Err(Error::at(
                span,
                format!("{} includes itself, so it would pass any include limit", path.display()),
            ));
        }
        let mut reading = open(self.model, &path, mode.unwrap_or(self.mode), span)?;
        if has_extension(&path, &["json"]) {
            for (name, span, node) in named_tables(self.model.catalog, reading.file, &reading.source)? {
                let id = self.model.catalog.entity_spelled(&name, span)?;
                self.model.catalog.supply_table(id, Table::Json(node), Default::default(), span)?;
            }
            return Ok(Flow::Next);
        }
        // The file sees no dummy of a loop around it.
        let outer = self.model.enter_scope();
        let flow = self.read_file(&mut reading);
        self.model.leave_scope(outer);
        flow.map(|flow| if flow == Flow::Stop { flow } else { Flow::Next })
    }
}

fn needs_data(statement: &Statement) -> bool {
    !matches!(
        statement.action,
        Action::Declare { .. }
            | Action::Options(_)
            | Action::Source { .. }
            | Action::Load { .. }
            | Action::Table(_)
            | Action::EndOfFile
            | Action::Quit
    )
}
