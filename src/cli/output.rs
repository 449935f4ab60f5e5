//! The two output streams. Nothing here panics when a reader has gone, as `println!` does.

use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

use clap::builder::styling::{AnsiColor, Style};
use serde::Serialize;

use crate::formats::write_json;
use crate::source::{Error, Result};

/// Writes to standard output. A closed pipe, as after `| head`, is no error.
fn stream(write: impl FnOnce(&mut BufWriter<StdoutLock<'_>>) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes text, as it is, to standard output.
pub(crate) fn print(text: &str) -> Result<()> {
    stream(|out| out.write_all(text.as_bytes()))
}

pub(crate) fn print_json(object: &impl Serialize) -> Result<()> {
    stream(|out| write_json(out, object))
}

/// Writes text, as it is, to standard error. A failure there has nowhere to be reported.
pub(crate) fn print_aside(text: &str) {
    _ = io::stderr().write_all(text.as_bytes());
}

/// Writes text to standard output, unless that is kept for JSON.
pub(crate) fn print_beside_json(is_json: bool, text: &str) -> Result<()> {
    if !is_json {
        return print(text);
    }
    print_aside(text);
    Ok(())
}

pub(crate) fn warn(sentence: &str) {
    print_aside(&format!("{} {}\n", Tone::Caution.paint_for(&io::stderr(), "warning:"), printable(sentence)));
}

/// Whether a stream reaches a terminal that can move its cursor.
pub(crate) fn is_interactive(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

pub(crate) fn has_colour(stream: &impl IsTerminal) -> bool {
    is_interactive(stream) && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// What a piece of text means, and so how it is coloured.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Tone {
    Good,
    Caution,
    Bad,
    Strong,
    Faint,
}

impl Tone {
    /// The text in this tone's colour, if standard output takes colour.
    pub fn paint(self, text: &str) -> String {
        self.paint_for(&io::stdout(), text)
    }

    fn paint_for(self, stream: &impl IsTerminal, text: &str) -> String {
        let style = match self {
            _ if !has_colour(stream) => Style::new(),
            Self::Good => AnsiColor::Green.on_default().bold(),
            Self::Caution => AnsiColor::Yellow.on_default().bold(),
            Self::Bad => AnsiColor::Red.on_default().bold(),
            Self::Strong => Style::new().bold(),
            Self::Faint => Style::new().dimmed(),
        };
        format!("{style}{text}{style:#}")
    }
}

/// Text from a user's file with its control characters replaced, one for one, so that a terminal only shows it.
pub(crate) fn printable(text: &str) -> String {
    text.chars().map(|letter| if letter.is_control() && !"\n\t".contains(letter) { '?' } else { letter }).collect()
}
