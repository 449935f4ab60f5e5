//! The files that a model's own statements write. A model may be a stranger's, so they stay inside the working folder.

use std::fs;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{OutputFile, Page, write_workbook};
use crate::source::{Error, Result, Span};

/// Printed text waits in memory up to this many bytes.
const MOST_WAITING: usize = 1 << 20;

/// A path that has passed [`Outputs::confine`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Confined(PathBuf);

#[derive(Clone, Debug, Default)]
pub(crate) struct Outputs {
    open: IndexMap<Confined, Stream>,
    /// The files that were read as models.
    protected: Vec<PathBuf>,
    /// The sheets of each workbook that has been written.
    books: FxHashMap<Confined, Vec<Page>>,
}

/// As in AMPL, the first `>` empties a file, and later ones add to it until it is closed.
#[derive(Clone, Debug)]
struct Stream {
    waiting: String,
    appends: bool,
}

impl Outputs {
    pub fn protect(&mut self, path: &Path) {
        self.protected.extend(path.canonicalize().ok().filter(|real| !self.protected.contains(real)));
    }

    /// The real path of a file that may be written. Its folder is made if need be.
    pub fn confine(&self, name: &str, span: Span) -> Result<Confined> {
        let refuse = |cause: &dyn std::fmt::Display| Error::at(span, format!("cannot write {name}: {cause}"));
        let (written, root) = (Path::new(name), Path::new(".").canonicalize().map_err(|error| refuse(&error))?);
        let real = real_path(written).map_err(|error| refuse(&error))?;
        let inside = real.strip_prefix(&root).map_err(|_| refuse(&"it is outside the working folder"))?;
        let is_hidden = |part| matches!(part, Component::Normal(part) if part.as_encoded_bytes().starts_with(b"."));
        let named = if written.is_absolute() { written.strip_prefix(&root).unwrap_or(inside) } else { written };
        match fs::metadata(&real) {
            _ if inside.components().chain(named.components()).any(is_hidden) => {
                Err(refuse(&"a part of its path is hidden"))
            }
            _ if self.protected.contains(&real) => Err(refuse(&"it has been read as a model")),
            Ok(file) if !file.is_file() => Err(refuse(&"it is not a plain file")),
            Ok(file) if has_other_names(&file) => Err(refuse(&"it is a link to a file that may be elsewhere")),
            // Version control drops the empty folders that scripts expect.
            _ => fs::create_dir_all(real.parent().unwrap_or(&root))
                .map_err(|error| refuse(&error))
                .map(|()| Confined(real)),
        }
    }

    pub fn print(&mut self, file: Confined, text: &str, appends: bool) -> Result<()> {
        let stream = self.open.entry(file).or_insert(Stream { waiting: String::new(), appends });
        stream.waiting += text;
        if stream.waiting.len() > MOST_WAITING { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Result<()> {
        for (Confined(path), stream) in &mut self.open {
            let text = std::mem::take(&mut stream.waiting);
            if !std::mem::replace(&mut stream.appends, true) {
                OutputFile::save(path, |out| out.write_all(text.as_bytes()))?;
            } else if !text.is_empty() {
                let file = fs::File::options().append(true).create(true).open(path);
                let added = file.and_then(|mut file| file.write_all(text.as_bytes()));
                added.map_err(|error| Error::new(format!("cannot write {}: {error}", path.display())))?;
            }
        }
        Ok(())
    }

    /// No names stand for all.
    pub fn close(&mut self, names: &[String]) -> Result<()> {
        self.flush()?;
        let paths = Vec::from_iter(names.iter().filter_map(|name| real_path(Path::new(name)).ok()));
        self.open.retain(|file, _| !names.is_empty() && !paths.contains(&file.0));
        Ok(())
    }

    pub fn replace(&mut self, file: &Confined, write: impl FnOnce(&mut OutputFile) -> io::Result<()>) -> Result<()> {
        self.open.shift_remove(file);
        OutputFile::save(&file.0, write)
    }

    /// The file's extension decides the format. The first `keys` columns are subscripts.
    pub fn write_page(&mut self, file: &Confined, page: Page, keys: usize, span: Span) -> Result<()> {
        let text = match &*file.0.extension().unwrap_or_default().to_string_lossy().to_lowercase() {
            "tab" => page.to_tab(keys),
            "tsv" => page.to_csv('\t'),
            "xlsx" => return self.write_sheet(file, page, span),
            "ods" => return Err(Error::at(span, "an .ods workbook cannot be written").with_help("name an .xlsx file")),
            _ => page.to_csv(','),
        };
        self.replace(file, |out| out.write_all(text.as_bytes()))
    }

    /// A workbook is written whole, which would lose the formulas and the other sheets of one that a person has made.
    fn write_sheet(&mut self, file: &Confined, page: Page, span: Span) -> Result<()> {
        if !self.books.contains_key(file) && file.0.exists() && !super::page::is_own_workbook(&file.0) {
            return Err(Error::at(
                span,
                format!("{} exists, and writing a table would replace all of it", file.0.display()),
            )
            .with_help("write the results to a workbook of their own"));
        }
        let pages = self.books.entry(file.clone()).or_default();
        match pages.iter_mut().find(|old| old.name == page.name) {
            Some(old) => *old = page,
            None => pages.push(page),
        }
        OutputFile::save(&file.0, |out| write_workbook(out, pages, None))
    }
}

/// With every link followed. A link to nothing is an error, since writing would create its target.
fn real_path(path: &Path) -> io::Result<PathBuf> {
    let existing = path.ancestors().find(|part| fs::symlink_metadata(part).is_ok()).unwrap_or(Path::new(""));
    let new = path.strip_prefix(existing).unwrap_or(path);
    if new.components().any(|part| !matches!(part, Component::Normal(_))) {
        return Err(io::ErrorKind::NotFound.into());
    }
    Ok(Path::new(".").join(existing).canonicalize()?.iter().chain(new).collect())
}

#[cfg(unix)]
fn has_other_names(file: &fs::Metadata) -> bool {
    std::os::unix::fs::MetadataExt::nlink(file) > 1
}

#[cfg(not(unix))]
fn has_other_names(_: &fs::Metadata) -> bool {
    false
}
