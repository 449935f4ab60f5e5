//! The methods. Each takes compiled functions and a start, and gives a `Finish`. None decides a status.

pub(crate) mod equations;
pub(crate) mod newton;
mod options;
pub(crate) mod paper;
pub(crate) mod projection;
pub(crate) mod quasi_newton;

pub(crate) use options::WarmStart;
pub use options::{Method, Options, Parameters};

use crate::monitor::Evaluations;
use crate::problem::Finish;

/// What a method hands back.
pub(crate) struct Account {
    pub finish: Finish,
    pub evaluations: Evaluations,
    pub parameters: Parameters,
    /// For `sprox-admm`, in the presolved variables.
    pub blocks: Vec<Vec<usize>>,
    pub notes: Vec<String>,
}
