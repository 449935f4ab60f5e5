//! AMPL's `.nl` files, which Pyomo and JuMP write too, and the `.sol` files that answer them.
//!
//! A file is a header of ten lines of text, then segments in text or binary, each begun by a letter.

mod cursor;
mod expression;
mod extremes;
mod header;
mod imported;
mod layout;
mod names;
mod opcode;
mod pairs;
mod read;
mod reply;
mod sol;
#[cfg(test)]
mod tests;
#[cfg(feature = "cli")]
mod text;
mod write;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::instance::Instance;
use crate::source::{Error, Result, Sources, Span, read_text};

pub(crate) use extremes::with_abs_for_extremes;
pub(crate) use header::Greeting;
pub(crate) use sol::{Sol, bound_multipliers};
#[cfg(feature = "cli")]
pub(crate) use text::as_model;
pub(crate) use write::Export;

/// The bits of a suffix's kind that say what it is attached to, and the bit for values that are not whole.
const SUFFIX_OWNER: i64 = 3;
const SUFFIX_IS_REAL: i64 = 4;

pub(crate) struct NlFile {
    pub instance: Instance,
    pub greeting: Greeting,
    pub warnings: Vec<String>,
}

pub(crate) fn has_extension(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("nl"))
}

/// Reads a model, with its names from the `.col` and `.row` files beside it if they exist. Imported functions are
/// sought in `libraries`, and then in those of `AMPLFUNC`.
pub(crate) fn load(path: &Path, relax_integers: bool, libraries: &[PathBuf]) -> Result<NlFile> {
    let name = path.display().to_string();
    let read = |bytes: &[u8]| read::read(bytes, &name, &names::NameFiles::beside(path), relax_integers, libraries);
    if let Some(bytes) = binary_contents(path) {
        return read(&bytes);
    }
    let text = read_text(path, Span::NONE)?;
    read(text.as_bytes()).map_err(|error| {
        let mut sources = Sources::default();
        sources.add(&name, text);
        error.located(&sources)
    })
}

/// `None` for text, and for a file that cannot be read, since the reader of text says why.
fn binary_contents(path: &Path) -> Option<Vec<u8>> {
    let mut file = File::open(path).ok().filter(|_| path.is_file())?;
    let mut bytes = vec![0];
    file.read_exact(&mut bytes).ok().filter(|()| bytes.eq_ignore_ascii_case(b"b"))?;
    file.read_to_end(&mut bytes).ok().map(|_| bytes)
}

/// The error for a kind of model that `.nl` can hold and proxal does not solve.
fn unsupported(file: &str, what: &str) -> Error {
    Error::new(format!("{file}: {what}, which proxal does not solve"))
}
