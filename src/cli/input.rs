//! The arguments that name a model, and reading it and earlier results.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use clap::Args;

use super::flags::whole;
use super::output;
use super::text::{counted, listed};
use crate::api::Model;
use crate::formats::SavedPoint;
use crate::instance::Instance;
use crate::model::{LoadOptions, Outline, Source};
use crate::solver::WarmStart;
use crate::source::{Error, Result};

/// The files and flags of every command that reads a model.
#[derive(Args)]
pub(crate) struct ModelArguments {
    /// A model in AMPL, or a .nl file
    pub model: PathBuf,
    /// Data files, in AMPL or JSON
    pub data: Vec<PathBuf>,
    #[command(flatten)]
    pub flags: LoadFlags,
    /// Print one JSON object and nothing else
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

/// The flags that change how a model is read.
#[derive(Args, Default)]
#[command(next_help_heading = "Model")]
pub(crate) struct LoadFlags {
    /// Give a param or one of its entries a value, also one that the model defines
    #[arg(long, value_name = "NAME=NUMBER", value_parser = named_number)]
    set: Vec<(String, f64)>,
    /// Read a param or a set from a CSV file, a JSON file or a workbook
    #[arg(long, value_name = "NAME=FILE", value_parser = named_file)]
    load: Vec<(String, PathBuf)>,
    /// The seed of the model's random numbers and of random starts
    #[arg(long, value_name = "N", default_value = "0", value_parser = whole::<u64>, allow_negative_numbers = true)]
    pub seed: u64,
    /// Treat integer and binary variables as continuous
    #[arg(long)]
    relax_integers: bool,
    /// Let the model's statements write files, inside the working folder
    #[arg(long)]
    allow_write: bool,
}

fn named_number(word: &str) -> Result<(String, f64), &'static str> {
    let (name, value) = word.rsplit_once('=').ok_or("expected NAME=NUMBER, such as budget=120")?;
    let number = value.trim().parse().ok().filter(|number: &f64| !number.is_nan());
    Ok((name.trim().to_owned(), number.ok_or("expected a number after the `=`, such as 120, 0.5 or 1e-3")?))
}

fn named_file(word: &str) -> Result<(String, PathBuf), &'static str> {
    let (name, file) =
        word.split_once('=').filter(|(_, file)| !file.is_empty()).ok_or("expected NAME=FILE, such as Q=Q.csv")?;
    Ok((name.trim().to_owned(), file.into()))
}

pub(crate) struct Loaded {
    pub instance: Arc<Instance>,
    /// About the files. They have been shown.
    pub warnings: Vec<String>,
    /// The text of `option proxal_options`.
    pub solver_options: String,
    /// The time that reading the files and building the instance took.
    pub seconds: f64,
}

impl LoadFlags {
    pub fn options(&self) -> LoadOptions {
        LoadOptions {
            set: self.set.clone(),
            load: self.load.clone(),
            seed: self.seed,
            relax_integers: self.relax_integers,
            allow_write: self.allow_write,
            ..LoadOptions::default()
        }
    }
}

impl ModelArguments {
    /// Reads the model, up to its first `solve`.
    pub fn load(&self) -> Result<Loaded> {
        self.load_with(|_| Ok(())).map(|(loaded, ())| loaded)
    }

    /// The same, with what `ask` finds in the model before the values of its params are freed.
    pub fn load_with<T>(&self, ask: impl FnOnce(&mut Model) -> Result<T>) -> Result<(Loaded, T)> {
        let started = Instant::now();
        // A stream that fails now fails again on the command's own output, which reports it.
        let print = &mut |text: &str| _ = self.display(text);
        let mut model = Model::read(Source::File(&self.model), &self.data, self.flags.options(), print)
            .map_err(|error| Outline::with_later_errors(error, &self.model))?;
        let (solver_options, warnings) = (model.solver_options().to_owned(), model.warnings().to_vec());
        let (asked, instance) = (ask(&mut model)?, model.instance()?);
        warnings.iter().chain(&instance.warnings).for_each(|warning| output::warn(warning));
        Ok((Loaded { instance, warnings, solver_options, seconds: started.elapsed().as_secs_f64() }, asked))
    }

    /// Writes text for people, which `--json` moves to standard error.
    pub fn display(&self, text: &str) -> Result<()> {
        output::print_beside_json(self.json, text)
    }

    /// Refuses to write over one of the files that the model was read from.
    pub fn check_output(&self, path: &Path, instance: &Instance) -> Result<()> {
        let Ok(target) = path.canonicalize() else { return Ok(()) };
        let inputs = (0..).map_while(|file| instance.sources.file(file)).map(|file| Path::new(&file.name));
        if inputs.chain([&*self.model]).any(|input| input.canonicalize().is_ok_and(|input| input == target)) {
            return Err(Error::new(format!("{} is an input, so it cannot be the output too", path.display())));
        }
        Ok(())
    }
}

/// The point and the duals of `--at RESULT.json`, which must give every variable.
pub(crate) fn read_point(path: &Path, instance: &Instance) -> Result<WarmStart> {
    let saved = SavedPoint::read(path)?;
    match saved.missing(instance) {
        missing if missing.is_empty() => Ok(saved.lined_up(instance)),
        missing => Err(no_value(path, instance, &missing)),
    }
}

/// The start of `--warm-start RESULT.json`, which may come from a model with other variables and rows.
pub(crate) fn read_warm_start(path: &Path, instance: &Instance) -> Result<WarmStart> {
    let saved = SavedPoint::read(path)?;
    let missing = saved.missing(instance);
    if !missing.is_empty() {
        let lack = no_value(path, instance, &missing);
        if missing.len() == instance.program.variables.len() {
            return Err(lack);
        }
        output::warn(&format!(
            "{}; the model's start is used for {}",
            lack.message(),
            counted(missing.len(), "variable")
        ));
    }
    Ok(saved.lined_up(instance))
}

fn no_value(path: &Path, instance: &Instance, variables: &[usize]) -> Error {
    let names = listed(variables.iter().map(|&variable| instance.variables.name(variable)));
    Error::new(format!("{} has no value for {names}", path.display())).with_help("is it a result of another model?")
}

/// A model that holds its own data, with its output dropped.
pub(super) fn read_quietly(source: Source<'_>, options: LoadOptions) -> Result<Instance> {
    let instance = Model::read(source, &[], options, &mut |_| {})?.instance()?;
    Ok(std::sync::Arc::unwrap_or_clone(instance))
}
