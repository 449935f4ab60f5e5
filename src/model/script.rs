//! Reads files statement by statement, in model mode or data mode.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::limits::FILE_STEPS;
use super::{Host, Interpreter, Manner, Source};
use crate::source::{Error, Result, SourceFile, Span, normalize, read_text};
use crate::syntax::data::{Scanner, Token};
use crate::syntax::{Action, Cursor, Expression, Mode, Statement, Symbol, parse_statement};
use crate::tables::{Node, Table};

/// What a statement tells those around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flow {
    Next,
    Jump {
        label: Option<Symbol>,
        leaves: bool,
    },
    EndOfFile,
    /// `quit`, or a `solve` when only reading.
    Stop,
}

pub(super) enum Audience<'a> {
    Reader(&'a mut dyn FnMut(&str)),
    Host(&'a mut dyn Host),
}

/// One call of [`Interpreter::read`] or [`Interpreter::run`].
pub(super) struct Run<'a> {
    pub audience: Audience<'a>,
    /// The files being read, outermost first.
    open: Vec<PathBuf>,
    /// The DATA files. They are read as late as possible, and as far as their names are declared.
    waiting: VecDeque<Waiting>,
    /// The mode of the innermost file.
    mode: Mode,
    /// Blocks and files around the present statement.
    pub depth: usize,
    /// Loops and branches around it.
    pub blocks: usize,
    pub statements_remain: bool,
    pub has_quit: bool,
    /// Whether all statements so far only printed.
    pub has_only_printed: bool,
}

enum Waiting {
    Text(Reading),
    Json(String, Span, Node),
}

#[derive(Clone)]
pub(super) struct Reading {
    pub file: u32,
    pub source: Arc<SourceFile>,
    path: PathBuf,
    pub offset: usize,
    /// Where to stop.
    end: usize,
    pub mode: Mode,
    /// Whether a command ended a data section, to which the file may return without saying so.
    was_data: bool,
}

impl Reading {
    pub fn cursor(&self) -> Cursor<'_> {
        Cursor { file: self.file, text: &self.source.text[..self.end], offset: self.offset }
    }

    fn has_more(&self) -> bool {
        let Ok(mut scanner) = Scanner::new(self.cursor()) else { return true };
        while scanner.accept(";").unwrap_or(false) {}
        !(scanner.token == Token::End || ["end", "quit", "exit"].iter().any(|word| scanner.is(word)))
    }
}

impl<'a> Run<'a> {
    pub fn reading(print: &'a mut dyn FnMut(&str)) -> Self {
        Run::new(Audience::Reader(print))
    }

    pub fn solving(host: &'a mut dyn Host) -> Self {
        Run::new(Audience::Host(host))
    }

    fn new(audience: Audience<'a>) -> Self {
        let (open, waiting) = Default::default();
        Run {
            audience,
            open,
            waiting,
            mode: Mode::Model,
            depth: 0,
            blocks: 0,
            statements_remain: false,
            has_quit: false,
            has_only_printed: true,
        }
    }

    pub fn print(&mut self, text: &str) {
        match &mut self.audience {
            Audience::Reader(print) => print(text),
            Audience::Host(host) => host.print(text),
        }
    }

    /// A path as the file being read means it.
    pub fn resolve(&self, path: &str) -> PathBuf {
        let folder = self.open.last().and_then(|file| file.parent()).unwrap_or(Path::new(""));
        let (written, portable) = (folder.join(path), folder.join(path.replace('\\', "/")));
        [&written, &portable, &PathBuf::from(path)].into_iter().find(|path| path.exists()).unwrap_or(&written).clone()
    }
}

pub(super) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|found| extensions.iter().any(|extension| found.eq_ignore_ascii_case(extension)))
}

