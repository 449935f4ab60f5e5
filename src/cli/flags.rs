//! The flags that set a solve's options.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::solver::{Method, Options};
use crate::source::Result;

/// When to stop, and what to spend.
#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct LimitFlags {
    /// The largest residual that counts as solved [default: 1e-6]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    tol: Option<f64>,
    /// Stop after this many steps
    #[arg(long, value_name = "N", value_parser = whole::<u64>, allow_negative_numbers = true)]
    max_iter: Option<u64>,
    /// Stop after this many seconds
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    time_limit: Option<f64>,
    /// Use at most this many threads [default: all cores]
    #[arg(long, value_name = "N", value_parser = whole::<usize>, allow_negative_numbers = true)]
    threads: Option<usize>,
}

#[derive(Args)]
#[command(next_help_heading = "Method")]
pub(crate) struct SolverFlags {
    /// The algorithm [default: auto]
    #[arg(long, value_parser = method())]
    method: Option<Method>,
    /// Try this many starts, the model's own and random ones, and list the local solutions
    #[arg(long, value_name = "N", value_parser = whole::<usize>, allow_negative_numbers = true)]
    starts: Option<usize>,
    /// The weight of the proximal term
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    p: Option<f64>,
    /// The penalty on the equalities
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    gamma: Option<f64>,
    /// The primal step, the paper's c
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    step: Option<f64>,
    /// The dual step
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    alpha: Option<f64>,
    /// How far the anchor z moves toward x
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    beta: Option<f64>,
    #[command(flatten)]
    limits: LimitFlags,
}

impl LimitFlags {
    /// These flags in place of the same options of `base`.
    pub fn over(&self, base: Options) -> Options {
        Options {
            tolerance: self.tol.unwrap_or(base.tolerance),
            max_iterations: self.max_iter.or(base.max_iterations),
            time_limit: self.time_limit.or(base.time_limit),
            threads: self.threads.or(base.threads),
            ..base
        }
    }
}

impl SolverFlags {
    /// The options, checked now so that a bad one does not wait for a large model to load.
    pub fn options(&self, seed: u64) -> Result<Options> {
        self.over(Options { seed, ..Options::default() })
    }

    /// These flags in place of the same options of `base`.
    pub fn over(&self, base: Options) -> Result<Options> {
        let options = self.limits.over(Options {
            method: self.method.unwrap_or(base.method),
            starts: self.starts.unwrap_or(base.starts),
            p: self.p.or(base.p),
            gamma: self.gamma.or(base.gamma),
            step: self.step.or(base.step),
            alpha: self.alpha.or(base.alpha),
            beta: self.beta.or(base.beta),
            ..base
        });
        options.validate().map(|()| options)
    }
}

pub(crate) fn method() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.map(Method::name)).try_map(|name| name.parse::<Method>())
}

/// A count, also in the forms `1e6` and `100.0` that people and Python write.
pub(crate) fn whole<T: TryFrom<u64>>(word: &str) -> Result<T, &'static str> {
    let as_real = || word.parse().ok().filter(|real: &f64| real.fract() == 0.0 && *real >= 0.0).map(|real| real as u64);
    word.parse()
        .ok()
        .or_else(as_real)
        .and_then(|count| T::try_from(count).ok())
        .ok_or("expected a whole number, 0 or more")
}
