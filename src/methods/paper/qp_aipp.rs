//! QP-AIPP, the quadratic penalty accelerated inexact proximal point method of Kong, Melo and Monteiro.
//!
//! A round minimizes `g(x) = f(x) + c/2 |Ax - b|^2` over X by proximal steps, `min lambda g(x) + |x - z|^2 / 2`, each
//! solved inexactly by an accelerated gradient method. Between rounds `c` doubles.

use super::form::{Form, Point, State};
use super::{Iteration, Stop};
use crate::algebra::vector::{add_scaled, norm};
use crate::methods::{Options, Parameters};
use crate::monitor::Deadline;
use crate::source::Result;

/// The paper's relative error of a proximal step, and its two tolerances, on `|v|` and on `|Ax - b|`.
const SIGMA: f64 = 0.3;
const TOLERANCE: f64 = 1e-4;
/// The strong convexity of a proximal step's objective, with `lambda = 1 / (2 m)`.
const MU: f64 = 0.5;
/// `m` is at least this share of `L`, which keeps `lambda` finite for a convex `f`.
const LEAST_CONCAVITY: f64 = 0.01;
/// The accelerated method's error falls as one over the sum of its weights, so past this it is all rounding.
const LARGEST_WEIGHT: f64 = 1e40;
/// After this many doublings the rounding of the penalty's gradient hides that of `f`: the equalities cannot be met.
const MOST_DOUBLINGS: u32 = 36;

pub(super) struct QpAipp {
    c: f64,
    doublings: u32,
    /// The `|v|` that ends a round.
    epsilon: f64,
    final_epsilon: f64,
    /// `g` includes `y0'(Ax - b)`. This is 0 until the authors' method would stop.
    y0: Vec<f64>,
    /// The centre of the proximal step, and room for the next one.
    z: Point,
    next: Point,
    /// The accelerated method's iterate is `next.x`; these are its second sequence and where it takes gradients.
    w: Vec<f64>,
    q: Point,
    previous_q: Point,
    pull: Vec<f64>,
    gradient: Vec<f64>,
}

/// The constants of one proximal step.
#[derive(Clone, Copy)]
struct Constants {
    lambda: f64,
    /// `M + 2 m`, where `M = L + c s^2` is the Lipschitz constant of the gradient of `g`.
    h: f64,
}

/// How the accelerated method ended.
#[derive(Clone, Copy, PartialEq)]
enum Inner {
    Done,
    /// The step was so short that it is the last of its round.
    Last,
    /// `L` was too small, and has been raised.
    Refuted,
}

impl QpAipp {
    pub fn new(form: &Form, State { point, y }: &State, options: &Options) -> Self {
        let s = form.norm_of_a;
        Self {
            c: options.gamma.unwrap_or(if s > 0.0 { 1.0 + form.lipschitz / (s * s) } else { 0.0 }),
            doublings: 0,
            epsilon: TOLERANCE,
            final_epsilon: 0.5 * options.tolerance * form.unit_of_gradient,
            y0: y.clone(),
            z: point.clone(),
            next: point.clone(),
            w: point.x.clone(),
            q: point.clone(),
            previous_q: point.clone(),
            pull: y.clone(),
            gradient: point.x.clone(),
        }
    }

    fn constants(&self, form: &Form) -> Constants {
        let m = form.concavity().max(LEAST_CONCAVITY * form.lipschitz);
        Constants { lambda: 0.5 / m, h: form.lipschitz + self.c * form.norm_of_a * form.norm_of_a + 2.0 * m }
    }

    /// Solves the proximal step from `z` inexactly, into `next.x`, with one gradient for each pass of the loop.
    fn accelerate(&mut self, form: &mut Form, deadline: Deadline<'_>) -> Result<Inner, Stop> {
        let (Constants { lambda, h }, period) = (self.constants(form), form.clock_period());
        let (l, mut total, mut is_last) = (lambda * h, 0.0, false);
        self.next.x.copy_from_slice(&self.z.x);
        self.w.copy_from_slice(&self.z.x);
        for pass in 0u64.. {
            let t = (1.0 + MU * total) / (l - MU);
            let a = 0.5 * (t + (t * t + 4.0 * t * total).sqrt());
            total += a;
            std::mem::swap(&mut self.q, &mut self.previous_q);
            let blend = a / total;
            self.q.x.iter_mut().zip(self.next.x.iter().zip(&self.w)).for_each(|(q, (x, w))| *q = x + blend * (w - x));
            // Momentum can carry `q` out of X, where `f` need not be defined.
            if total > LARGEST_WEIGHT || !form.evaluate(&mut self.q) {
                break;
            }
            if !form.confirm_lipschitz(if pass == 0 { &self.z } else { &self.previous_q }, &self.q)? {
                return Ok(Inner::Refuted);
            }
            self.step_from_q(form, lambda, l, deadline)?;
            let (u_squared, e, r) = self.update_w(a / (1.0 + MU * total), l, total);
            if u_squared + 2.0 * e <= SIGMA * r * r {
                is_last |= r <= lambda * self.epsilon / 5.0;
                if !is_last || e <= lambda * self.epsilon * self.epsilon / (32.0 * h) {
                    break;
                }
            }
            if pass & (period - 1) == 0 {
                deadline.check()?;
            }
        }
        Ok(if is_last { Inner::Last } else { Inner::Done })
    }