impl Interpreter {
    pub(super) fn run_all(&mut self, model: Source<'_>, data: &[PathBuf], run: &mut Run<'_>) -> Result<bool> {
        let mut reading = match model {
            Source::File(path) => self.open(path, Mode::Model, Span::NONE)?,
            Source::Text { name, text } => self.begin(name, text, Mode::Model),
        };
        for path in data {
            self.enqueue(path, Span::NONE, &mut run.waiting)?;
        }
        self.read_file(&mut reading, run)?;
        // Statements that were not reached may declare what the data still waits for.
        let is_final = !run.statements_remain;
        self.catch_up(run, is_final)?;
        if self.manner == Manner::Strict {
            self.refuse_unused_overrides()?;
        }
        Ok(run.statements_remain)
    }

    pub(super) fn open(&mut self, path: &Path, mode: Mode, asked_at: Span) -> Result<Reading> {
        self.spend(FILE_STEPS, asked_at)?;
        let text = read_text(path, asked_at)?;
        // A loop that reads a file again and again keeps one copy of it.
        let known =
            self.opened.get(path).copied().filter(|&file| self.sources.file(file).is_some_and(|old| old.text == text));
        self.spend(known.map_or(0, |_| text.len()), asked_at)?;
        let file = known.unwrap_or_else(|| self.sources.add(path.display().to_string(), text));
        self.opened.insert(path.to_owned(), file);
        Ok(self.start_of(file, path.to_owned(), mode))
    }

    pub(super) fn begin(&mut self, name: &str, text: &str, mode: Mode) -> Reading {
        let file = self.sources.add(name, normalize(text.to_owned()));
        self.start_of(file, PathBuf::new(), mode)
    }

    fn start_of(&self, file: u32, path: PathBuf, mode: Mode) -> Reading {
        let source = Arc::clone(self.sources.file(file).expect("the file has been added"));
        Reading { file, end: source.text.len(), source, path, offset: 0, mode, was_data: false }
    }

    fn enqueue(&mut self, path: &Path, asked_at: Span, queue: &mut VecDeque<Waiting>) -> Result<()> {
        if has_extension(path, &["csv", "tsv"]) {
            let message =
                format!("{} is a table, so it needs the name of the param or set that it is for", path.display());
            return Err(Error::at(asked_at, message).with_help(format!("pass --load NAME={}", path.display())));
        }
        let reading =
            self.open(path, if has_extension(path, &["mod", "run"]) { Mode::Model } else { Mode::Data }, asked_at)?;
        if has_extension(path, &["json"]) {
            queue.extend(
                self.named_tables(&reading)?.into_iter().map(|(name, span, node)| Waiting::Json(name, span, node)),
            );
        } else {
            queue.push_back(Waiting::Text(reading));
        }
        Ok(())
    }

    fn read_file(&mut self, reading: &mut Reading, run: &mut Run<'_>) -> Result<Flow> {
        run.open.push(reading.path.clone());
        let flow = loop {
            match self.step(reading, run, false) {
                Ok(Flow::Next) => {}
                other => break other,
            }
        };
        run.open.pop();
        run.statements_remain |= matches!(flow, Ok(Flow::Stop)) && !run.has_quit && reading.has_more();
        flow
    }

    /// Runs the next statement. If it cannot be parsed, the reading stays before it.
    pub(super) fn step(&mut self, reading: &mut Reading, run: &mut Run<'_>, at_prompt: bool) -> Result<Flow> {
        let mut cursor = reading.cursor();
        if !cursor.skip_blanks()? {
            return Ok(Flow::EndOfFile);
        }
        if let Some(scanner) = self.data_ahead(reading, cursor)? {
            run.has_only_printed = false;
            reading.offset = self.data_statement(scanner)?;
            return Ok(Flow::Next);
        }
        let statement = parse_statement(&mut cursor, &mut self.names, at_prompt)?;
        reading.offset = cursor.offset;
        match statement.action {
            Action::Nothing => return Ok(Flow::Next),
            Action::Source { mode: Some(mode), path: None } => {
                (reading.mode, reading.was_data) = (mode, false);
                return Ok(Flow::Next);
            }
            Action::Source { mode: None, .. } => {}
            _ if reading.mode == Mode::Data => (reading.mode, reading.was_data) = (Mode::Model, true),
            _ => {}
        }
        if run.blocks == 0 {
            self.machine.restart_count();
        }
        if needs_data(&statement) && self.catch_up(run, false)? == Flow::Stop {
            run.statements_remain |= !matches!(statement.action, Action::Solve(_));
            return Ok(Flow::Stop);
        }
        run.mode = reading.mode;
        self.execute(&statement, run)
    }

