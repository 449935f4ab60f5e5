//! Running every method on the paper's random problems, and the medians of what each gap cost.

use std::fmt;
use std::ops::ControlFlow;

use rayon::prelude::*;

use crate::cli::input::read_quietly;
use crate::instance::Instance;
use crate::model::{LoadOptions, Source};
use crate::monitor::{Progress, Watch};
use crate::solver::{self, Method, Options};
use crate::source::Result;

const MODEL: &str = include_str!("../../../../examples/ball_qp.mod");
/// The paper's `m`.
const EQUALITIES: u16 = 20;
/// A run is given up after this many gradients. A few slow runs would otherwise take most of the time, and they do
/// not move a median.
const MOST_GRADIENTS: u64 = 2_000_000;
/// The gaps whose cost is noted run down from the first, at this many to a factor of ten.
const LARGEST_GAP: f64 = 1e3;
const GAPS_IN_A_DECADE: f64 = 10.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Contender {
    /// With this `beta`.
    SproxAlm(f64),
    PproxPda,
    QpAipp,
    /// PProx-PDA with `A` and `b` divided by the norm of `A`.
    ScaledPproxPda,
    Auto,
}

impl Contender {
    /// The one that the paper compares with the baselines.
    pub const OF_THE_PAPER: Self = Self::SproxAlm(0.2);
    pub const BETAS: [Self; 3] = [Self::SproxAlm(0.05), Self::OF_THE_PAPER, Self::SproxAlm(0.5)];
    pub const ALL: [Self; 7] = [
        Self::BETAS[0],
        Self::BETAS[1],
        Self::BETAS[2],
        Self::PproxPda,
        Self::QpAipp,
        Self::ScaledPproxPda,
        Self::Auto,
    ];

    fn options(self, instance: &Instance, tolerance: f64) -> Result<Options> {
        let with = |method| Options { method, tolerance, threads: Some(1), is_sampled: true, ..Options::default() };
        Ok(match self {
            Self::SproxAlm(beta) => Options { beta: Some(beta), ..with(Method::SproxAlm) },
            Self::PproxPda => with(Method::PproxPda),
            Self::QpAipp => with(Method::QpAipp),
            Self::ScaledPproxPda => {
                // Scaling `A` comes to dividing the penalty of 7.07 L by s^2, and the default of Algorithm 1 is 10 L / s^2.
                let unstarted = Options { max_iterations: Some(0), ..with(Method::SproxAlm) };
                let gamma = solver::solve(instance, &unstarted, None, Watch::default())?.parameters.gamma;
                Options { gamma: gamma.map(|gamma| 0.707 * gamma), ..with(Method::PproxPda) }
            }
            // It stops on relative residuals, so it is told to go on until it has passed the gap too.
            Self::Auto => Options { tolerance: 1e-3 * tolerance, ..with(Method::Auto) },
        })
    }
}

impl fmt::Display for Contender {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SproxAlm(beta) => write!(formatter, "SProx-ALM, beta = {beta}"),
            Self::PproxPda => formatter.write_str("PProx-PDA"),
            Self::QpAipp => formatter.write_str("QP-AIPP"),
            Self::ScaledPproxPda => formatter.write_str("PProx-PDA, A scaled"),
            Self::Auto => formatter.write_str("auto"),
        }
    }
}

/// The work done when the stationary gap was first at most `gap`.
#[derive(Clone, Copy)]
pub(super) struct Passage {
    pub gap: f64,
    pub iterations: f64,
    pub gradients: f64,
    pub seconds: f64,
}

/// One run: its passages of the plan's gaps, as far as it came, and the Hessians that it took.
struct Trial {
    passages: Vec<Passage>,
    hessians: f64,
}

/// The medians of one contender's trials.
pub(super) struct Summary {
    /// Of the gaps that more than half of the trials passed.
    pub passages: Vec<Passage>,
    pub hessians: f64,
    /// How many trials passed the last gap.
    pub reached: usize,
}

impl Summary {
    pub fn at(&self, gap: f64) -> Option<Passage> {
        self.passages.iter().find(|passage| passage.gap <= gap).copied()
    }
}

