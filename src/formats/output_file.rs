//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::source::{Error, Result};

/// A file that takes its name at [`Self::commit`]. Dropped before that, it leaves an older file as it was.
pub(crate) struct OutputFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// `None` for a device or a pipe, which a rename would replace.
    draft: Option<TempPath>,
}

impl OutputFile {
    /// Fails now, before any long work, if the file cannot be written.
    pub fn create(path: &Path) -> Result<Self> {
        // Writing through a symbolic link keeps the link.
        let target = fs::canonicalize(path).ok().filter(|_| !is_stream(path)).unwrap_or_else(|| path.to_owned());
        let (file, draft) = open(&target).map_err(|error| cannot_write(path, &error))?;
        Ok(Self { path: target, writer: BufWriter::with_capacity(1 << 16, file), draft })
    }

    /// Writes a whole file in one step.
    pub fn save(path: &Path, write: impl FnOnce(&mut Self) -> io::Result<()>) -> Result<()> {
        Self::create(path)?.finish_with(write)
    }

    pub fn finish_with(mut self, write: impl FnOnce(&mut Self) -> io::Result<()>) -> Result<()> {
        write(&mut self).map_err(|error| cannot_write(&self.path, &error))?;
        self.commit()
    }

    pub fn commit(self) -> Result<()> {
        let Self { path, writer, draft } = self;
        drop(writer.into_inner().map_err(|error| cannot_write(&path, error.error()))?);
        draft.map_or(Ok(()), |draft| draft.persist(&path).map_err(|error| cannot_write(&path, &error.error)))
    }
}

/// These may stand for a regular file that the shell has open.
fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|stream| path.starts_with(stream))
}

fn open(path: &Path) -> io::Result<(File, Option<TempPath>)> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file() || is_stream(path)) {
        return Ok((File::options().append(true).open(path)?, None));
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Unlike tempfile's own, this gives the usual permissions and an error without the draft's name.
    let draft = tempfile::Builder::new().prefix(".proxal").make_in(folder, |draft| File::create_new(draft))?;
    let (file, draft) = draft.into_parts();
    if let Some(metadata) = existing {
        file.set_permissions(metadata.permissions())?;
    }
    Ok((file, Some(draft)))
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::new(format!("cannot write {}: {error}", path.display()))
}

impl Write for OutputFile {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result.txt");
        OutputFile::save(&path, |out| out.write_all(b"old")).unwrap();
        let failed = OutputFile::save(&path, |out| out.write_all(b"new").and(Err(io::Error::other("disk full"))));
        assert!(failed.unwrap_err().message().contains("disk full"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
