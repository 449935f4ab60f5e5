//! Solving one block: Newton steps within the bounds, and damped least-squares steps where those fail.

use super::damped::Damped;
use super::subsystem::Subsystem;
use crate::algebra::vector::norm;
use crate::algebra::{Block, Lu, Random};
use crate::monitor::Monitor;
use crate::problem::{Ending, Functions, Iterate, nudged};

/// From a start at which the block is undefined or stuck, these many others are tried, ever farther off.
const OTHER_STARTS: usize = 24;
/// A start that has led on for so many steps was not the trouble.
const MOST_STEPS_BEFORE_RESTART: u64 = 30;
/// A block is given up after this many steps, or this many in a row that do not halve its misfit.
const MOST_STEPS: u64 = 300;
const MOST_SLOW_STEPS: usize = 25;
/// The misfit is weighed anew at each step, so steps can gain on it and yet cycle. Then the violation finds no new low.
const MOST_STEPS_SINCE_LOW: u64 = 40;
/// A violation of this share of the terms is rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Steps go on until the next would change no variable by this share of the tolerance.
const EXACT: f64 = 1e-2;
const MOST_HALVINGS: i32 = 12;
/// A variable that a step would carry across its bound keeps at most this share of its distance.
const NEARER: f64 = 0.01;
const LEAST_DAMPING: f64 = 1e-14;
const MOST_DAMPING: f64 = 1e6;

pub(super) struct BlockSolver<'a> {
    system: Subsystem<'a>,
    tolerance: f64,
    /// The steps of this block, and the most of any so far.
    steps: u64,
    most_steps: u64,
    factors: Lu,
    has_factors: bool,
    damped: Option<Damped>,
    damping: f64,
    /// The block's variables at the start and before the step, and the step over their sizes.
    first: Vec<f64>,
    origin: Vec<f64>,
    step: Vec<f64>,
    correction: Vec<f64>,
}

impl<'a> BlockSolver<'a> {
    pub fn new(functions: &'a mut Functions, tolerance: f64) -> Self {
        Self {
            system: Subsystem::new(functions),
            tolerance,
            steps: 0,
            most_steps: 0,
            factors: Lu::default(),
            has_factors: false,
            damped: None,
            damping: 0.0,
            first: Vec::new(),
            origin: Vec::new(),
            step: Vec::new(),
            correction: Vec::new(),
        }
    }

    /// Moves the block's variables to a root.
    pub fn solve(&mut self, block: &Block, iterate: &mut Iterate, monitor: &mut Monitor<'_>) -> Result<(), Ending> {
        self.system.choose(block);
        (self.steps, self.damped) = (0, None);
        self.first.clear();
        self.first.extend(block.columns.iter().map(|&variable| iterate.x[variable]));
        [&mut self.origin, &mut self.step, &mut self.correction]
            .into_iter()
            .for_each(|room| room.clone_from(&self.first));
        self.factors.reset(block.rows.len());
        let (is_square, mut random) = (self.system.is_square(), Random::new(0));
        for attempt in 0..=OTHER_STARTS {
            if attempt > 0 {
                self.start_elsewhere(&mut iterate.x, attempt - 1, &mut random);
            }
            if self.system.evaluate(&iterate.x) && self.converge(is_square, iterate, monitor)? {
                return Ok(());
            }
            if self.steps >= MOST_STEPS_BEFORE_RESTART {
                break;
            }
        }
        Err(Ending::Stalled)
    }

    fn start_elsewhere(&mut self, x: &mut [f64], attempt: usize, random: &mut Random) {
        let (length, count) = (10f64.powi(attempt as i32 / 6 - 2), self.first.len());
        for (place, &variable) in self.system.variables.iter().enumerate() {
            x[variable] = self.first[place];
            let (size, progress) = (self.system.size_of(variable, x), (place + 1) as f64 / count as f64);
            let bounds = &self.system.functions.variables[variable];
            x[variable] = nudged(x[variable], bounds, size, length, attempt % 6, progress, random);
        }
    }