pub(super) struct Medians {
    pub size: u16,
    summaries: Vec<Summary>,
}

impl Medians {
    pub fn of(&self, contender: Contender) -> &Summary {
        &self.summaries[Contender::ALL.iter().take_while(|&&other| other != contender).count()]
    }
}

pub(super) struct Plan {
    trials: u16,
    tolerance: f64,
    /// Descending to the tolerance.
    gaps: Vec<f64>,
}

impl Plan {
    /// `marked` is a gap to note besides the evenly spaced ones.
    pub fn new(trials: u16, tolerance: f64, marked: f64) -> Self {
        let spaced = (0..).map(|step| LARGEST_GAP * 10f64.powf(-f64::from(step) / GAPS_IN_A_DECADE));
        let mut gaps: Vec<f64> = spaced.take_while(|&gap| gap > tolerance).collect();
        gaps.extend([marked.max(tolerance), tolerance]);
        gaps.sort_by(|a, b| b.total_cmp(a));
        Self { trials, tolerance, gaps }
    }

    pub fn run(&self, size: u16) -> Result<Medians> {
        let on_one_problem = |seed: u16| -> Result<Vec<Trial>> {
            let set = vec![("n".to_owned(), size.into()), ("m".to_owned(), EQUALITIES.min(size / 2).into())];
            let instance = read_quietly(
                Source::Text { name: "ball_qp.mod", text: MODEL },
                LoadOptions { set, seed: seed.into(), ..LoadOptions::default() },
            )?;
            Contender::ALL
                .iter()
                .map(|contender| self.follow(&instance, &contender.options(&instance, self.tolerance)?))
                .collect()
        };
        let problems: Vec<Vec<Trial>> =
            (1..=self.trials).into_par_iter().with_max_len(1).map(on_one_problem).collect::<Result<_>>()?;
        let summarize =
            |contender: usize| self.summarize(&problems.iter().map(|trials| &trials[contender]).collect::<Vec<_>>());
        Ok(Medians { size, summaries: (0..Contender::ALL.len()).map(summarize).collect() })
    }

    fn follow(&self, instance: &Instance, options: &Options) -> Result<Trial> {
        let mut passages: Vec<Passage> = Vec::new();
        let mut observe = |progress: &Progress<'_>| {
            let (iterations, gradients) = (progress.iteration as f64, progress.gradients as f64);
            // `auto` can have a multiplier on a ball that is not tight yet, and that is no normal of X.
            let reached = progress.gap.max(progress.residuals.complementarity);
            let passed = self.gaps[passages.len()..].iter().take_while(|&&gap| reached <= gap);
            passages.extend(passed.map(|&gap| Passage { gap, iterations, gradients, seconds: progress.seconds }));
            let goes_on = passages.len() < self.gaps.len() && progress.gradients < MOST_GRADIENTS;
            if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let outcome =
            solver::solve(instance, options, None, Watch { observer: Some(&mut observe), ..Watch::default() })?;
        Ok(Trial { passages, hessians: outcome.evaluations.hessian as f64 })
    }

    fn summarize(&self, trials: &[&Trial]) -> Summary {
        let passage = |(at, &gap): (usize, &f64)| {
            let of = |work: fn(&Passage) -> f64| {
                median(trials.iter().map(|trial| trial.passages.get(at).map_or(f64::INFINITY, work)))
            };
            Passage {
                gap,
                iterations: of(|it| it.iterations),
                gradients: of(|it| it.gradients),
                seconds: of(|it| it.seconds),
            }
        };
        Summary {
            passages: self
                .gaps
                .iter()
                .enumerate()
                .map(passage)
                .take_while(|passage| passage.gradients.is_finite())
                .collect(),
            hessians: median(trials.iter().map(|trial| trial.hessians)),
            reached: trials.iter().filter(|trial| trial.passages.len() == self.gaps.len()).count(),
        }
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    0.5 * (values[(values.len() - 1) / 2] + values[values.len() / 2])
}
