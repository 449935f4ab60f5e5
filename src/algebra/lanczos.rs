//! The extreme eigenvalues of a symmetric operator, from products alone.

use nalgebra::DMatrix;

use super::Random;
use super::vector::{add_scaled, dot, norm, scale};

/// A new direction this much shorter than the operator's norm is rounding: the Krylov space is exhausted.
const BREAKDOWN: f64 = 1e-12;

/// The Lanczos process with full reorthogonalization. Its estimates lie inside the spectrum and move outward.
pub(crate) struct Lanczos {
    /// The orthonormal basis, then the next direction, one after another.
    basis: Vec<f64>,
    size: usize,
    diagonal: Vec<f64>,
    beside: Vec<f64>,
    magnitude: f64,
    is_exhausted: bool,
}

/// An approximate eigenvalue. A true one lies within `error` of it.
pub(crate) struct Ritz {
    pub value: f64,
    pub error: f64,
    coordinates: Vec<f64>,
}

impl Lanczos {
    /// A seeded vector that favours no direction, to start from.
    pub fn generic_vector(size: usize) -> Vec<f64> {
        let mut random = Random::new(size as u64);
        (0..size).map(|_| random.uniform(-1.0, 1.0)).collect()
    }

    pub fn new(mut start: Vec<f64>) -> Self {
        let (size, length) = (start.len(), norm(&start));
        scale(&mut start, 1.0 / length);
        Self {
            basis: start,
            size,
            diagonal: Vec::new(),
            beside: Vec::new(),
            magnitude: 0.0,
            is_exhausted: !length.is_normal(),
        }
    }

    /// Takes up to `steps` more steps, each with one call of `multiply(vector, product)`.
    /// Returns whether further steps could tell more.
    pub fn extend(&mut self, steps: usize, mut multiply: impl FnMut(&[f64], &mut [f64])) -> bool {
        self.basis.reserve(steps.min(self.size) * self.size);
        for _ in 0..steps {
            if self.is_exhausted {
                break;
            }
            let known = self.basis.len();
            self.basis.resize(known + self.size, 0.0);
            let (basis, next) = self.basis.split_at_mut(known);
            let last = &basis[known - self.size..];
            multiply(last, next);
            let along = dot(last, next);
            add_scaled(next, -along, last);
            basis
                .chunks_exact(self.size)
                .rev()
                .skip(1)
                .chain([last])
                .for_each(|earlier| add_scaled(next, -dot(earlier, next), earlier));
            let length = norm(next);
            if !(along + length).is_finite() {
                self.is_exhausted = true;
                break;
            }
            scale(next, 1.0 / length);
            self.diagonal.push(along);
            self.beside.push(length);
            self.magnitude = self.magnitude.max(along.abs() + length);
            self.is_exhausted = length <= BREAKDOWN * self.magnitude || self.diagonal.len() == self.size;
        }
        !self.is_exhausted
    }

    /// The lowest and the highest estimate; `None` before the first step, or if the operator is not finite.
    pub fn extremes(&self) -> Option<[Ritz; 2]> {
        let (steps, &remainder) = (self.diagonal.len(), self.beside.last()?);
        let entry = |row: usize, column: usize| match row.abs_diff(column) {
            0 => self.diagonal[row],
            1 => self.beside[row.min(column)],
            _ => 0.0,
        };
        let eigen = DMatrix::from_fn(steps, steps, entry).try_symmetric_eigen(f64::EPSILON, 100 * steps)?;
        Some([eigen.eigenvalues.imin(), eigen.eigenvalues.argmax().0].map(|at| {
            let coordinates: Vec<f64> = eigen.eigenvectors.column(at).iter().copied().collect();
            Ritz { value: eigen.eigenvalues[at], error: (remainder * coordinates[steps - 1]).abs(), coordinates }
        }))
    }

    /// The unit vector that belongs to an estimate.
    pub fn vector(&self, ritz: &Ritz) -> Vec<f64> {
        let mut vector = vec![0.0; self.size];
        self.basis
            .chunks_exact(self.size)
            .zip(&ritz.coordinates)
            .for_each(|(basis, &weight)| add_scaled(&mut vector, weight, basis));
        vector
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_both_ends_of_a_known_spectrum() {
        let spectrum: Vec<f64> = (0..200).map(|at| f64::from(at) / 100.0).chain([-3.0, 7.0]).collect();
        let mut lanczos = Lanczos::new(Lanczos::generic_vector(spectrum.len()));
        lanczos.extend(25, |vector, product| (0..vector.len()).for_each(|at| product[at] = spectrum[at] * vector[at]));
        let [lowest, highest] = lanczos.extremes().unwrap();
        assert!((lowest.value + 3.0).abs() < 1e-9 && (highest.value - 7.0).abs() < 1e-9 && lowest.error < 1e-6);
        assert!((lanczos.vector(&lowest)[200].abs() - 1.0).abs() < 1e-9);
    }
}
