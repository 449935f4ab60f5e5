//! Newton's direction on K, with the Hessian shifted until that direction descends.

use super::shift;
use crate::algebra::vector::{dot, largest, scale};
use crate::methods::newton::run::Run;
use crate::monitor::Deadline;
use crate::problem::Ending;

/// A solution of the Newton system with a larger relative residual is no direction at all.
const WORST_SOLVE: f64 = 1e-2;
/// Keeps a slack that is far from its bounds from dividing by zero.
const LEAST_SLACK_CURVATURE: f64 = 1e-12;
/// Above this size a variable takes less of the shift, which would otherwise hold it nearly still.
const LARGE_VARIABLE: f64 = 10.0;
/// One that curves down only slightly still takes this much of its share, for the curvature between variables.
const LEAST_SHARE: f64 = 0.03;
/// A corrector must let the step go at least this share as far as the predictor could.
const CORRECTED_REACH: f64 = 0.9;

pub(in crate::methods::newton) struct Direction {
    pub dw: Vec<f64>,
    /// The step in the variables, then in the rows' multipliers.
    pub solution: Vec<f64>,
    /// K's slope along `dw`.
    pub slope: f64,
    /// How far each slack moves for a unit of its multiplier; 0 for an equality.
    pub give: Vec<f64>,
    /// For each bound, the product of distance and multiplier that the step aims at: `mu`, or a corrector's value.
    pub targets: Vec<f64>,
    /// The barrier's curvature `u/d`, and its gradient at those targets.
    curvature: Vec<f64>,
    push: Vec<f64>,
    /// For each variable, the slope of the Lagrangian and that of K without its barrier and its anchor. For each row, its
    /// miss and that slope of its slack.
    forces: Vec<[f64; 2]>,
    pub right: Vec<f64>,
    /// The multipliers that the Hessian is taken with.
    row_weights: Vec<f64>,
    gradient_of_k: Vec<f64>,
}

impl Direction {
    pub fn new(n: usize, m: usize, bound_count: usize) -> Self {
        let zeros = || vec![0.0; n + m];
        Self {
            dw: zeros(),
            solution: zeros(),
            slope: 0.0,
            give: vec![0.0; m],
            targets: vec![0.0; bound_count],
            curvature: zeros(),
            push: zeros(),
            forces: vec![[0.0; 2]; n + m],
            right: zeros(),
            row_weights: vec![0.0; m],
            gradient_of_k: zeros(),
        }
    }

    /// Finds `dw` and its slope from `solution`.
    pub fn complete(&mut self, estimate: &[f64]) {
        let n = self.dw.len() - estimate.len();
        self.dw[..n].copy_from_slice(&self.solution[..n]);
        for (row, (give, estimate)) in self.give.iter().zip(estimate).enumerate() {
            self.dw[n + row] = give * (estimate + self.solution[n + row] - self.push[n + row]);
        }
        self.slope = dot(&self.gradient_of_k, &self.dw);
    }
}

impl Run<'_, '_> {
    /// Finds a direction whose slope is at most `noise`, K's rounding error.
    pub fn find_direction(&mut self, noise: f64, deadline: Deadline<'_>) -> Result<(), Ending> {
        self.gather_forces();
        if !self.predicts() {
            self.aim_at(self.round.mu);
        }
        self.weigh_rows();
        self.model.weigh_functions(&self.direction.row_weights);
        let first = self.shift.first_to_try();
        if self.fit.is_some() {
            return self.find_direction_of_fit(first, noise, deadline);
        }
        self.system.assemble_as_weighed(&mut self.model);
        if self.settings.is_scaled {
            self.weigh_shift();
        }
        self.solve_for_direction(first, noise, deadline)
    }

