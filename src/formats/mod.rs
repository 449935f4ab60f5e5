//! The files that proxal exchanges with other programs.

mod evaluation;
mod named;
pub(crate) mod nl;
mod output_file;
mod outputs;
mod page;
mod result;
mod values;

use std::io::{self, Write};

use serde::Serialize;

pub(crate) use evaluation::Evaluation;
pub use named::{Interval, Named, Sensitivity};
pub(crate) use output_file::OutputFile;
pub(crate) use outputs::Outputs;
pub use page::Label;
pub(crate) use page::{Page, write_workbook};
pub(crate) use result::SavedPoint;
pub use result::{Failure, Seconds, SolveResult};
pub use values::Values;

/// The value of the key `format` in every JSON object that proxal writes.
pub(crate) const FORMAT: u32 = 1;

/// Streams one JSON object and a newline. A number that is not finite becomes `null`.
pub(crate) fn write_json(mut out: impl Write, object: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut out, object)?;
    out.write_all(b"\n")
}
