//! What a check returns.

use std::fmt;

use serde::{Serialize, Serializer};

use super::{Incidence, Stationarity};
use crate::solver::Status;
use crate::source::{Sources, Span};

/// Whether a condition is met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// It is met.
    Holds,
    /// It is not met.
    Fails,
    /// The model is too large or too near a threshold to tell.
    Unknown,
    /// The condition has no meaning for this model or point.
    NotApplicable,
}

/// How the objective or a row bends, over the bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Shape {
    /// It does not bend.
    Affine,
    /// It bends the helpful way: convex under `minimize` or `<=`, concave under `maximize` or `>=`.
    Convex,
    /// Neither a proof nor a witness was found.
    Unknown,
    /// It bends the other way somewhere.
    Nonconvex,
}

/// What a verdict rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Basis {
    /// Symbolic rules, or a witness that was checked against rounding.
    Proved,
    /// A computation with a tolerance, or a search that found nothing.
    Numerical,
}

/// The kind of the constraints. The objective counts only toward `Nonsmooth`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Class {
    /// No constraints.
    Free,
    /// Bounds only.
    Box,
    /// Linear rows and bounds.
    Linear,
    /// Linear equalities and convex inequalities.
    Convex,
    /// A nonlinear equality or range, or an inequality that is not known to be convex.
    General,
    /// A kink, a jump or a condition on a variable.
    Nonsmooth,
}

/// Writes a unit variant as it stands in JSON.
fn write_name(variant: &impl Serialize, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
    formatter.pad(serde_json::to_value(variant).map_err(|_| fmt::Error)?.as_str().unwrap_or_default())
}

macro_rules! display_as_in_json {
    ($($name:ty),*) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                write_name(self, formatter)
            }
        }
    )*};
}

display_as_in_json!(Verdict, Shape, Basis, Class, Stationarity);

/// One verdict with its reasons.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding<V = Verdict> {
    /// The answer.
    pub verdict: V,
    /// What it rests on.
    pub basis: Basis,
    /// The rows and bounds that cause a failure: a smallest set that was found.
    pub constraints: Vec<String>,
    /// What was found, in the model's names.
    pub detail: String,
    /// What a failure means for a solve, and a repair.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub advice: Option<String>,
    /// For Slater's condition: the least slack at [`Self::point`], as a distance relative to the variables' sizes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub margin: Option<f64>,
    /// For Slater's condition: the strictly feasible point, by variable.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_map")]
    pub point: Vec<(String, f64)>,
    /// Where the causes are written.
    #[serde(skip)]
    pub(crate) places: Vec<Span>,
}

impl<V> Finding<V> {
    pub(super) fn new(verdict: V, basis: Basis, detail: impl Into<String>) -> Self {
        let (constraints, point, places) = (Vec::new(), Vec::new(), Vec::new());
        Self { verdict, basis, constraints, detail: detail.into(), advice: None, margin: None, point, places }
    }

    pub(super) fn advising(self, advice: impl Into<String>) -> Self {
        Self { advice: Some(advice.into()), ..self }
    }
}

impl Finding {
    pub(super) fn holds(basis: Basis, detail: impl Into<String>) -> Self {
        Self::new(Verdict::Holds, basis, detail)
    }

    pub(super) fn fails(basis: Basis, detail: impl Into<String>) -> Self {
        Self::new(Verdict::Fails, basis, detail)
    }

    pub(super) fn unknown(detail: impl Into<String>) -> Self {
        Self::new(Verdict::Unknown, Basis::Numerical, detail)
    }

    pub(super) fn not_applicable(basis: Basis, detail: impl Into<String>) -> Self {
        Self::new(Verdict::NotApplicable, basis, detail)
    }

    pub(crate) fn is_met(&self) -> bool {
        self.verdict == Verdict::Holds
    }

    pub(crate) fn is_failure(&self) -> bool {
        self.verdict == Verdict::Fails
    }
}

/// The point at which the qualifications were judged.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CheckedPoint {
    /// `solution`, `start` or `given`.
    pub source: &'static str,
    /// How the solve ended, if there was one. After a failure, the point is the best that it reached.
    pub status: Option<Status>,
    /// The objective there.
    pub objective: f64,
    /// The rows and bounds that the point violates.
    pub violated: Vec<String>,
}

/// Everything that a check finds. It serializes to the JSON of `proxal check`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Diagnosis {
    pub(super) format: u32,
    /// The kind of the constraints.
    pub class: Class,
    /// The objective, then each row that restricts, by name.
    #[serde(serialize_with = "as_map")]
    pub curvature: Vec<(String, Finding<Shape>)>,
    /// Some point meets all constraints.
    pub feasible: Finding,
    /// The inequalities and bounds alone enclose a bounded set.
    pub compact: Finding,
    /// The objective and the rows have Lipschitz gradients on that set.
    pub lipschitz: Finding,
    /// Some point meets the equalities, and every inequality strictly.
    pub slater: Finding,
    /// The same, with affine inequalities allowed to be tight.
    pub slater_refined: Finding,
    /// The point of the findings below.
    pub at: CheckedPoint,
    /// The equalities, and the inequalities and bounds that are tight at the point.
    pub active: Vec<String>,
    /// The active gradients are linearly independent.
    pub licq: Finding,
    /// The equalities' gradients are independent, and a direction along them enters every active inequality.
    pub mfcq: Finding,
    /// Every subset of the active gradients keeps its rank near the point.
    pub crcq: Finding,
    /// The Lagrangian's Hessian has no negative curvature on the critical cone.
    pub second_order: Finding,
    /// The count of equations and unknowns.
    pub structure: Incidence,
    /// No row or variable is far out of scale with the rest.
    pub scaling: Finding,
    /// With `complements`: the gradients of the active constraints and of the members that vanish are independent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mpcc_licq: Option<Finding>,
    /// With `complements`: the strongest kind that holds, unless there are too many combinations to tell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stationarity: Option<Stationarity>,
    /// The model meets the assumptions of Theorem 1 of Zhang, Pu and Luo.
    pub theorem: Finding,
    #[serde(skip)]
    pub(crate) sources: Sources,
}

fn as_map<T: Serialize, S: Serializer>(entries: &[(String, T)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(entries.iter().map(|(name, value)| (name, value)))
}
