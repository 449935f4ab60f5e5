//! Reading a model together with its data.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use super::Model;
use crate::model::{LoadOptions, Source};
use crate::source::Result;

/// Reads a [`Model`] with data files and settings, as the command line's arguments do.
///
/// ```
/// # fn main() -> Result<(), proxal::Error> {
/// let loader = proxal::Loader::new().data("examples/shipping.dat").set("bulk", 100.0);
/// let result = loader.read_file("examples/shipping.mod")?.solve(&proxal::Options::default())?;
/// assert!((result.variables.get("ship['Narvik','Bodo']").unwrap() - 120.0).abs() < 1e-3);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Loader {
    options: LoadOptions,
    data: Vec<PathBuf>,
}

impl Loader {
    /// A loader with no data and no settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a data file, in AMPL's language or, if it ends in `.json`, in JSON.
    pub fn data(mut self, path: impl Into<PathBuf>) -> Self {
        self.data.push(path.into());
        self
    }

    /// Gives a scalar param a value before any statement runs, like `--set`.
    pub fn set(mut self, name: impl Into<String>, value: f64) -> Self {
        self.options.set.push((name.into(), value));
        self
    }

    /// Reads a param or a set from a CSV or JSON file, like `--load`.
    pub fn load(mut self, name: impl Into<String>, path: impl Into<PathBuf>) -> Self {
        self.options.load.push((name.into(), path.into()));
        self
    }

    /// Seeds the model's random functions.
    pub fn seed(mut self, seed: u64) -> Self {
        self.options.seed = seed;
        self
    }

    /// Treats integer variables as continuous, where they would be refused.
    pub fn relax_integers(mut self, is_relaxed: bool) -> Self {
        self.options.relax_integers = is_relaxed;
        self
    }

    /// Adds a library of the imported functions that a `.nl` file calls. Its code runs in this process.
    pub fn functions(mut self, library: impl Into<PathBuf>) -> Self {
        self.options.libraries.push(library.into());
        self
    }

    /// As [`Model::interrupt_on`], and for the reading too.
    pub fn interrupt_on(mut self, flag: Option<&'static AtomicBool>) -> Self {
        self.options.interrupt = flag;
        self
    }

    /// Reads a model in AMPL's language up to its first `solve`, or a file that ends in `.nl`.
    pub fn read_file(&self, path: impl AsRef<Path>) -> Result<Model> {
        self.read(Source::File(path.as_ref()))
    }

    /// Reads a model from text, which errors call `<model>`. The files that it names are relative to the working folder.
    pub fn read_text(&self, text: &str) -> Result<Model> {
        self.read(Source::Text { name: "<model>", text })
    }

    fn read(&self, source: Source<'_>) -> Result<Model> {
        Model::read(source, &self.data, self.options.clone(), &mut |_| {})
    }
}
