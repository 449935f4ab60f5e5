//! The line editor: history, completion and colour.

use std::borrow::Cow;
use std::path::PathBuf;

use clap::builder::styling::{AnsiColor, Style};
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::{Behavior, CompletionType, Config, Context};

use super::lexer::{Piece, is_word_character, pieces, tokens};
use super::{commands, help, usage};
use crate::cli::{output, settings};
use crate::source::{Error, Result};
use crate::syntax::{Function, INNER_WORDS, STATEMENT_WORDS, SUFFIXES};

const REMEMBERED_ENTRIES: usize = 2000;
/// The suffixes after these are other spellings of them.
const OFFERED_SUFFIXES: usize = 15;

pub(super) enum Line {
    /// A paste may hold several lines.
    Text(String),
    Cancelled,
    End,
}

pub(super) struct Editor {
    editor: rustyline::Editor<Assistant, FileHistory>,
    history: Option<PathBuf>,
}

impl Editor {
    pub fn new(spares_stdout: bool) -> Option<Editor> {
        let behavior = if spares_stdout { Behavior::PreferTerm } else { Behavior::Stdio };
        let config = Config::builder()
            .completion_type(CompletionType::List)
            .behavior(behavior)
            .max_history_size(REMEMBERED_ENTRIES);
        let mut editor = rustyline::Editor::with_config(config.ok()?.build()).ok()?;
        let has_colour = output::has_colour(&std::io::stdout());
        editor.set_helper(Some(Assistant { names: Vec::new(), paths: FilenameCompleter::new(), has_colour }));
        // A session works without a history, so failures to keep one are not reported.
        let history =
            data_folder().map(|folder| folder.join("proxal")).filter(|folder| std::fs::create_dir_all(folder).is_ok());
        let history = history.map(|folder| folder.join("history"));
        history.iter().for_each(|path| _ = editor.load_history(path));
        Some(Editor { editor, history })
    }

    pub fn know<'a>(&mut self, names: impl Iterator<Item = &'a str>) {
        if let Some(assistant) = self.editor.helper_mut() {
            assistant.names = names.map(str::to_owned).collect();
        }
    }

    pub fn read(&mut self, prompt: &str) -> Result<Line> {
        match self.editor.readline(prompt) {
            Ok(text) => Ok(Line::Text(crate::source::normalize(text))),
            Err(ReadlineError::Interrupted | ReadlineError::Signal(_)) => Ok(Line::Cancelled),
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => Ok(Line::Cancelled),
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(error) => Err(Error::new(format!("cannot read from the terminal: {error}"))),
        }
    }

    /// The history is written at once, so that it outlives a terminal that is closed.
    pub fn remember(&mut self, entry: &str) {
        if let (Ok(true), Some(path)) = (self.editor.add_history_entry(entry), &self.history) {
            _ = self.editor.append_history(path);
        }
    }
}

fn data_folder() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let under_home = if cfg!(target_os = "macos") { "Library/Application Support" } else { ".local/share" };
    variable(if cfg!(windows) { "APPDATA" } else { "XDG_DATA_HOME" })
        .or_else(|| Some(variable("HOME")?.join(under_home)))
}

struct Assistant {
    names: Vec<String>,
    paths: FilenameCompleter,
    has_colour: bool,
}

impl rustyline::Helper for Assistant {}
impl rustyline::validate::Validator for Assistant {}

impl rustyline::hint::Hinter for Assistant {
    type Hint = String;
}

impl Completer for Assistant {
    type Candidate = Pair;

    fn complete(&self, line: &str, position: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = line[..position].trim_end_matches(is_word_character);
        let (typed, statement) = (&line[before.len()..position], before.rsplit([';', '\n']).next().unwrap_or(before));
        let owned = |words: &mut dyn Iterator<Item = &str>| words.map(str::to_owned).collect::<Vec<_>>();
        let mut words = match tokens(statement).collect::<Vec<_>>()[..] {
            [":"] => owned(&mut usage::ALL.iter().map(|command| command.name)),
            [":", "help"] => owned(&mut help::topics()),
            [":", "set"] => {
                settings::keys().into_iter().map(|(key, _)| key).filter(|key| commands::can_set(key)).collect()
            }
            [":", "set", "method", ..] => return Ok(methods(line, position)),
            [":", "load" | "save" | "plot", ..] | ["model" | "data" | "include", ..] | ["load", _, "from", ..] => {
                return self.paths.complete_path(line, position);
            }
            [":", "show" | "expand" | "jacobian" | "sweep"] => self.names.clone(),
            _ if before.ends_with('.') && !before.ends_with("..") => {
                owned(&mut SUFFIXES[..OFFERED_SUFFIXES].iter().map(|suffix| suffix.0))
            }
            ref earlier => {
                let keywords: &[&str] = if earlier.is_empty() { &STATEMENT_WORDS } else { &INNER_WORDS };
                let mut own: Vec<String> = self.names.iter().filter(|name| name.starts_with(typed)).cloned().collect();
                // Inside a statement, a declared name is far more likely to be meant than a built-in one.
                if own.is_empty() || earlier.is_empty() {
                    own.extend(keywords.iter().copied().chain(Function::names()).map(str::to_owned));
                }
                own
            }
        };
        words.retain(|word| word.starts_with(typed));
        words.sort_unstable();
        words.dedup();
        Ok((before.len(), words.into_iter().map(|word| Pair { display: word.clone(), replacement: word }).collect()))
    }
}

/// The names of methods have hyphens, so they are completed from the last space.
fn methods(line: &str, position: usize) -> (usize, Vec<Pair>) {
    let start = line[..position].rfind(' ').map_or(0, |space| space + 1);
    let names = crate::solver::Method::ALL
        .map(crate::solver::Method::name)
        .into_iter()
        .filter(|name| name.starts_with(&line[start..position]));
    (start, names.map(|name| Pair { display: name.to_owned(), replacement: name.to_owned() }).collect())
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let mut is_command = line.starts_with(':');
        let painted = pieces(line).map(|(piece, text)| {
            is_command &= piece != Piece::Space;
            let is_keyword = || {
                (STATEMENT_WORDS.contains(&text) || INNER_WORDS.contains(&text))
                    && !self.names.iter().any(|name| name == text)
            };
            let style = match piece {
                _ if !self.has_colour => Style::new(),
                _ if is_command => AnsiColor::Magenta.on_default().bold(),
                Piece::Word if is_keyword() => AnsiColor::Blue.on_default().bold(),
                Piece::Number => AnsiColor::Cyan.on_default(),
                Piece::Text => AnsiColor::Green.on_default(),
                Piece::Comment => Style::new().dimmed(),
                _ => Style::new(),
            };
            format!("{style}{text}{style:#}")
        });
        Cow::Owned(painted.collect())
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        self.has_colour && kind != CmdKind::MoveCursor
    }
}
