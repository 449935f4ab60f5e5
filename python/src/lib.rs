//! What the Python package needs of the library. The package's own interface is in `python/proxal/`.

mod data;
mod model;
mod result;
mod running;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyfunction]
fn run_command(python: Python<'_>, words: Vec<OsString>, program: PathBuf) -> u8 {
    python.detach(|| proxal::run_command(&words, &program))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    module.add_class::<model::Model>()?;
    module.add_class::<result::Result>()
}
