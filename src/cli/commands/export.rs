//! `proxal export`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use crate::cli::input::ModelArguments;
use crate::cli::text::{counted, listed};
use crate::cli::{Exit, output};
use crate::formats::{FORMAT, nl};
use crate::source::{Error, Result};

const EXAMPLES: &str = "\
Examples:
  proxal export model.mod data.dat --nl model.nl     also writes the names, to model.col and model.row
  ipopt model.nl                                     any solver that reads .nl takes it";

/// Write a model as a .nl file for another solver
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The file to write
    #[arg(long, value_name = "FILE.nl", help_heading = "Output")]
    nl: PathBuf,
}

pub(in crate::cli) fn run(arguments: &Arguments) -> Result<Exit> {
    let path = &arguments.nl;
    if !nl::has_extension(path) {
        return Err(Error::new(format!("{} must end in .nl, or no solver will find it", path.display())));
    }
    let instance = arguments.model.load()?.instance;
    arguments.model.check_output(path, &instance)?;
    nl::Export::new(&instance).save(path)?;

    let files =
        [path.clone(), path.with_extension("col"), path.with_extension("row")].map(|file| file.display().to_string());
    let (variables, rows) = (instance.program.variables.len(), instance.program.rows.len());
    if arguments.model.json {
        output::print_json(
            &json!({"format": FORMAT, "files": files, "size": {"variables": variables, "constraints": rows}}),
        )?;
    } else {
        let (variables, rows) = (counted(variables, "variable"), counted(rows, "constraint"));
        output::print(&format!("wrote {}: {variables}, {rows}\n", listed(files.iter())))?;
    }
    Ok(Exit::Done)
}
