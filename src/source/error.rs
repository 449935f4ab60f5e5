//! The one error type: what is wrong, where, and what to do.

use std::fmt;
use std::sync::Arc;

use super::{SourceFile, Sources, Span};

/// Bad input or usage, with its place in the user's file when it has one.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    message: String,
    span: Span,
    label: Option<String>,
    help: Option<String>,
    file: Option<Arc<SourceFile>>,
    /// Further errors in the same files.
    #[cfg(feature = "cli")]
    later: Vec<Error>,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self::at(Span::NONE, message)
    }

    pub(crate) fn at(span: Span, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            message: message.into(),
            span,
            label: None,
            help: None,
            file: None,
            #[cfg(feature = "cli")]
            later: Vec::new(),
        }))
    }

    /// Words to print under the place.
    pub(crate) fn with_label(mut self, label: impl Into<String>) -> Self {
        self.0.label = Some(label.into());
        self
    }

    /// What the user can do about it.
    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Adds words to the end of the message, such as the entry that was being computed.
    pub(crate) fn followed_by(mut self, words: &str) -> Self {
        self.0.message.push_str(words);
        self
    }

    #[cfg(feature = "cli")]
    pub(crate) fn along_with(mut self, later: Vec<Error>) -> Self {
        self.0.later = later;
        self
    }

    /// This error, and those that were found along with it.
    #[cfg(feature = "cli")]
    pub(crate) fn all(&self) -> impl Iterator<Item = &Error> {
        std::iter::once(self).chain(&self.0.later)
    }

    /// Attaches the file that the span refers to. Every error passes through here before it leaves its stage.
    pub(crate) fn located(mut self, sources: &Sources) -> Self {
        if self.0.file.is_none() {
            self.0.file = sources.file(self.0.span.file).cloned();
        }
        self
    }

    /// What is wrong, as one sentence without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The name of the file at fault.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_ref().map(|file| file.name.as_str())
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.position().map(|(line, _)| line)
    }

    /// The column at fault, counted in characters from 1.
    pub fn column(&self) -> Option<usize> {
        self.position().map(|(_, column)| column)
    }

    /// The file and the bytes at fault.
    pub(crate) fn place(&self) -> Option<(&SourceFile, Span)> {
        Some((self.0.file.as_deref()?, self.0.span))
    }

    fn position(&self) -> Option<(usize, usize)> {
        self.0.file.as_ref().map(|file| file.line_and_column(self.0.span.start as usize))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let (Some(file), Some((line, column))) = (self.file(), self.position()) {
            write!(formatter, "{file}:{line}:{column}: ")?;
        }
        formatter.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

impl miette::Diagnostic for Error {
    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        self.0.help.as_ref().map(|help| Box::new(help) as Box<dyn fmt::Display>)
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        self.0.file.as_ref().map(|file| &file.text as &dyn miette::SourceCode)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = miette::LabeledSpan> + '_>> {
        self.0.file.as_ref()?;
        let Span { start, end, .. } = self.0.span;
        let label = miette::LabeledSpan::new(self.0.label.clone(), start as usize, (end - start) as usize);
        Some(Box::new(std::iter::once(label)))
    }
}