    /// `x = P(q - (lambda grad g(q) + q - z) / l)`.
    fn step_from_q(&mut self, form: &mut Form, lambda: f64, l: f64, deadline: Deadline<'_>) -> Result<(), Stop> {
        form.augmented_gradient(&self.q, (1.0, &self.y0), self.c, &mut self.pull, &mut self.gradient);
        let (step, entries) = (1.0 / l, self.q.x.iter().zip(&self.z.x).zip(&self.gradient));
        self.next.x.iter_mut().zip(entries).for_each(|(x, ((q, z), slope))| *x = q - step * (lambda * slope + q - z));
        Ok(form.set.project(&mut self.next.x, deadline)?)
    }

    /// Moves `w`, and returns `|u|^2`, `e` and `r = |z - x + u|`, where `u = (z - w) / total` is an `e`-subgradient of
    /// the proximal step's objective at `x`. This `e` bounds the authors' from above, and needs no value of `f`.
    fn update_w(&mut self, weight: f64, l: f64, total: f64) -> (f64, f64, f64) {
        let (share, mut u_squared, mut gain, mut r_squared) = (1.0 / total, 0.0, 0.0, 0.0);
        for ((w, x), (q, z)) in self.w.iter_mut().zip(&self.next.x).zip(self.q.x.iter().zip(&self.z.x)) {
            *w += weight * ((l - MU) * (x - q) + MU * (x - *w));
            let u = share * (z - *w);
            u_squared += u * u;
            gain += (x - z) * (x - z) - (x - *w) * (x - *w);
            r_squared += (z - x + u) * (z - x + u);
        }
        (u_squared, 0.5 * share * gain.max(0.0), r_squared.sqrt())
    }

    /// Makes `next` the proximal point, or one toward `z` at which `f` is defined, and `refined` the projected gradient
    /// step from there. Returns false if that refutes `L`.
    fn refine(&mut self, form: &mut Form, refined: &mut Point, deadline: Deadline<'_>) -> Result<bool, Stop> {
        for _ in 0..super::form::MOST_HALVINGS {
            if form.evaluate(&mut self.next) {
                form.augmented_gradient(&self.next, (1.0, &self.y0), self.c, &mut self.pull, &mut self.gradient);
                let step = 1.0 / self.constants(form).h;
                return Ok(form.confirm_lipschitz(&self.z, &self.next)?
                    && form.descend(&self.next, &self.gradient, step, refined, deadline)?);
            }
            self.next.x.iter_mut().zip(&self.z.x).for_each(|(x, z)| *x = 0.5 * (*x + z));
        }
        Err(Stop::Undefined)
    }

    /// The authors double `c` until `|Ax - b|` is within their tolerance, and stop. Going on from there by the method of
    /// multipliers is an addition: a tighter tolerance would drive `c` so high that rounding stalls the rounds.
    fn end_round(&mut self, State { point, y }: &State) {
        if norm(&point.residual) <= TOLERANCE {
            self.y0.copy_from_slice(y);
            self.epsilon = self.epsilon.min(self.final_epsilon);
        } else {
            (self.c, self.doublings) = (2.0 * self.c, self.doublings + 1);
        }
    }
}

impl Iteration for QpAipp {
    fn iterate(&mut self, form: &mut Form, state: &mut State, deadline: Deadline<'_>) -> Result<(), Stop> {
        if self.doublings > MOST_DOUBLINGS {
            return Err(Stop::NoProgress);
        }
        let inner = loop {
            let inner = self.accelerate(form, deadline)?;
            if inner != Inner::Refuted && self.refine(form, &mut state.point, deadline)? {
                break inner;
            }
        };
        std::mem::swap(&mut self.z, &mut self.next);
        // Afterwards `pull` is `y0 + c (Ax - b)`, and `gradient` is `v`.
        form.augmented_gradient(&state.point, (1.0, &self.y0), self.c, &mut self.pull, &mut self.gradient);
        let h = self.constants(form).h;
        add_scaled(&mut self.gradient, h, &state.point.normal);
        state.y.copy_from_slice(&self.pull);
        if inner == Inner::Last || norm(&self.gradient) <= self.epsilon {
            self.end_round(state);
        }
        Ok(())
    }

    fn parameters(&self, form: &Form) -> Parameters {
        let Constants { lambda, h } = self.constants(form);
        let [p, gamma, step, lipschitz] = [1.0 / lambda, self.c, 1.0 / h, form.lipschitz].map(Some);
        Parameters { p, gamma, step, lipschitz, ..Parameters::default() }
    }
}
