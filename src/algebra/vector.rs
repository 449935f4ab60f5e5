//! Vector kernels. Long vectors use the widest instructions that the processor has.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::parallel::for_pieces;

/// Below this length, choosing an instruction set costs more than it saves.
const SHORT: usize = 16;
/// From this length on a vector outgrows the cache, and threads share it.
const HUGE: usize = 400_000;
/// A sum over such a vector has this many parts, however many threads there are, so no result depends on those.
const PARTS: usize = 16;

/// Runs a loop that the compiler can vectorize, compiled for the best instruction set at hand.
/// Mark the closure `#[inline(always)]`, or it is compiled for the baseline only.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(work)
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    match a.len() {
        ..SHORT => plain_dot(a, b),
        SHORT..HUGE => dot_of_part(a, b),
        length => of_parts(length, &|part| dot_of_part(&a[part.clone()], &b[part])).iter().sum(),
    }
}

#[inline]
fn dot_of_part(a: &[f64], b: &[f64]) -> f64 {
    Arch::new().dispatch(Dot(a, b))
}

#[inline(never)]
fn of_parts(length: usize, measure: &(dyn Fn(Range<usize>) -> f64 + Sync)) -> [f64; PARTS] {
    let (mut results, edge) = ([0.0; PARTS], |part: usize| part * length / PARTS);
    for_pieces(&mut results, length, |first, results| {
        results.iter_mut().zip(first..).for_each(|(result, part)| *result = measure(edge(part)..edge(part + 1)));
    });
    results
}

#[inline(always)]
fn plain_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b)
}

struct Dot<'a>(&'a [f64], &'a [f64]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let ((a, a_tail), (b, b_tail)) = (S::as_simd_f64s(self.0), S::as_simd_f64s(self.1));
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
        // Four running sums hide the latency of the multiply-add.
        let mut sums = [simd.splat_f64s(0.0); 4];
        for (a, b) in a.iter().zip(b) {
            for k in 0..4 {
                sums[k] = simd.mul_add_e_f64s(a[k], b[k], sums[k]);
            }
        }
        for (&a, &b) in a_rest.iter().zip(b_rest) {
            sums[0] = simd.mul_add_e_f64s(a, b, sums[0]);
        }
        let total = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
        simd.reduce_sum_f64s(total) + plain_dot(a_tail, b_tail)
    }
}

/// Runs `work(first, piece)` on all of `target`, in pieces that begin at index `first`.
#[inline(always)]
fn update(target: &mut [f64], work: impl Fn(usize, &mut [f64]) + Sync) {
    let length = target.len();
    let on_piece = |first: usize, piece: &mut [f64]| {
        vectorized(
            #[inline(always)]
            || work(first, piece),
        )
    };
    match length {
        ..SHORT => work(0, target),
        SHORT..HUGE => on_piece(0, target),
        _ => for_pieces(target, length, on_piece),
    }
}

/// `target += factor * source`.
#[inline]
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    debug_assert_eq!(target.len(), source.len());
    update(
        target,
        #[inline(always)]
        move |first, piece| {
            piece.iter_mut().zip(&source[first..]).for_each(|(target, source)| *target += factor * source)
        },
    );
}

pub(crate) fn copy(target: &mut [f64], source: &[f64]) {
    update(target, |first, piece| piece.copy_from_slice(&source[first..first + piece.len()]));
}

/// `target = a - b`.
pub(crate) fn subtract(target: &mut [f64], a: &[f64], b: &[f64]) {
    update(
        target,
        #[inline(always)]
        move |first, piece| {
            piece.iter_mut().zip(a[first..].iter().zip(&b[first..])).for_each(|(target, (a, b))| *target = a - b)
        },
    );
}

/// `target *= factors`, entry by entry.
pub(crate) fn multiply_entries(target: &mut [f64], factors: &[f64]) {
    update(
        target,
        #[inline(always)]
        move |first, piece| piece.iter_mut().zip(&factors[first..]).for_each(|(target, factor)| *target *= factor),
    );
}

pub(crate) fn scale(target: &mut [f64], factor: f64) {
    update(
        target,
        #[inline(always)]
        move |_, piece| piece.iter_mut().for_each(|entry| *entry *= factor),
    );
}

/// The Euclidean norm.
pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// The largest magnitude; NaN if any entry is NaN.
#[inline]
pub(crate) fn largest(a: &[f64]) -> f64 {
    let of_part = |part: Range<usize>| {
        vectorized(
            #[inline(always)]
            || largest_of(a[part].iter().copied()),
        )
    };
    match a.len() {
        ..SHORT => largest_of(a.iter().copied()),
        length @ SHORT..HUGE => of_part(0..length),
        length => largest_of(of_parts(length, &of_part).into_iter()),
    }
}

#[inline(always)]
pub(crate) fn largest_of(entries: impl Iterator<Item = f64>) -> f64 {
    // Without its sign, a float orders as its bits do, with NaN above infinity; an integer maximum vectorizes.
    f64::from_bits(entries.fold(0, |most: i64, entry| most.max(entry.abs().to_bits() as i64)) as u64)
}

pub(crate) fn all_finite(a: &[f64]) -> bool {
    largest(a).is_finite()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kernels_agree_with_closed_forms_at_every_length() {
        for length in 0..100 {
            let counting: Vec<f64> = (1..=length).map(f64::from).collect();
            assert_eq!(dot(&counting, &counting), f64::from(length * (length + 1) * (2 * length + 1) / 6));
            let mut negated = counting.clone();
            add_scaled(&mut negated, -2.0, &counting);
            assert!(negated.iter().zip(&counting).all(|(a, b)| *a == -b));
            assert_eq!(largest(&negated), f64::from(length));
            negated.insert(length as usize / 2, f64::NAN);
            assert!(largest(&negated).is_nan());
        }
    }

    #[test]
    fn a_huge_vector_gives_the_same_on_any_threads() {
        let terms = Vec::from_iter((1..=HUGE + 7).map(|at| 1.0 / at as f64));
        let [alone, shared] = [1, 2].map(|threads| {
            crate::algebra::parallel::with_threads(Some(threads), || {
                let mut doubled = terms.clone();
                add_scaled(&mut doubled, 1.0, &terms);
                (dot(&doubled, &terms), largest(&doubled))
            })
        });
        assert_eq!(alone, shared);
        let limit = std::f64::consts::PI.powi(2) / 3.0;
        assert!((alone.0 + 2.0 / terms.len() as f64 - limit).abs() < 1e-10 && alone.1 == 2.0);
    }
}
