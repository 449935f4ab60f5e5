//! What a caller can choose about a solve.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::problem::Claim;
use crate::source::{Error, Result};

/// The algorithm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// The smoothed proximal ALM with quasi-Newton or Newton x-steps, for any model.
    #[default]
    Auto,
    /// Algorithm 1 of Zhang, Pu and Luo.
    SproxAlm,
    /// Their Algorithm 2, block by block.
    SproxAdmm,
    /// The perturbed proximal primal-dual algorithm of Hajinezhad and Hong.
    PproxPda,
    /// The quadratic penalty accelerated inexact proximal point method of Kong, Melo and Monteiro.
    QpAipp,
    /// Another program, by `--solver`. A result may say this, and an option may not.
    External,
}

impl Method {
    pub(crate) const ALL: [Method; 5] = [Self::Auto, Self::SproxAlm, Self::SproxAdmm, Self::PproxPda, Self::QpAipp];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::SproxAlm => "sprox-alm",
            Self::SproxAdmm => "sprox-admm",
            Self::PproxPda => "pprox-pda",
            Self::QpAipp => "qp-aipp",
            Self::External => "external",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|method| method.name() == name).ok_or_else(|| {
            Error::new(format!("there is no method `{name}`; the methods are {}", Self::ALL.map(Self::name).join(", ")))
        })
    }
}

/// The settings of a solve. Start from `Options::default()` and set the fields that you need.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The algorithm.
    pub method: Method,
    /// The largest residual that counts as solved.
    pub tolerance: f64,
    /// The most steps to take.
    pub max_iterations: Option<u64>,
    /// The most seconds to take.
    pub time_limit: Option<f64>,
    /// The most threads to use; all cores by default. The result does not depend on it.
    pub threads: Option<usize>,
    /// The weight of the proximal term.
    pub p: Option<f64>,
    /// The penalty on the equalities.
    pub gamma: Option<f64>,
    /// The primal step, the paper's `c`.
    pub step: Option<f64>,
    /// The dual step.
    pub alpha: Option<f64>,
    /// How far the anchor `z` moves toward `x`.
    pub beta: Option<f64>,
    /// How many starts to try: the model's own, then random ones.
    pub starts: usize,
    /// The seed of the random starts.
    pub seed: u64,
    /// Whether the paper's methods may show the observer only enough iterates to draw the gap. Showing one costs them
    /// more than making it.
    pub(crate) is_sampled: bool,
    /// Whether `max_iterations` is meant for Newton steps, so that many cheap ones are no way to go.
    pub(crate) counts_newton_steps: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            tolerance: 1e-6,
            max_iterations: None,
            time_limit: None,
            threads: None,
            p: None,
            gamma: None,
            step: None,
            alpha: None,
            beta: None,
            starts: 1,
            seed: 0,
            is_sampled: false,
            counts_newton_steps: false,
        }
    }
}

impl Options {
    pub(crate) fn validate(&self) -> Result<()> {
        type Rule = (fn(f64) -> bool, &'static str);
        let positive: Rule = (|value| value > 0.0 && value.is_finite(), "a positive number");
        let not_negative: Rule = (|value| value >= 0.0 && value.is_finite(), "0 or a positive number");
        let fraction: Rule = (|value| value > 0.0 && value <= 1.0, "above 0 and at most 1");
        let duration: Rule = (|value| value >= 0.0, "0 or more seconds");
        let checks = [
            ("tol", Some(self.tolerance), positive),
            ("time-limit", self.time_limit, duration),
            ("threads", self.threads.map(|count| count as f64), positive),
            ("starts", Some(self.starts as f64), positive),
            ("p", self.p, not_negative),
            ("gamma", self.gamma, not_negative),
            ("step", self.step, positive),
            ("alpha", self.alpha, positive),
            ("beta", self.beta, fraction),
        ];
        Method::from_str(self.method.name())?;
        for (name, value, (is_allowed, wanted)) in checks {
            if let Some(value) = value.filter(|&value| !is_allowed(value)) {
                return Err(Error::new(format!("{name} must be {wanted}, not {value}")));
            }
        }
        Ok(())
    }
}

/// An earlier result to start from, lined up with this instance's variables and rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct WarmStart {
    pub x: Vec<f64>,
    pub duals: Vec<f64>,
    /// The penalty that the earlier solve ended with.
    pub gamma: Option<f64>,
    /// If that solve called its point solved.
    pub claim: Option<Claim>,
}

/// The method's parameters as last used; `None` where a method has no such parameter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameters {
    /// The weight of the proximal term.
    pub p: Option<f64>,
    /// The penalty on the rows.
    pub gamma: Option<f64>,
    /// The primal step.
    pub step: Option<f64>,
    /// The dual step.
    pub alpha: Option<f64>,
    /// How far the anchor moves toward the iterate.
    pub beta: Option<f64>,
    /// The estimate of the Lipschitz constant of the objective's gradient.
    pub lipschitz: Option<f64>,
}
