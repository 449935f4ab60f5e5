//! Watching a solve: its clock, its limits, its counters and the caller's observer.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

/// How far a point is from a solution, in the measures that the manual's page on the method defines.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Residuals {
    /// The largest part of a variable's gradient that the multipliers leave unexplained.
    pub stationarity: f64,
    /// The largest violation of a row, relative to its bound.
    pub feasibility: f64,
    /// The largest multiplier on a side that is not tight.
    pub complementarity: f64,
}

impl Residuals {
    /// The larger of stationarity and complementarity.
    pub(crate) fn optimality(&self) -> f64 {
        self.stationarity.max(self.complementarity)
    }

    pub(crate) fn are_within(&self, tolerance: f64) -> bool {
        self.feasibility <= tolerance && self.stationarity <= tolerance && self.complementarity <= tolerance
    }
}

/// How often derivatives were computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evaluations {
    /// First derivatives of the objective and the rows.
    pub gradient: u64,
    /// Sparse Hessians of the Lagrangian.
    pub hessian: u64,
    /// Products of that Hessian with a vector.
    pub hessian_product: u64,
}

impl std::ops::Add for Evaluations {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            gradient: self.gradient + other.gradient,
            hessian: self.hessian + other.hessian,
            hessian_product: self.hessian_product + other.hessian_product,
        }
    }
}

/// One iterate of a running solve, in the model's own sense and units.
#[non_exhaustive]
pub struct Progress<'a> {
    /// Steps taken so far.
    pub iteration: u64,
    /// Gradients computed so far.
    pub gradients: u64,
    /// Time since the solve began.
    pub seconds: f64,
    /// The objective at this iterate.
    pub objective: f64,
    /// Its residuals.
    pub residuals: Residuals,
    /// The paper's stationary gap: the Euclidean norm of the Lagrangian's projected gradient plus that of the violation.
    pub gap: f64,
    pub(crate) point: &'a dyn Fn() -> Vec<f64>,
}

impl Progress<'_> {
    /// The value of every variable, in the order of declaration.
    pub fn point(&self) -> Vec<f64> {
        (self.point)()
    }
}

pub(crate) type Observer<'a> = &'a mut dyn FnMut(&Progress<'_>) -> ControlFlow<()>;

/// The caller's ways to follow and to stop a solve.
#[derive(Default)]
pub(crate) struct Watch<'a> {
    /// Sees every iterate; `Break` interrupts.
    pub observer: Option<Observer<'a>>,
    /// Interrupts once it is set.
    pub interrupt: Option<&'a AtomicBool>,
}

/// Why a solve must end before it has converged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Iterations,
    Time,
    Interrupted,
}

/// When work must stop. Auxiliary solves take a copy.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Deadline<'a> {
    pub end: Option<Instant>,
    pub interrupt: Option<&'a AtomicBool>,
}

impl<'a> Deadline<'a> {
    pub fn new(seconds: Option<f64>, interrupt: Option<&'a AtomicBool>) -> Self {
        let allowed = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        Self { end: allowed.and_then(|allowed| Instant::now().checked_add(allowed)), interrupt }
    }

    pub fn check(&self) -> Result<(), Halt> {
        if self.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Err(Halt::Interrupted)
        } else if self.end.is_some_and(|end| Instant::now() >= end) {
            Err(Halt::Time)
        } else {
            Ok(())
        }
    }
}

/// What the methods consult at each step.
pub(crate) struct Monitor<'a> {
    pub deadline: Deadline<'a>,
    pub iterations: u64,
    pub max_iterations: u64,
    observer: Option<Observer<'a>>,
    expand: &'a dyn Fn(&[f64]) -> Vec<f64>,
    is_stopped: bool,
    started: Instant,
}

impl<'a> Monitor<'a> {
    pub fn new(deadline: Deadline<'a>, max_iterations: Option<u64>, observer: Option<Observer<'a>>) -> Self {
        let max_iterations = max_iterations.unwrap_or(u64::MAX);
        Self {
            deadline,
            iterations: 0,
            max_iterations,
            observer,
            expand: &<[f64]>::to_vec,
            is_stopped: false,
            started: Instant::now(),
        }
    }

    /// For an auxiliary solve, which nobody observes.
    pub fn silent(deadline: Deadline<'a>) -> Self {
        Self::new(deadline, None, None)
    }

    /// Runs a method whose points `expand` turns into the user's variables.
    pub fn expanding<R>(
        &mut self,
        expand: &dyn Fn(&[f64]) -> Vec<f64>,
        method: impl FnOnce(&mut Monitor<'_>) -> R,
    ) -> R {
        let observer = self.observer.as_mut().map(|observer| &mut **observer as Observer<'_>);
        let mut inner = Monitor { observer, expand, ..*self };
        let result = method(&mut inner);
        (self.iterations, self.is_stopped) = (inner.iterations, inner.is_stopped);
        result
    }

    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub fn is_observed(&self) -> bool {
        self.observer.is_some()
    }

    pub fn show(&mut self, x: &[f64], objective: f64, residuals: Residuals, gap: f64, gradients: u64) {
        let (iteration, seconds, point) = (self.iterations, self.seconds(), &|| (self.expand)(x));
        let progress = Progress { iteration, gradients, seconds, objective, residuals, gap, point };
        self.is_stopped |= self.observer.as_mut().is_some_and(|observer| observer(&progress).is_break());
    }

    /// Counts one more step, if the limits allow it.
    pub fn begin_step(&mut self) -> Result<(), Halt> {
        self.begin_short_step(1)
    }

    /// The same for steps that take less time than the clock, which is read once in `period`, a power of two.
    pub fn begin_short_step(&mut self, period: u64) -> Result<(), Halt> {
        if self.is_stopped {
            return Err(Halt::Interrupted);
        }
        if self.iterations >= self.max_iterations {
            return Err(Halt::Iterations);
        }
        if self.iterations & (period - 1) == 0 {
            self.deadline.check()?;
        }
        self.iterations += 1;
        Ok(())
    }
}
