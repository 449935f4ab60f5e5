//! A sparse linear regression that outliers do not sway: least absolute deviations, by reweighted least squares.

use super::vector::{add_scaled, dot, largest};

/// The first pass is plain least squares. Each later one discounts the equations that the one before missed.
const MOST_PASSES: usize = 6;
/// Conjugate gradients settle what the neighbouring equations decide in a few steps. What they leave at the first guess
/// is a slow drift along chains of equations, which is as often wrong as right.
const MOST_STEPS: usize = 12;

/// What a unit of error costs where an equation's left side falls short of its target, and where it exceeds it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trust {
    pub below: f32,
    pub above: f32,
}

impl Trust {
    pub const fn even(weight: f32) -> Self {
        Self { below: weight, above: weight }
    }
}

/// `sum of factor * unknown = target`, with the factors in `entries[start..end]`.
struct Equation {
    start: u32,
    end: u32,
    target: f64,
    trust: Trust,
}

pub(crate) struct Regression {
    /// The first guess, and then the answer. What the equations leave open stays near the guess.
    pub unknowns: Vec<f64>,
    entries: Vec<(u32, f32)>,
    equations: Vec<Equation>,
}

/// The normal equations of one pass, for the change of the unknowns.
struct Normal {
    /// What the equations of one unknown add to the diagonal, and the whole diagonal.
    springs: Vec<f64>,
    diagonal: Vec<f64>,
    /// The equations of two unknowns and the longer ones, with their entries times the root of their weight.
    pairs: Vec<[(u32, f32); 2]>,
    entries: Vec<(u32, f32)>,
    ends: Vec<u32>,
    force: Vec<f64>,
}

fn apply(entries: &[(u32, f32)], values: &[f64]) -> f64 {
    entries.iter().fold(0.0, |sum, &(unknown, factor)| sum + f64::from(factor) * values[unknown as usize])
}

impl Regression {
    pub fn new(guess: Vec<f64>, equations: usize, entries: usize) -> Self {
        Self { unknowns: guess, entries: Vec::with_capacity(entries), equations: Vec::with_capacity(equations) }
    }

    /// An equation whose target is not finite is passed over.
    pub fn add(&mut self, entries: impl IntoIterator<Item = (u32, f32)>, target: f64, trust: Trust) {
        if target.is_finite() {
            let start = self.entries.len() as u32;
            self.entries.extend(entries);
            self.equations.push(Equation { start, end: self.entries.len() as u32, target, trust });
        }
    }

    /// Errors up to `usual` count by their square. The answer is sought to within `accuracy`.
    pub fn solve(&mut self, usual: f64, accuracy: f64) {
        let [springs, diagonal, force, mut direction, mut product] = [(); 5].map(|()| vec![0.0; self.unknowns.len()]);
        // Room that is never written to costs nothing, while growing into it would copy.
        let (count, entries) = (self.equations.len(), Vec::with_capacity(self.entries.len()));
        let (pairs, ends) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let mut normal = Normal { springs, diagonal, force, pairs, entries, ends };
        for pass in 0..MOST_PASSES {
            let mut moved = 0.0;
            self.weigh((pass > 0).then_some(usual), &mut normal);
            let mut previous = f64::INFINITY;
            for _ in 0..MOST_STEPS {
                let scaled = normal.force.iter().zip(&normal.diagonal).map(|(force, diagonal)| force / diagonal);
                product.iter_mut().zip(scaled).for_each(|(entry, scaled)| *entry = scaled);
                if largest(&product) <= accuracy {
                    break;
                }
                let size = dot(&product, &normal.force);
                let kept = size / std::mem::replace(&mut previous, size);
                direction.iter_mut().zip(&product).for_each(|(entry, new)| *entry = new + kept * *entry);
                normal.multiply(&direction, &mut product);
                let length = size / dot(&direction, &product);
                if !length.is_finite() {
                    return;
                }
                add_scaled(&mut self.unknowns, length, &direction);
                add_scaled(&mut normal.force, -length, &product);
                moved += length * largest(&direction);
            }
            if pass > 0 && moved < usual {
                break;
            }
        }
    }

    /// Without `usual`, the weights do not depend on the errors, and so not on the guess.
    fn weigh(&self, usual: Option<f64>, normal: &mut Normal) {
        [&mut normal.springs, &mut normal.force].into_iter().for_each(|vector| vector.fill(0.0));
        normal.diagonal.fill(f64::MIN_POSITIVE);
        normal.pairs.clear();
        normal.entries.clear();
        normal.ends.clear();
        for &Equation { start, end, target, trust } in &self.equations {
            let entries = &self.entries[start as usize..end as usize];
            let error = apply(entries, &self.unknowns) - target;
            let weight = match usual {
                None => f64::from(trust.below * trust.above).sqrt(),
                Some(usual) => {
                    f64::from(if error < 0.0 { trust.below } else { trust.above }) / (error.abs() / usual).max(1.0)
                }
            };
            for &(unknown, factor) in entries {
                normal.force[unknown as usize] -= weight * error * f64::from(factor);
                normal.diagonal[unknown as usize] += weight * f64::from(factor * factor);
            }
            let weighed = |(unknown, factor): (u32, f32)| (unknown, factor * (weight as f32).sqrt());
            match *entries {
                [(unknown, factor)] => normal.springs[unknown as usize] += weight * f64::from(factor * factor),
                [first, second] => normal.pairs.push([weighed(first), weighed(second)]),
                _ => {
                    normal.entries.extend(entries.iter().copied().map(weighed));
                    normal.ends.push(normal.entries.len() as u32);
                }
            }
        }
    }
}

impl Normal {
    fn multiply(&self, direction: &[f64], product: &mut [f64]) {
        product
            .iter_mut()
            .zip(self.springs.iter().zip(direction))
            .for_each(|(entry, (spring, along))| *entry = spring * along);
        let mut add = |entries: &[(u32, f32)]| {
            let stretch = apply(entries, direction);
            entries.iter().for_each(|&(unknown, factor)| product[unknown as usize] += stretch * f64::from(factor));
        };
        self.pairs.iter().for_each(|pair| add(pair));
        let mut start = 0;
        for &end in &self.ends {
            add(&self.entries[std::mem::replace(&mut start, end as usize)..end as usize]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outlier_is_outvoted_and_an_open_unknown_keeps_its_guess() {
        let mut regression = Regression::new(vec![0.0, 0.0, 7.0], 0, 0);
        for target in [3.0, 3.0, 3.0, 3.0, 40.0] {
            regression.add([(0, 1.0)], target, Trust::even(1.0));
        }
        regression.add([(0, -2.0), (1, 1.0)], 1.0, Trust::even(1.0));
        regression.solve(1.0, 1e-6);
        let [first, second, open] = regression.unknowns[..] else { unreachable!() };
        assert!((first - 3.0).abs() < 1.0, "the mean would be 10.4, and this is {first}");
        assert!((second - 2.0 * first - 1.0).abs() < 1e-5);
        assert_eq!(open, 7.0);
    }
}
