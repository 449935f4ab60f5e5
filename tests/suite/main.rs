//! The integration tests, in one binary because each binary takes long to link.

mod cases;
mod check;
mod cli;
mod examples;
mod library;
mod manual;
mod paper;
mod protocol;
mod reports;
mod run;
mod solving;
mod support;
#[cfg(unix)]
mod terminal;
mod transcriptions;
mod watching;
