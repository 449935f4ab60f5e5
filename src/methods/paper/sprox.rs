//! The smoothed proximal ALM and ADMM: Algorithms 1 and 2 of Zhang, Pu and Luo. Both take projected gradient steps on
//!
//! ```text
//! K(x, z; y) = f(x) + y'(Ax - b) + gamma/2 |Ax - b|^2 + p/2 |x - z|^2
//! ```

use super::form::{Form, Point, State};
use super::oscillation::Oscillation;
use super::sweep::Sweep;
use super::tuning::Tuning;
use super::{Iteration, Stop};
use crate::algebra::vector::add_scaled;
use crate::graph::number;
use crate::instance::Program;
use crate::methods::{Options, Parameters};
use crate::monitor::Deadline;
use crate::source::Result;

/// That of the paper's comparison with the baselines.
const BETA: f64 = 0.2;
/// Below this, `z` would take millions of iterations to arrive even without oscillating.
const LEAST_BETA: f64 = 1e-4;

pub(super) struct Sprox {
    given: Options,
    tuning: Tuning,
    beta: f64,
    pub z: Vec<f64>,
    /// For Algorithm 2.
    sweep: Option<Sweep>,
    /// `None` if the caller has chosen `beta`, or if there is no proximal term for it to act on.
    oscillation: Option<Oscillation>,
    trial: Point,
    pull: Vec<f64>,
    direction: Vec<f64>,
}

impl Sprox {
    /// Algorithm 1, with `z = x`.
    pub fn new(form: &Form, State { point, y }: &State, options: &Options) -> Self {
        Self {
            given: options.clone(),
            tuning: Tuning::new(form, options),
            beta: options.beta.unwrap_or(BETA),
            z: point.x.clone(),
            sweep: None,
            oscillation: (options.beta.is_none() && options.p != Some(0.0)).then(|| Oscillation::new(&point.x)),
            trial: point.clone(),
            pull: y.clone(),
            direction: point.x.clone(),
        }
    }

    /// Algorithm 2 over these blocks, which is Algorithm 1 unless there are several.
    pub fn by_blocks(self, program: &Program, form: &Form, blocks: &[Vec<usize>]) -> Self {
        Self { sweep: (blocks.len() > 1).then(|| Sweep::new(program, form, blocks)), ..self }
    }

    /// Sets out again from `x` with a lower `L`. The multipliers have swung in proportion to the old one, and would
    /// throw `x` far off under the longer step.
    fn restart(&mut self, form: &Form, state: &mut State) {
        self.tuning = Tuning::new(form, &self.given);
        self.z.copy_from_slice(&state.point.x);
        state.y.fill(0.0);
    }

    /// `y += alpha (Ax - b)`.
    fn raise_multipliers(&self, state: &mut State) {
        add_scaled(&mut state.y, self.tuning.alpha, &state.point.residual);
    }

    /// `x = P(x - c grad K(x, z; y))`, at once or block by block, and again with new parameters while that refutes `L`.
    fn descend(&mut self, form: &mut Form, state: &mut State, deadline: Deadline<'_>) -> Result<(), Stop> {
        loop {
            let is_accepted = match &mut self.sweep {
                Some(sweep) => sweep.descend(form, state, &self.z, self.tuning, &mut self.trial, deadline)?,
                None => {
                    self.differentiate_k(form, state);
                    form.descend(&state.point, &self.direction, self.tuning.c, &mut self.trial, deadline)?
                }
            };
            if is_accepted {
                std::mem::swap(&mut state.point, &mut self.trial);
                return Ok(());
            }
            self.tuning = Tuning::new(form, &self.given);
        }
    }

    fn differentiate_k(&mut self, form: &Form, State { point, y }: &State) {
        let Tuning { p, gamma, .. } = self.tuning;
        form.augmented_gradient(point, (1.0, y), gamma, &mut self.pull, &mut self.direction);
        self.direction.iter_mut().zip(point.x.iter().zip(&self.z)).for_each(|(slope, (x, z))| *slope += p * (x - z));
    }

    /// `z += beta (x - z)`.
    fn smooth_anchor(&mut self, x: &[f64]) {
        self.z.iter_mut().zip(x).for_each(|(z, x)| *z += self.beta * (x - *z));
    }
}

impl Iteration for Sprox {
    fn iterate(&mut self, form: &mut Form, state: &mut State, deadline: Deadline<'_>) -> Result<(), Stop> {
        // A step that is given owes nothing to `L`, so its iterates are left alone.
        if form.lipschitz < self.tuning.l && self.given.step.is_none() {
            self.restart(form, state);
        }
        self.raise_multipliers(state);
        self.descend(form, state, deadline)?;
        self.smooth_anchor(&state.point.x);
        Ok(())
    }

    /// The theorem holds for every `beta` below a bound that cannot be computed, so `beta` falls until it is below.
    fn notice(&mut self, gap: f64) -> bool {
        let is_lowered = self.beta > LEAST_BETA
            && self.oscillation.as_mut().is_some_and(|oscillation| oscillation.is_found(&self.z, gap));
        if is_lowered {
            self.beta *= 0.5;
        }
        is_lowered
    }

    fn parameters(&self, _form: &Form) -> Parameters {
        let Tuning { p, gamma, c, alpha, l } = self.tuning;
        let [p, gamma, step, alpha, beta, lipschitz] = [p, gamma, c, alpha, self.beta, l].map(Some);
        Parameters { p, gamma, step, alpha, beta, lipschitz }
    }

    fn notes(&self, form: &Form) -> Vec<String> {
        let outside = self
            .tuning
            .broken_condition(form)
            .map(|need| format!("Theorem 1 does not cover these parameters: it needs {need}."));
        let lowered = (self.oscillation.is_some() && self.beta < BETA)
            .then(|| format!("The iterates oscillated, so beta was lowered from {BETA} to {}.", number(self.beta, 4)));
        outside.into_iter().chain(lowered).collect()
    }
}
