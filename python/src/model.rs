//! A model that threads can share.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use proxal::{At, Intervals, Loader, Options};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::data::Packed;
use crate::result::Result;
use crate::running::{exception, interruptibly};

#[pyclass(frozen, module = "proxal._native")]
pub struct Model(Mutex<proxal::Model>);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Source {
    text: Option<String>,
    path: Option<PathBuf>,
    data: Vec<PathBuf>,
    functions: Vec<PathBuf>,
    relax_integers: bool,
    seed: u64,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Request {
    method: String,
    tol: f64,
    max_iter: Option<u64>,
    time_limit: Option<f64>,
    threads: Option<usize>,
    starts: usize,
    seed: u64,
    sensitivity: Vec<String>,
    errors: Option<String>,
}

impl Model {
    fn with<T: Send>(
        &self,
        python: Python<'_>,
        work: impl FnOnce(&mut proxal::Model) -> std::result::Result<T, proxal::Error> + Send,
    ) -> PyResult<T> {
        interruptibly(python, |flag| {
            let mut model = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            model.interrupt_on(flag);
            work(&mut model)
        })
    }

    /// For work that is too short to be worth a thread.
    fn briefly<T: Send>(&self, python: Python<'_>, work: impl FnOnce(&mut proxal::Model) -> T + Send) -> T {
        python.detach(|| {
            let mut model = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            model.interrupt_on(None);
            work(&mut model)
        })
    }
}

#[pymethods]
impl Model {
    #[new]
    fn new(python: Python<'_>, source: Source) -> PyResult<Self> {
        let loader = Loader::new().relax_integers(source.relax_integers).seed(source.seed);
        let loader =
            source.functions.into_iter().fold(source.data.into_iter().fold(loader, Loader::data), Loader::functions);
        let model = interruptibly(python, |flag| match source.path {
            Some(path) => loader.interrupt_on(flag).read_file(path),
            None => loader.interrupt_on(flag).read_text(&source.text.unwrap_or_default()),
        });
        Ok(Self(model?.into()))
    }

    fn copy(&self, python: Python<'_>) -> Self {
        Self(self.briefly(python, |model| model.clone()).into())
    }

    fn has_set(&self, python: Python<'_>, name: &str) -> bool {
        self.briefly(python, |model| model.has_set(name))
    }

    fn set(&self, python: Python<'_>, name: &str, packed: Packed) -> PyResult<()> {
        self.briefly(python, |model| packed.give(|data| model.set(name, data)))
            .map_err(|error| exception(python, &error))
    }

    fn to_text(&self, python: Python<'_>) -> PyResult<String> {
        self.with(python, proxal::Model::to_text)
    }

    fn solve(&self, python: Python<'_>, request: Request, earlier: Option<&Result>) -> PyResult<Result> {
        let intervals = request.errors.as_deref().map(|kind| match kind {
            "linear" => Ok(Intervals::Linear),
            "profile" => Ok(Intervals::Profile),
            _ => Err(PyValueError::new_err("errors is True, 'linear' or 'profile'")),
        });
        let (intervals, mut options) = (intervals.transpose()?, Options::default());
        self.with(python, |model| {
            options.method = request.method.parse()?;
            (options.tolerance, options.max_iterations, options.time_limit) =
                (request.tol, request.max_iter, request.time_limit);
            (options.threads, options.starts, options.seed) = (request.threads, request.starts, request.seed);
            let mut result = match earlier {
                Some(Result(earlier)) => model.solve_from(&options, earlier),
                None => model.solve(&options),
            }?;
            if result.status.is_success() && !request.sensitivity.is_empty() {
                model.add_sensitivity(&mut result, &Vec::from_iter(request.sensitivity.iter().map(String::as_str)))?;
            }
            if let Some(intervals) = intervals.filter(|_| result.status.is_success()) {
                model.add_errors(&mut result, intervals)?;
            }
            Ok(Result(result))
        })
    }

    /// The diagnosis as JSON.
    fn check(
        &self,
        python: Python<'_>,
        result: Option<&Result>,
        at_start: bool,
        seconds: Option<f64>,
    ) -> PyResult<String> {
        let at = result
            .map_or(if at_start { At::Start } else { At::Solution }, |result| At::Point(result.0.variables.as_slice()));
        let diagnosis = self.with(python, |model| model.check(at, seconds))?;
        serde_json::to_string(&diagnosis).map_err(|error| PyValueError::new_err(error.to_string()))
    }
}
