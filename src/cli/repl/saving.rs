//! Writes the file of `:save`, and never over someone's own work.

use std::io::Write;
use std::path::Path;

use crate::formats::OutputFile;
use crate::source::{Error, Result};

const HEADING: &str = "# A proxal session.\n";
/// Nothing would read such a file as a model.
const OTHER_KINDS: [&str; 10] = ["csv", "tsv", "json", "xlsx", "xls", "ods", "nl", "sol", "svg", "png"];

/// The second line, which shows whether the rest is as it was written. This is FNV-1a, which no release may change.
fn seal(text: &str) -> String {
    let hash = text
        .bytes()
        .fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    format!("# checksum {hash:016x}\n")
}

pub(super) fn save(path: &Path, text: &str, is_forced: bool) -> Result<()> {
    if let Some(kind) =
        path.extension().filter(|extension| OTHER_KINDS.iter().any(|kind| extension.eq_ignore_ascii_case(kind)))
    {
        return Err(Error::new(format!(
            ":save writes a model, which a .{} file does not hold",
            kind.to_string_lossy()
        ))
        .with_help("choose a name that ends in .mod; `proxal solve --out` writes tables"));
    }
    let old = if path.is_file() && !is_forced { std::fs::read(path).unwrap_or_default() } else { Vec::new() };
    let is_untouched =
        |rest: &str| rest == text || rest.split_once('\n').is_some_and(|(_, body)| rest.starts_with(&seal(body)));
    let cause = match String::from_utf8_lossy(&old).strip_prefix(HEADING) {
        _ if old.is_empty() => None,
        None => Some("exists, and :save did not write it"),
        Some(rest) => (!is_untouched(rest)).then_some("may have been edited since :save wrote it"),
    };
    match cause {
        Some(cause) => Err(Error::new(format!("{} {cause}", path.display()))
            .with_help(format!("choose another name, or replace it with `:save {} force`", path.display()))),
        None => OutputFile::save(path, |out| write!(out, "{HEADING}{}{text}", seal(text))),
    }
}
