//! Writes the tables as a workbook, or as CSV files in a folder.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::{Sheet, sheets};
use crate::formats::{Label, OutputFile, Page, SolveResult, write_workbook};
use crate::instance::Instance;
use crate::model::Interpreter;
use crate::source::{Error, Result};

/// Excel's limit on a sheet's name is 31 letters, of which some may be needed for a number.
const LONGEST_NAME: usize = 27;

/// The value of `--out`.
#[derive(Clone, Debug)]
pub(crate) enum Target {
    Workbook(PathBuf),
    Folder(PathBuf),
}

impl std::str::FromStr for Target {
    type Err = &'static str;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        match Path::new(word).extension() {
            _ if Path::new(word).is_dir() || word.ends_with('/') => Ok(Self::Folder(word.into())),
            Some(extension) if extension.eq_ignore_ascii_case("xlsx") => Ok(Self::Workbook(word.into())),
            None if !word.is_empty() => Ok(Self::Folder(word.into())),
            _ => Err("expected a file that ends in .xlsx, or a folder for CSV files"),
        }
    }
}

impl Target {
    /// Fails now, before any long work, if nothing can be written there. `allows` refuses the model's own files.
    pub fn check(&self, allows: &dyn Fn(&Path) -> Result<()>) -> Result<()> {
        match self {
            Self::Workbook(path) => allows(path).and_then(|()| OutputFile::create(path).map(drop)),
            Self::Folder(path) => std::fs::create_dir_all(path)
                .map_err(|error| Error::new(format!("cannot make the folder {}: {error}", path.display()))),
        }
    }

    pub fn write(
        &self,
        (result, instance): (&SolveResult, &Instance),
        model: Option<&mut Interpreter>,
        allows: &dyn Fn(&Path) -> Result<()>,
    ) -> Result<()> {
        let mut sheets = sheets(result, instance, model);
        give_distinct_names(&mut sheets);
        let pages = Vec::from_iter(sheets.into_iter().map(Sheet::into_page));
        match self {
            Self::Workbook(path) => {
                OutputFile::save(path, |out| write_workbook(out, &pages, Some(&format!("status: {}", result.status))))
            }
            Self::Folder(folder) => {
                let path = |page: &Page| folder.join(format!("{}.csv", page.name));
                pages.iter().try_for_each(|page| allows(&path(page)))?;
                pages.iter().try_for_each(|page| {
                    OutputFile::save(&path(page), |out| out.write_all(page.to_csv(',').as_bytes()))
                })
            }
        }
    }
}

/// Neither workbooks nor all file systems tell names apart by case.
fn give_distinct_names(sheets: &mut [Sheet]) {
    let mut taken = rustc_hash::FxHashSet::from_iter(["history".to_owned()]);
    for sheet in sheets {
        let safe = |letter: char| if letter.is_alphanumeric() { letter } else { '_' };
        let stem: String = sheet.name.chars().map(safe).take(LONGEST_NAME).collect();
        let mut names = [stem.clone()].into_iter().chain((2..).map(|count| format!("{stem}_{count}")));
        sheet.name = names.find(|name| !name.is_empty() && taken.insert(name.to_lowercase())).unwrap_or_default();
    }
}

impl Sheet {
    fn into_page(self) -> Page {
        let Sheet { name, indices, keys, columns } = self;
        let cells = |(row, key): (usize, Vec<Label>)| {
            key.into_iter().chain(columns.iter().map(|(_, values)| Label::Number(values[row]))).collect()
        };
        let titles = indices.into_iter().chain(columns.iter().map(|(title, _)| title.clone())).collect();
        Page { name, titles, rows: keys.into_iter().enumerate().map(cells).collect() }
    }
}