    /// Shares out the shift by the variables' sizes. Of those that curve down, each takes only what it needs, or the
    /// steepest would hold all the others still.
    fn weigh_shift(&mut self) {
        let (weights, own) = (&mut self.shift.weights, self.system.own_diagonal());
        let need = |index: usize| -(own[index] + self.direction.curvature[index]);
        let mut steepest = 0.0_f64;
        for (index, (weight, w)) in weights.iter_mut().zip(&self.point.w).enumerate() {
            *weight = (w.abs() / LARGE_VARIABLE).max(1.0).powi(-2);
            steepest = steepest.max(need(index) / *weight);
        }
        for (index, weight) in weights.iter_mut().enumerate().filter(|&(index, _)| need(index) > 0.0) {
            *weight = (need(index) / steepest).max(LEAST_SHARE * *weight);
        }
    }

    /// Solves the assembled system with this shift, or with the first larger one that gives a way down.
    pub fn solve_for_direction(&mut self, mut shift: f64, noise: f64, deadline: Deadline<'_>) -> Result<(), Ending> {
        let is_linearized = self.fit.as_ref().is_some_and(|fit| !fit.is_exact);
        let share =
            if is_linearized { 0.0 } else { self.shift.jostle(self.point.violation() <= self.settings.tolerance) };
        let jostle = share * largest(&self.step.moved);
        while shift < shift::MOST {
            if self.try_shift(shift, jostle, noise, deadline)? {
                return Ok(());
            }
            // A Gauss-Newton matrix fails only by rounding, which the least shift mends.
            shift = if is_linearized { (100.0 * shift).max(shift::LEAST) } else { self.shift.next_to_try(shift) };
        }
        Err(Ending::Stalled)
    }

    fn predicts(&self) -> bool {
        self.pace.is_short && !self.bounds.is_empty()
    }

