//! Estimating a dense product from an exact one nearby, in single precision.
//!
//! A large product takes as long as the matrix takes to read, so half the bytes take half the time or less. Only the
//! offset from the exact product's vector is multiplied, so the error shrinks with that offset.

use super::tiled::Tiled;
use super::vector::{dot, largest};

/// A smaller matrix stays in the cache as it is.
const LEAST_SIZE: usize = 450;
/// An estimate counts if the curvature along its offset is this many times what rounding may have added.
const MARGIN: f64 = 1e3;
/// Once so many have failed, the matrix is taken to have eigenvalues that single precision loses.
const MOST_FAILURES: usize = 3;
/// Across a move shorter than this share of the offset, rounding would blur the change of the value.
const LEAST_MOVE: f64 = 1e-3;
/// Smaller factors count as 0, since their products would be subnormal, which is very slow.
const TINY: f64 = 1e-18;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Precision {
    Exact,
    /// Good to some digits of the change since the last exact result. That can guide a step, but settles no claim.
    Rough,
}

/// A matrix in single precision.
#[derive(Clone, Debug)]
pub(super) struct Rounded {
    matrix: Tiled<f32>,
    /// About the error of a product with a unit vector.
    error: f64,
}

fn shorten(value: f64) -> f32 {
    if value.abs() < TINY { 0.0 } else { value as f32 }
}

impl Rounded {
    pub fn new(exact: &Tiled) -> Self {
        let (matrix, gain) = exact.rounded(shorten);
        Self { matrix, error: f64::from(f32::EPSILON) * gain + TINY * exact.size() as f64 }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Estimate {
    /// Whether the last product was this estimate.
    pub is_current: bool,
    pub result: Vec<f64>,
    /// The vector times `result`.
    pub value: f64,
    offset: Vec<f64>,
    short_offset: Vec<f32>,
    short_result: Vec<f32>,
    bands: Vec<Vec<f32>>,
    is_backward: bool,
    failures: usize,
}

impl Estimate {
    /// Takes the offset of the entries of `x` at `indices` from the exact product's `factor`, and tells whether an estimate suits the move to them.
    /// After a move of under `few` entries, an exact product opens the way to corrections, which are cheaper still.
    pub(super) fn suits(&mut self, x: &[f64], indices: &[usize], factor: &[f64], few: usize) -> bool {
        let Self { is_current, offset, failures, .. } = self;
        if indices.len() < LEAST_SIZE || *failures >= MOST_FAILURES {
            return false;
        }
        if !*is_current {
            offset.clear();
            offset.resize(factor.len(), 0.0);
        }
        let (mut squared_move, mut changes) = (0.0, 0);
        for ((offset, &index), exact) in offset.iter_mut().zip(indices).zip(factor) {
            let moved = x[index] - exact - std::mem::replace(offset, x[index] - exact);
            (squared_move, changes) = (squared_move + moved * moved, changes + usize::from(moved != 0.0));
        }
        changes >= few && squared_move >= LEAST_MOVE * LEAST_MOVE * dot(offset, offset)
    }

    /// Estimates the product at the offset, and tells whether the estimate counts.
    pub(super) fn renew(&mut self, Rounded { matrix, error }: &Rounded, factor: &[f64], exact: &[f64]) -> bool {
        let Self { result, value, offset, short_offset, short_result, bands, is_backward, failures, .. } = self;
        if result.is_empty() {
            (*result, *bands) = (vec![0.0; offset.len()], matrix.room());
            (*short_offset, *short_result) = (vec![0.0; offset.len()], vec![0.0; offset.len()]);
        }
        let unit = largest(offset);
        let inverse = 1.0 / unit;
        short_offset.iter_mut().zip(offset.iter()).for_each(|(short, full)| *short = shorten(full * inverse));
        *is_backward = !*is_backward;
        matrix.multiply(short_offset, short_result, bands, *is_backward);
        result.iter_mut().zip(short_result.iter()).for_each(|(full, &short)| *full = unit * f64::from(short));

        let curvature = dot(offset, result);
        *value = dot(factor, exact) + (2.0 * dot(offset, exact) + curvature);
        result.iter_mut().zip(exact).for_each(|(entry, exact)| *entry += exact);
        let counts = value.is_finite() && curvature.abs() >= MARGIN * error * dot(offset, offset);
        *failures += usize::from(!counts);
        counts
    }
}