    /// A scanner at the statement, if it is data.
    fn data_ahead<'t>(&self, reading: &Reading, cursor: Cursor<'t>) -> Result<Option<Scanner<'t>>> {
        if reading.mode != Mode::Data && !reading.was_data {
            return Ok(None);
        }
        let Ok(scanner) = Scanner::new(cursor) else { return Ok(None) };
        if !["param", "set", "var"].iter().any(|word| scanner.is(word)) {
            return Ok(None);
        }
        let mut next = scanner.clone();
        next.advance()?;
        let is_declared = |word| self.names.symbols.find(word).is_some_and(|name| self.find(name).is_some());
        let resumes = self.manner == Manner::Strict
            && (next.is(":") || matches!(next.token, Token::Word(word) if is_declared(word)));
        Ok((reading.mode == Mode::Data || resumes).then_some(scanner))
    }

    /// Reads the DATA files. Until `is_final`, whatever names something undeclared waits for a later call.
    fn catch_up(&mut self, run: &mut Run<'_>, is_final: bool) -> Result<Flow> {
        let (mut queue, mut later) = (std::mem::take(&mut run.waiting), VecDeque::new());
        let mut flow = Flow::Next;
        while let Some(next) = queue.pop_front() {
            self.names.missed = false;
            match next {
                Waiting::Json(name, span, node) => match self.entity_spelled(&name, span) {
                    Ok(id) => self.supply_table(id, Table::Json(node), span)?,
                    Err(error) if is_final => return Err(error),
                    Err(_) => later.push_back(Waiting::Json(name, span, node)),
                },
                Waiting::Text(_) if flow == Flow::Stop => run.statements_remain = true,
                Waiting::Text(mut reading) => match self.read_file(&mut reading, run) {
                    Ok(ended) => flow = ended,
                    Err(_) if self.names.missed && !is_final => {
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
        run.waiting = later;
        Ok(flow)
    }

    /// The end of the next statement, if it is data and so can wait alone.
    fn end_of_data(&self, reading: &Reading) -> Option<usize> {
        let mut scanner = self.data_ahead(reading, reading.cursor()).ok()??;
        while !scanner.is(";") && scanner.token != Token::End {
            scanner.advance().ok()?;
        }
        Some(scanner.end())
    }

    /// `model FILE`, `data FILE` and `include FILE`.
    pub(super) fn include(&mut self, mode: Option<Mode>, path: &Expression, run: &mut Run<'_>) -> Result<Flow> {
        let (span, path) = (path.span, run.resolve(&self.text(path)?));
        let is_same =
            |open: &PathBuf| open.canonicalize().is_ok_and(|open| path.canonicalize().is_ok_and(|new| new == open));
        if run.open.iter().any(is_same) {
            return Err(Error::at(
                span,
                format!("{} includes itself, so it would pass any include limit", path.display()),
            ));
        }
        let mut reading = self.open(&path, mode.unwrap_or(run.mode), span)?;
        if has_extension(&path, &["json"]) {
            for (name, span, node) in self.named_tables(&reading)? {
                let id = self.entity_spelled(&name, span)?;
                self.supply_table(id, Table::Json(node), span)?;
            }
            return Ok(Flow::Next);
        }
        // The file sees no dummy of a loop around it.
        let outer = std::mem::replace(&mut self.machine.base, self.machine.dummies.len());
        let flow = self.read_file(&mut reading, run);
        self.machine.dummies.truncate(self.machine.base);
        self.machine.base = outer;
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
            | Action::EndOfFile
            | Action::Quit
    )
}
