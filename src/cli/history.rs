//! The iterates of a solve, kept for plotting.

use super::chart::{Axis, Chart, Position, Scale, Stroke, landscape};
use crate::instance::Instance;
use crate::monitor::{Progress, Residuals};

/// Twice the width of a panel in pixels, so thinning by half loses nothing that would show.
const MOST_SAMPLES: usize = 1000;
/// The first iterates move the farthest, so all of them are kept.
const ALWAYS_KEPT: usize = 100;

/// What is kept of one iterate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub iteration: u64,
    pub gradients: u64,
    pub seconds: f64,
    pub objective: f64,
    pub residuals: Residuals,
}

impl From<&Progress<'_>> for Sample {
    fn from(progress: &Progress<'_>) -> Self {
        let &Progress { iteration, gradients, seconds, objective, residuals, .. } = progress;
        Self { iteration, gradients, seconds, objective, residuals }
    }
}

/// Evenly spaced iterates and the last one, in bounded memory however long the solve runs.
#[derive(Clone, Debug)]
pub(crate) struct History {
    /// With the point itself for a model of two variables.
    kept: Vec<(Sample, Option<Position>)>,
    is_planar: bool,
    stride: usize,
    /// How many iterates have been seen since the last but one that is kept.
    since_kept: usize,
}

impl History {
    pub fn new(instance: &Instance) -> Self {
        Self { kept: Vec::new(), is_planar: instance.program.variables.len() == 2, stride: 1, since_kept: 1 }
    }

    pub fn record(&mut self, progress: &Progress<'_>) {
        if self.since_kept < self.stride {
            self.kept.pop();
            self.since_kept += 1;
        } else {
            self.since_kept = 1;
        }
        if self.kept.len() >= ALWAYS_KEPT + MOST_SAMPLES {
            let mut positions = 0..;
            self.kept.retain(|_| positions.next().is_some_and(|at: usize| at < ALWAYS_KEPT || at % 2 == 1));
            self.stride *= 2;
        }
        let point = self.is_planar.then(|| progress.point()).map(|x| (x[0], x[1]));
        self.kept.push((progress.into(), point));
    }

    pub fn samples(&self) -> impl Iterator<Item = &Sample> + Clone {
        self.kept.iter().map(|(sample, _)| sample)
    }

    /// The residuals on a log scale, then the path for two variables or the objective for more.
    pub fn charts(&self, instance: &Instance) -> Vec<Chart> {
        let iterations = || Axis::new("iteration", Scale::Count);
        let curve =
            |measure: fn(&Sample) -> f64| self.samples().map(move |sample| (sample.iteration as f64, measure(sample)));
        let mut convergence = Chart::new("Convergence", iterations(), Axis::new("residual", Scale::Log));
        for (name, points) in [
            ("stationarity", curve(|sample| sample.residuals.stationarity)),
            ("feasibility", curve(|sample| sample.residuals.feasibility)),
            ("complementarity", curve(|sample| sample.residuals.complementarity)),
        ] {
            if points.clone().any(|(_, residual)| residual > 0.0) {
                convergence.add(name, Stroke::Line, points);
            }
        }
        if self.is_planar && instance.program.variables.len() == 2 {
            let path: Vec<Position> = self.kept.iter().filter_map(|&(_, point)| point).collect();
            return vec![convergence, landscape(instance, &path)];
        }
        let Some((name, _)) = &instance.objective else { return vec![convergence] };
        let mut objective = Chart::new("Objective", iterations(), Axis::new(name, Scale::Linear));
        objective.add("", Stroke::Line, curve(|sample| sample.objective));
        vec![convergence, objective]
    }
}
