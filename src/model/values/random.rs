//! The random functions.

use std::f64::consts::PI;

use crate::algebra::Random;
use crate::syntax::Distribution;

/// One draw, or `None` if the parameters are out of range.
pub fn draw(distribution: Distribution, parameters: &[f64], random: &mut Random) -> Option<f64> {
    if !parameters.iter().all(|parameter| parameter.is_finite()) {
        return None;
    }
    Some(match (distribution, parameters) {
        (Distribution::Uniform, []) => random.uniform(0.0, 1.0),
        (Distribution::Uniform, &[low, high]) => random.uniform(low, high),
        (Distribution::Normal, []) => random.normal(),
        // As in AMPL, the second parameter is the variance.
        (Distribution::Normal, &[mean, variance]) if variance >= 0.0 => mean + variance.sqrt() * random.normal(),
        (Distribution::Cauchy, _) => libm::tan(PI * random.uniform(-0.5, 0.5)),
        (Distribution::Exponential, _) => exponential(random),
        (Distribution::Irand224, _) => (random.bits() >> 40) as f64,
        (Distribution::Gamma, &[shape]) if shape > 0.0 => libm::exp(log_gamma_variate(shape, random)),
        (Distribution::Beta, &[a, b]) if a > 0.0 && b > 0.0 => beta(a, b, random),
        (Distribution::Poisson, &[mean]) if mean >= 0.0 => poisson(mean, random),
        _ => return None,
    })
}

fn exponential(random: &mut Random) -> f64 {
    -libm::log(1.0 - random.uniform(0.0, 1.0))
}

/// The logarithm of a Gamma variate by Marsaglia and Tsang's method; the variate itself underflows for small shapes.
fn log_gamma_variate(shape: f64, random: &mut Random) -> f64 {
    if shape < 1.0 {
        return log_gamma_variate(shape + 1.0, random) - exponential(random) / shape;
    }
    let d = shape - 1.0 / 3.0;
    loop {
        let normal = random.normal();
        let root = 1.0 + normal / (9.0 * d).sqrt();
        let cube = root * root * root;
        if cube > 0.0 && -exponential(random) < 0.5 * normal * normal + d * (1.0 - cube + libm::log(cube)) {
            return libm::log(d * cube);
        }
    }
}

fn beta(a: f64, b: f64, random: &mut Random) -> f64 {
    let first = log_gamma_variate(a, random);
    1.0 / (1.0 + libm::exp(log_gamma_variate(b, random) - first))
}

/// Counts the arrivals of a unit-rate process before time `mean`, skipping many at a time by their Gamma sum.
fn poisson(mut mean: f64, random: &mut Random) -> f64 {
    let mut count = 0.0;
    // Half of the expected arrivals overshoot the time with a probability under 1e-16 from here on.
    while mean > 250.0 {
        let skipped = (mean / 2.0).floor();
        mean -= libm::exp(log_gamma_variate(skipped, random));
        count += skipped;
    }
    loop {
        mean -= exponential(random);
        if mean <= 0.0 {
            return count;
        }
        count += 1.0;
    }
}
