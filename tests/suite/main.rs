//! The integration tests, in one binary because each binary takes long to link.

mod cases;
mod check;
mod cli;
mod editor;
mod errors;
mod examples;
#[cfg(unix)]
mod external;
mod language;
mod library;
mod manual;
mod paper;
mod prepared;
mod protocol;
mod release;
mod repl;
mod reports;
mod run;
mod sensitivity;
mod sheets;
mod solving;
mod support;
mod tables;
#[cfg(unix)]
mod terminal;
mod transcriptions;
mod watching;
mod writing;
