//! Whether the affine sides of X leave a ray open. A far point does not show it: nearly parallel sides meet far away.

use crate::algebra::vector::largest;
use crate::algebra::{Elimination, Noisy, NoisyRow, Random, TWINS};
use crate::analysis::point::active::noisy_gradients;
use crate::analysis::subject::Subject;

/// A side that a unit direction approaches more slowly than this is parallel to it but for rounding.
const PARALLEL: f64 = 1e-13;
/// Each round turns the direction along the sides that it still runs into. It starts all but parallel, so few are needed.
const MOST_ROUNDS: usize = 20;
/// A direction that loses more than this share of its length in the turning was not near a ray.
const MOST_LOST: f64 = 0.5;

/// Whether a slight turn of the direction keeps it from ever meeting an affine side of X.
pub(in crate::analysis) fn is_near_affine_ray(subject: &Subject<'_>, member: &[f64], direction: &[f64]) -> bool {
    let (units, mut sides) = (subject.units(member), subject.sides.clone());
    sides.retain(|side| subject.is_in_x(side) && subject.is_affine(side.body));
    let Ok(normals) = noisy_gradients(subject, &units, &sides, member, &vec![0.0; member.len()]) else { return false };
    let mut ray: Vec<f64> = direction.iter().zip(&units.variables).map(|(step, unit)| step / unit).collect();
    let (length, mut random) = (largest(&ray), Random::new(0));
    let mut is_followed = vec![false; sides.len()];
    for _ in 0..MOST_ROUNDS {
        let slope = |normal: &NoisyRow| normal.iter().map(|&(at, entry)| entry.value() * ray[at]).sum::<f64>();
        let met: Vec<usize> = (0..sides.len()).filter(|&at| slope(&normals[at]) > PARALLEL * length).collect();
        if met.is_empty() {
            return largest(&ray) >= (1.0 - MOST_LOST) * length;
        }
        met.into_iter().for_each(|at| is_followed[at] = true);
        let followed: Vec<NoisyRow> =
            (0..sides.len()).filter(|&at| is_followed[at]).map(|at| normals[at].clone()).collect();
        let slopes: Vec<Noisy> =
            followed.iter().map(slope).map(|slope| Noisy::new(slope, [slope; TWINS], &mut random)).collect();
        let Some(elimination) = Elimination::within(&followed, subject.deadline) else { return false };
        for (variable, step) in elimination.solve(&slopes) {
            ray[variable] -= step.value();
        }
    }
    false
}