    pub fn try_shift(&mut self, shift: f64, jostle: f64, noise: f64, deadline: Deadline<'_>) -> Result<bool, Ending> {
        let (n, round, direction) = (self.model.n, &self.round, &self.direction);
        let added = |index: usize| match index.checked_sub(n) {
            None => direction.curvature[index] + round.proximal_weights[index] + shift * self.shift.weights[index],
            Some(row) => -1.0 / round.gamma - direction.give[row],
        };
        if !self.system.factor(added, deadline).map_err(Ending::Halted)? {
            return Ok(false);
        }
        // A corrector or a random force may be what spoils the direction, so the same shift is also tried without them.
        let predicts = self.predicts();
        for is_plain in [false, true].into_iter().skip(usize::from(jostle == 0.0 && !predicts)) {
            let mut least_reach = 0.0;
            match (predicts, is_plain) {
                (true, false) => least_reach = CORRECTED_REACH * self.predict(),
                (true, true) => self.aim_at(self.round.mu),
                (false, _) => {}
            }
            let direction = &mut self.direction;
            direction.solution.copy_from_slice(&direction.right);
            if jostle > 0.0 && !is_plain {
                self.shift.add_random_forces(shift * jostle, &mut direction.solution);
            }
            let error = self.system.solve_with_care(&mut direction.solution, deadline).map_err(Ending::Halted)?;
            if error > WORST_SOLVE || error.is_nan() {
                break;
            }
            direction.complete(&self.multipliers.estimate);
            if direction.slope <= noise && (least_reach == 0.0 || self.room_for_step() >= least_reach) {
                self.shift.accept(shift);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// An inequality's curvature is weighed by the multipliers of its slack's bounds. They equal the row's own at a
    /// solution, but never have the wrong sign on the way, so a convex model keeps a convex Hessian.
    fn weigh_rows(&mut self) {
        let (model, weights) = (&self.model, &mut self.direction.row_weights);
        for (row, (weight, &estimate)) in weights.iter_mut().zip(&self.multipliers.estimate).enumerate() {
            *weight = if model.is_equality(row) { estimate } else { 0.0 };
        }
        // The slacks' bounds come last.
        for (bound, u) in
            self.bounds.iter().zip(&self.multipliers.u).rev().take_while(|(bound, _)| bound.index() >= model.n)
        {
            weights[bound.index() - model.n] -= bound.side() * u;
        }
        scale(weights, self.shift.trust);
    }

    /// What one more step would gain, by the factors of the last one. It leaves that step in `solution`.
    /// Without `is_on_k`, the step is on the model itself, with no barrier and no proximal term.
    pub fn predicted_gain(&mut self, is_on_k: bool) -> f64 {
        self.direction.targets.fill(if is_on_k { self.round.mu } else { 0.0 });
        self.gather_forces();
        self.prepare_right_side(is_on_k);
        let (n, Direction { solution, right, .. }) = (self.model.n, &mut self.direction);
        solution.copy_from_slice(right);
        self.system.solve(solution);
        dot(&solution[..n], &right[..n]).abs() + dot(&solution[n..], &right[n..]).abs()
    }

    /// Prepares a step that brings every product of a distance and its multiplier to `target`.
    pub fn aim_at(&mut self, target: f64) {
        self.direction.targets.fill(target);
        self.prepare_right_side(true);
    }

    /// The parts of the right-hand side and of K's gradient that no barrier changes.
    fn gather_forces(&mut self) {
        let (model, round, point, estimate) = (&self.model, &self.round, &self.point, &self.multipliers.estimate);
        let (Direction { curvature, forces, give, .. }, n) = (&mut self.direction, model.n);
        curvature.fill(0.0);
        for (bound, (u, d)) in self.bounds.iter().zip(self.multipliers.u.iter().zip(&point.d)) {
            curvature[bound.index()] += u / d;
        }
        forces.iter_mut().zip(&model.gradient).for_each(|(force, &slope)| *force = [slope; 2]);
        for (row, r) in point.r().enumerate() {
            let (multipliers, has_slack) = ([estimate[row], round.y[row] + round.gamma * r], !model.is_equality(row));
            give[row] = if has_slack { 1.0 / (curvature[n + row] + LEAST_SLACK_CURVATURE) } else { 0.0 };
            let miss = r + (round.y[row] - estimate[row]) / round.gamma - give[row] * estimate[row];
            forces[n + row] = [miss, if has_slack { -multipliers[1] } else { 0.0 }];
            for (variable, slope) in model.jacobian.row(row) {
                let force = &mut forces[variable];
                *force = [force[0] + multipliers[0] * slope, force[1] + multipliers[1] * slope];
            }
        }
    }

    /// The system's right-hand side with the slacks eliminated, and K's own gradient.
    pub fn prepare_right_side(&mut self, is_on_k: bool) {
        let (round, point, n, share) = (&self.round, &self.point, self.model.n, f64::from(is_on_k));
        let Direction { forces, push, right, gradient_of_k, give, targets, .. } = &mut self.direction;
        push.fill(0.0);
        gradient_of_k.iter_mut().zip(&*forces).for_each(|(slope, force)| *slope = force[1]);
        for ((bound, target), d) in self.bounds.iter().zip(&*targets).zip(&point.d) {
            let (inverse, pull) = (bound.side() / d, share * round.mu * bound.damping() * bound.side());
            push[bound.index()] += pull - target * inverse;
            gradient_of_k[bound.index()] += pull - round.mu * inverse;
        }
        let anchors = round.proximal_weights.iter().zip(point.w.iter().zip(&round.z));
        let outputs = right.iter_mut().zip(gradient_of_k.iter_mut());
        for (((right, slope), (force, push)), (weight, (x, z))) in outputs.zip(forces.iter().zip(&*push)).zip(anchors) {
            let anchoring = share * weight * (x - z);
            (*right, *slope) = (-(force[0] + anchoring + push), *slope + anchoring);
        }
        for ((right, give), (force, push)) in right[n..].iter_mut().zip(&*give).zip(forces[n..].iter().zip(&push[n..]))
        {
            *right = -(force[0] + give * push);
        }
    }
}
