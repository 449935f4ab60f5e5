//! Vector kernels. Long vectors use the widest instructions that the processor has.

use pulp::{Arch, Simd, WithSimd};

/// Below this length, choosing an instruction set costs more than it saves.
const SHORT: usize = 16;

/// Runs a loop that the compiler can vectorize, compiled for the best instruction set at hand.
/// Mark the closure `#[inline(always)]`, or it is compiled for the baseline only.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(work)
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    if a.len() < SHORT { plain_dot(a, b) } else { Arch::new().dispatch(Dot(a, b)) }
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

/// Runs a loop over `length` entries, vectorized if that pays.
#[inline(always)]
fn over<R>(length: usize, work: impl FnOnce() -> R) -> R {
    if length < SHORT { work() } else { vectorized(work) }
}

/// `target += factor * source`.
#[inline]
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    debug_assert_eq!(target.len(), source.len());
    over(
        source.len(),
        #[inline(always)]
        move || target.iter_mut().zip(source).for_each(|(target, source)| *target += factor * source),
    );
}

/// `target = a - b`.
pub(crate) fn subtract(target: &mut [f64], a: &[f64], b: &[f64]) {
    over(
        a.len(),
        #[inline(always)]
        move || target.iter_mut().zip(a.iter().zip(b)).for_each(|(target, (a, b))| *target = a - b),
    );
}

/// `target *= factors`, entry by entry.
pub(crate) fn multiply_entries(target: &mut [f64], factors: &[f64]) {
    over(
        factors.len(),
        #[inline(always)]
        move || target.iter_mut().zip(factors).for_each(|(target, factor)| *target *= factor),
    );
}

pub(crate) fn scale(target: &mut [f64], factor: f64) {
    over(
        target.len(),
        #[inline(always)]
        move || target.iter_mut().for_each(|entry| *entry *= factor),
    );
}

/// The Euclidean norm.
pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// The largest magnitude; NaN if any entry is NaN.
#[inline]
pub(crate) fn largest(a: &[f64]) -> f64 {
    // Without its sign, a float orders as its bits do, with NaN above infinity; an integer maximum vectorizes.
    let bits = over(
        a.len(),
        #[inline(always)]
        || a.iter().fold(0, |most: i64, entry| most.max(entry.abs().to_bits() as i64)),
    );
    f64::from_bits(bits as u64)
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
}
