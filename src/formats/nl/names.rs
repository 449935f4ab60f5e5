//! The names in the `.col` and `.row` files beside a `.nl` file.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::header::Header;
use crate::instance::Labels;
use crate::source::{Span, read_text};

#[derive(Default)]
pub(super) struct NameFiles {
    columns: Option<PathBuf>,
    rows: Option<PathBuf>,
}

pub(super) struct Names {
    pub variables: Labels,
    pub rows: Labels,
    pub logical_rows: Labels,
    pub objectives: Labels,
    pub warnings: Vec<String>,
}

impl NameFiles {
    pub fn beside(path: &Path) -> Self {
        let existing = |extension| Some(path.with_extension(extension)).filter(|path| path.is_file());
        Self { columns: existing("col"), rows: existing("row") }
    }

    /// Without a usable file, the names are AMPL's generic ones: `_svar[1]`, `_scon[1]`.
    pub fn read(&self, header: &Header) -> Names {
        let mut warnings = Vec::new();
        let mut usable = |path: &Option<PathBuf>, counts: [usize; 2]| {
            let path = path.as_ref()?;
            let ignored = |reason| format!("the names in {} are ignored: {reason}", path.display());
            checked_text(path, counts).map_err(|reason| warnings.push(ignored(reason))).ok()
        };
        // Some writers name the defined variables too, and some leave out the objectives.
        let columns = usable(&self.columns, [header.variables, header.variables + header.defined_variables]);
        let constraints = header.rows + header.logical_rows;
        let rows = usable(&self.rows, [constraints + header.objectives, constraints]);
        let mut row_names = lines(rows.as_deref().unwrap_or(""));
        Names {
            variables: labels(&mut lines(columns.as_deref().unwrap_or("")), header.variables, "_svar"),
            rows: labels(&mut row_names, header.rows, "_scon"),
            logical_rows: labels(&mut row_names, header.logical_rows, "_slogcon"),
            objectives: labels(&mut row_names, header.objectives, "_sobj"),
            warnings,
        }
    }
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty())
}

/// The text of a file that has one of the allowed numbers of names. Any other was left by another model.
fn checked_text(path: &Path, counts: [usize; 2]) -> Result<String, String> {
    let text = read_text(path, Span::NONE).map_err(|error| error.message().to_owned())?;
    let mut seen = FxHashSet::default();
    if let Some(repeated) = lines(&text).find(|&name| !seen.insert(name)) {
        return Err(format!("{repeated} stands there twice"));
    }
    match seen.len() {
        found if counts.contains(&found) => Ok(text),
        found => Err(format!("it has {found} and the model needs {}", counts[0])),
    }
}

fn labels<'a>(names: &mut impl Iterator<Item = &'a str>, count: usize, generic: &str) -> Labels {
    let mut labels = Labels::default();
    for number in 1..=count {
        match names.next() {
            Some(name) => labels.push(name, Span::NONE),
            None => labels.push(&format!("{generic}[{number}]"), Span::NONE),
        }
    }
    labels
}
