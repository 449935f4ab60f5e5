//! The integration tests, in one binary because each binary takes long to link.

mod cases;
mod examples;
mod manual;
mod support;
