//! The closed form for a box cut by one linear row: a half-space, a slab, or a knapsack such as the simplex.
//!
//! The projection of `u` is `clamp(u - m a)`, where the multiplier `m` is the root of a piecewise linear function.

use super::clamped;
use crate::graph::Polynomial;
use crate::instance::{Row, Variable};

/// A row that the box misses by this share of its terms is met as well as rounding allows.
const ROUNDING: f64 = 1e-12;

/// `lower <= a'x <= upper` within the bounds.
pub(super) struct Slab {
    a: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    lower: f64,
    upper: f64,
}

/// A stretch of multipliers over which no variable meets or leaves a bound.
struct Piece {
    from: f64,
    to: f64,
    /// On it, `a' clamp(u - m a) = height - m * steepness`.
    height: f64,
    steepness: f64,
}

impl Slab {
    pub fn new(variables: &[Variable], row: &Row, body: &Polynomial) -> Self {
        let mut a = vec![0.0; variables.len()];
        body.linear.iter().for_each(|&(variable, slope)| a[variable] = slope);
        let bounds = variables.iter().map(|variable| (variable.lower, variable.upper)).collect();
        Self { a, bounds, lower: row.lower - body.constant, upper: row.upper - body.constant }
    }

    /// Projects in place and returns the row's multiplier, of which `guess` is a guess; `None` if the set is empty.
    pub fn project(&self, point: &mut [f64], guess: f64) -> Option<f64> {
        let multiplier = match self.terms(point, 0.0).sum::<f64>() {
            level if level > self.upper => self.root(point, self.upper, (0.0, f64::INFINITY), guess)?,
            level if level < self.lower => self.root(point, self.lower, (f64::NEG_INFINITY, 0.0), guess)?,
            _ => 0.0,
        };
        for (value, (a, &bounds)) in point.iter_mut().zip(self.a.iter().zip(&self.bounds)) {
            *value = clamped(*value - multiplier * a, bounds);
        }
        Some(multiplier)
    }

    fn terms<'a>(&'a self, point: &'a [f64], multiplier: f64) -> impl Iterator<Item = f64> + 'a {
        let entries = point.iter().zip(self.a.iter().zip(&self.bounds));
        entries.map(move |(value, (a, &bounds))| a * clamped(value - multiplier * a, bounds))
    }

    /// Newton's method, kept within a bracket that loses at least one piece at each step.
    fn root(&self, point: &[f64], level: f64, (mut low, mut high): (f64, f64), guess: f64) -> Option<f64> {
        let mut multiplier = clamped(guess, (low, high));
        for _ in 0..=2 * point.len() + 1 {
            let Piece { from, to, height, steepness } = self.piece(point, multiplier);
            let root = if height == level && steepness == 0.0 { multiplier } else { (height - level) / steepness };
            if root.is_infinite() && (root == to || root == from) {
                // Every variable is on the bound that helps most, and that is not enough.
                let size: f64 = self.terms(point, multiplier).map(f64::abs).sum();
                return ((height - level).abs() <= ROUNDING * size).then_some(multiplier);
            } else if root >= to {
                low = to;
            } else if root < from {
                high = from;
            } else {
                return Some(root);
            }
            if low >= high {
                return Some(high);
            }
            // A piece holds its lower end but not its upper one.
            let middle = if low.is_finite() { low + 0.5 * (high - low) } else { high.next_down() };
            multiplier = [root, middle].into_iter().find(|trial| (low..high).contains(trial)).unwrap_or(low);
        }
        Some(multiplier)
    }

    fn piece(&self, point: &[f64], multiplier: f64) -> Piece {
        let mut piece = Piece { from: f64::NEG_INFINITY, to: f64::INFINITY, height: 0.0, steepness: 0.0 };
        for (value, (&a, &(lower, upper))) in
            point.iter().zip(self.a.iter().zip(&self.bounds)).filter(|(_, (a, _))| **a != 0.0)
        {
            // As the multiplier rises, the variable leaves its first bound and later meets its last.
            let (first, last) = if a > 0.0 { (upper, lower) } else { (lower, upper) };
            let (leaves, meets) = ((value - first) / a, (value - last) / a);
            if multiplier < leaves {
                (piece.to, piece.height) = (piece.to.min(leaves), piece.height + a * first);
            } else if multiplier >= meets {
                (piece.from, piece.height) = (piece.from.max(meets), piece.height + a * last);
            } else {
                (piece.from, piece.to) = (piece.from.max(leaves), piece.to.min(meets));
                (piece.height, piece.steepness) = (piece.height + a * value, piece.steepness + a * a);
            }
        }
        piece
    }
}
