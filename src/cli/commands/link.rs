//! `proxal link`.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::cli::{Exit, ipopt, output};
use crate::source::{Error, Result};

const EXAMPLES: &str = "\
Examples:
  proxal link ~/solvers && export PATH=~/solvers:$PATH     scripts that call ipopt now get proxal";

/// Put `ipopt` and `ipopt_sens` into a folder, as other names of proxal
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Arguments {
    /// The folder, which is made if need be
    folder: PathBuf,
}

pub(in crate::cli) fn run(Arguments { folder }: &Arguments, program: &Path) -> Result<Exit> {
    let failed = |cause: std::io::Error| Error::new(format!("cannot make the links in {}: {cause}", folder.display()));
    let program = program.canonicalize().map_err(failed)?;
    let links = ipopt::NAMES.map(|name| folder.join(name).with_extension(std::env::consts::EXE_EXTENSION));
    let is_own = |link: &Path| match link.read_link() {
        Ok(target) => target.file_stem() == program.file_stem(),
        Err(_) => std::fs::read(link).ok() == std::fs::read(&program).ok(),
    };
    if let Some(other) = links.iter().find(|link| link.symlink_metadata().is_ok() && !is_own(link)) {
        return Err(Error::new(format!("{} exists, and is not proxal", other.display()))
            .with_help("choose another folder, and put that before this one on the PATH"));
    }
    std::fs::create_dir_all(folder).map_err(failed)?;
    for link in &links {
        _ = std::fs::remove_file(link);
        #[cfg(unix)]
        std::os::unix::fs::symlink(&program, link).map_err(failed)?;
        // A symbolic link needs privileges on Windows.
        #[cfg(not(unix))]
        std::fs::copy(&program, link).map_err(failed)?;
    }
    output::print(&format!("{} and {} are now proxal\n", links[0].display(), links[1].display())).map(|()| Exit::Done)
}