    /// Returns whether the steps reach a root. The rows must have been evaluated at the iterate.
    fn converge(&mut self, is_square: bool, iterate: &mut Iterate, monitor: &mut Monitor<'_>) -> Result<bool, Ending> {
        (self.has_factors, self.damping) = (false, LEAST_DAMPING);
        let (mut slow_steps, mut kept, mut is_smooth) = (0, 1.0, self.system.differentiate());
        let (mut lows, mut last_low) = ([f64::INFINITY; 2], self.steps);
        loop {
            let [in_residuals, own] = self.system.violations(&iterate.x);
            for (low, violation) in lows.iter_mut().zip([in_residuals, own]).filter(|(low, new)| *new < 0.9 * **low) {
                (*low, last_low) = (violation, self.steps);
            }
            let holds = in_residuals.max(own) <= self.tolerance;
            if holds && (own <= ROUNDING || !is_square || !is_smooth || self.is_still(&iterate.x)) {
                return Ok(true);
            }
            if !holds && in_residuals <= self.tolerance && self.steps > 0 && self.holds_at_zero(&mut iterate.x) {
                return Ok(true);
            }
            // What is left of a row that vanishes is judged at the end, in the whole model.
            let is_near = in_residuals <= self.tolerance;
            let is_cycling = self.steps >= last_low + MOST_STEPS_SINCE_LOW;
            if !is_smooth || is_cycling || self.steps >= MOST_STEPS || slow_steps >= MOST_SLOW_STEPS {
                return Ok(is_near);
            }
            self.count_step(iterate, monitor)?;
            let x = &mut iterate.x;
            self.system.linearize(x);
            self.origin.iter_mut().zip(&self.system.variables).for_each(|(origin, &variable)| *origin = x[variable]);
            let misfit = self.system.misfit();
            let progress = match is_square.then(|| self.take_newton_step(x, misfit)).flatten() {
                None if !holds => self.take_damped_step(x, misfit, monitor)?,
                progress => progress,
            };
            let Some(left) = progress else {
                self.go_back(x);
                return Ok(is_near);
            };
            (slow_steps, kept) = if kept * left > 0.5 { (slow_steps + 1, kept * left) } else { (0, 1.0) };
            if holds && left > 0.9 {
                self.go_back(x);
                return Ok(true);
            }
            is_smooth = self.system.differentiate();
        }
    }

    fn count_step(&mut self, iterate: &Iterate, monitor: &mut Monitor<'_>) -> Result<(), Ending> {
        self.steps += 1;
        if self.steps <= self.most_steps {
            return monitor.deadline.check().map_err(Ending::Halted);
        }
        if monitor.is_observed() {
            self.system.functions.report_at(monitor, iterate);
            self.system.differentiate();
        }
        self.most_steps = self.steps;
        self.system.functions.tape.evaluations.gradient += 1;
        monitor.begin_step().map_err(Ending::Halted)
    }

    fn go_back(&mut self, x: &mut [f64]) {
        self.system.variables.iter().zip(&self.origin).for_each(|(&variable, &origin)| x[variable] = origin);
        self.system.evaluate(x);
    }

    /// Whether a Newton step from `x` would change nothing that the tolerance can see.
    fn is_still(&mut self, x: &[f64]) -> bool {
        if !self.has_factors {
            self.system.linearize(x);
            self.has_factors = self.factors.factor(&self.system.jacobian);
        }
        // A singular block has no Newton step, and any of its roots will do.
        !(self.has_factors && self.correct()) || {
            let mut moves = self.correction.iter().zip(&self.system.sizes).zip(&self.system.variables);
            moves.all(|((step, size), &variable)| (step * size).abs() <= EXACT * self.tolerance * x[variable].abs())
        }
    }

    /// The Newton step from the last point evaluated, by the factors at hand.
    fn correct(&mut self) -> bool {
        self.correction.iter_mut().zip(self.system.residuals()).for_each(|(entry, residual)| *entry = -residual);
        self.factors.solve(&mut self.correction)
    }

    /// A variable that vanishes at the root never holds its rows in their own size, until it is exactly 0.
    /// Leaves `x` changed only if they then do.
    fn holds_at_zero(&mut self, x: &mut [f64]) -> bool {
        for (place, &variable) in self.system.variables.iter().enumerate() {
            let (value, bounds) = (x[variable], self.system.functions.variables[variable]);
            let is_fading = value.abs() < 0.9 * self.origin[place].abs() || self.origin[place] == 0.0;
            self.correction[place] = value;
            if is_fading
                && bounds.lower <= 0.0
                && 0.0 <= bounds.upper
                && value.abs() <= 1e-3 * self.system.size_of(variable, x)
            {
                x[variable] = 0.0;
            }
        }
        if self.system.evaluate(x) && self.system.violations(x).iter().all(|&violation| violation <= self.tolerance) {
            return true;
        }
        self.system.variables.iter().zip(&self.correction).for_each(|(&variable, &value)| x[variable] = value);
        self.system.evaluate(x);
        false
    }

