//! The integration tests, in one binary because each binary takes long to link.
