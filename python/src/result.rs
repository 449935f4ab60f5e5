//! A result, whose long vectors reach Python without a detour through JSON.

use proxal::{SolveResult, Values};
use pyo3::exceptions::{PyKeyError, PyValueError};
use pyo3::prelude::*;
use serde_json::Value;

#[pyclass(frozen, module = "proxal._native")]
pub struct Result(pub SolveResult);

impl Result {
    /// `param` is empty, or the one by which the part is differentiated.
    fn part(&self, part: &str, param: &str) -> PyResult<&Values> {
        let result = &self.0;
        match (part, result.sensitivity.get(param)) {
            ("variables", Some(by)) => Ok(&by.variables),
            ("duals", Some(by)) => Ok(&by.duals),
            ("variables", _) => Ok(&result.variables),
            ("duals", _) => Ok(&result.duals),
            ("constraints", _) => Ok(&result.constraints),
            ("reduced_costs", _) => Ok(&result.reduced_costs),
            ("standard_errors", _) => Ok(&result.standard_errors),
            _ => Err(PyKeyError::new_err(part.to_owned())),
        }
    }
}

#[pymethods]
impl Result {
    #[new]
    fn new(json: &str) -> PyResult<Self> {
        serde_json::from_str(json)
            .map(Self)
            .map_err(|error| PyValueError::new_err(format!("this is not a saved result: {error}")))
    }

    fn to_json(&self) -> PyResult<String> {
        serde_json::to_string(&self.0).map_err(|error| PyValueError::new_err(error.to_string()))
    }

    #[getter]
    fn status(&self) -> String {
        self.0.status.to_string()
    }

    #[getter]
    fn objective(&self) -> f64 {
        self.0.objective
    }

    #[getter]
    fn iterations(&self) -> u64 {
        self.0.iterations
    }

    /// The keys of the JSON result that are short, and that explain a status.
    fn remarks(&self) -> String {
        let SolveResult { warnings, conflict, violated, runaway, failure, .. } = &self.0;
        let remarks: Value = serde_json::json!({"warnings": warnings, "conflict": conflict, "violated": violated, "runaway": runaway, "failure": failure});
        remarks.to_string()
    }

    /// Each param of a sensitivity, with the objective's derivative.
    fn slopes(&self) -> Vec<(&str, f64)> {
        self.0.sensitivity.iter().map(|(param, by)| (param, by.objective)).collect()
    }

    fn names(&self, part: &str, param: &str) -> PyResult<Vec<&str>> {
        Ok(self.part(part, param)?.iter().map(|(name, _)| name).collect())
    }

    fn numbers(&self, part: &str, param: &str) -> PyResult<Vec<u8>> {
        Ok(self.part(part, param)?.as_slice().iter().flat_map(|number| number.to_ne_bytes()).collect())
    }
}