    /// Evaluates at `length` times the step. A variable that would cross its bound is reflected in it, or comes
    /// nearer. So a root on the bound is reached quickly, and a trace above it is not lost.
    fn try_step(&mut self, x: &mut [f64], length: f64) -> bool {
        for (place, &variable) in self.system.variables.iter().enumerate() {
            let (origin, bounds) = (self.origin[place], &self.system.functions.variables[variable]);
            let target = origin + length * self.step[place] * self.system.sizes[place];
            let bound = target.clamp(bounds.lower, bounds.upper);
            let inside = (target - bound).abs().min(NEARER * (origin - bound).abs());
            x[variable] = bound + inside.copysign(origin - bound);
        }
        self.system.evaluate(x)
    }

    /// Returns the share of the misfit that is left. A step counts as progress by the rows or, since that depends on no
    /// weights, by Deuflhard's test: the next step would be shorter.
    fn take_newton_step(&mut self, x: &mut [f64], misfit: f64) -> Option<f64> {
        self.has_factors = self.factors.factor(&self.system.jacobian) && self.correct();
        self.has_factors.then_some(())?;
        self.step.copy_from_slice(&self.correction);
        let whole = norm(&self.step);
        (0..MOST_HALVINGS).map(|halvings| 0.5f64.powi(halvings)).find_map(|length| {
            self.try_step(x, length).then_some(())?;
            let by_rows = self.system.misfit() / misfit;
            let left =
                if by_rows > 0.5 && self.correct() { by_rows.min(norm(&self.correction) / whole) } else { by_rows };
            (left <= 1.0 - 0.1 * length).then_some(left)
        })
    }

    fn take_damped_step(&mut self, x: &mut [f64], misfit: f64, monitor: &Monitor<'_>) -> Result<Option<f64>, Ending> {
        let mut damped = match self.damped.take() {
            Some(damped) => damped,
            None => Damped::new(&self.system.jacobian, self.step.len(), monitor.deadline).map_err(Ending::Halted)?,
        };
        damped.reluctance.fill(1.0);
        let (mut left, mut holdings) = (None, 0);
        while left.is_none() && self.damping <= MOST_DAMPING {
            self.go_back(x);
            let (jacobian, residuals) = (&self.system.jacobian, self.system.residuals());
            if damped
                .solve(jacobian, residuals, self.damping, &mut self.step, monitor.deadline)
                .map_err(Ending::Halted)?
            {
                if holdings < 3 && self.hold_back(&mut damped.reluctance) {
                    holdings += 1;
                    continue;
                }
                left = [1.0, 0.5].into_iter().find_map(|length| {
                    Some(self.try_step(x, length).then(|| self.system.misfit() / misfit)?).filter(|&left| left < 0.999)
                });
            }
            self.damping = match left {
                Some(_) => (self.damping / 100.0).max(LEAST_DAMPING),
                None => self.damping * if self.damping < 1e-6 { 100.0 } else { 10.0 },
            };
        }
        (self.damped, self.has_factors) = (Some(damped), false);
        Ok(left)
    }

    /// Makes the variables that the step would carry across a bound more reluctant, so that others move in their place.
    fn hold_back(&self, reluctance: &mut [f64]) -> bool {
        let mut has_changed = false;
        for (place, &variable) in self.system.variables.iter().enumerate() {
            let (bounds, wanted) =
                (&self.system.functions.variables[variable], self.step[place] * self.system.sizes[place]);
            let room = (if wanted > 0.0 { bounds.upper } else { bounds.lower } - self.origin[place]).abs();
            if wanted.abs() > 1.1 * room && reluctance[place] < 1e12 {
                (reluctance[place], has_changed) = ((reluctance[place] * (wanted / room).powi(2)).min(1e12), true);
            }
        }
        has_changed
    }
}
