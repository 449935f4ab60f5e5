//! CRCQ: every subset of the active gradients keeps its rank near the point.
//!
//! Independent gradients stay so, hence it fails exactly when a circuit, a minimal dependent set, comes apart nearby.
//! The circuits of one basis are tried first. If they last, and their weights change only as scaling the gradients would
//! change them, every circuit lasts. Subsets are enumerated only in a component where that is not so.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::active::{Active, Site, circuits_among, members, noisy_gradients};
use super::dependence::{dependence, undecided};
use crate::algebra::{Noisy, NoisyRow, Random};
use crate::analysis::subject::Subject;
use crate::analysis::{Basis, Finding};

/// In the variables' units. A contact of high order shows only far off, and a narrow domain only near.
const RADII: [f64; 3] = [1e-4, 1e-2, 0.3];
/// Smooth formulas are analytic, so their rank is the same at almost every point. A kink may end that beyond this radius.
const RADIUS_WITH_KINKS: f64 = 5e-7;
/// The subsets that are enumerated may hold this many gradients in all: about a second.
const MOST_ENUMERATED: usize = 400_000;

enum Fate {
    /// With its weights at each nearby point.
    Lasts(Vec<NoisyRow>),
    ComesApart,
    Unclear,
}

struct Neighbourhood<'a> {
    subject: &'a Subject<'a>,
    active: &'a Active,
    is_curved: Vec<bool>,
    /// A radius and the gradients at a point that far off.
    probes: Vec<(f64, Vec<NoisyRow>)>,
}

pub(in crate::analysis) fn crcq(subject: &Subject<'_>, site: &Site, active: &Active) -> Finding {
    if active.circuits.is_empty() {
        return undecided(subject, active).unwrap_or_else(|| Finding::holds(Basis::Numerical, "It follows from LICQ."));
    }
    match Neighbourhood::new(subject, site, active).circuit_that_comes_apart() {
        Ok(Some(circuit)) => {
            let detail = format!("{} at the point, but not near it.", dependence(subject, site, active, &circuit));
            let advice = match circuit.len() {
                1 => {
                    "Convergence to this point can be slow, and the answer less accurate than the tolerance suggests. \
                      Rewrite the constraint so that its gradient does not vanish."
                }
                _ => {
                    "They are tangent here, so convergence can be slow, and the answer less accurate than the tolerance \
                      suggests. Drop one that the others imply, or move one a little."
                }
            };
            subject.blaming(
                &active.constraints(members(&circuit)),
                Finding::fails(Basis::Numerical, detail).advising(advice),
            )
        }
        Ok(None) => undecided(subject, active).unwrap_or_else(|| {
            Finding::holds(Basis::Numerical, "Every dependence among the active gradients lasts near the point.")
        }),
        Err(reason) => Finding::unknown(reason),
    }
}

impl<'a> Neighbourhood<'a> {
    fn new(subject: &'a Subject<'a>, site: &Site, active: &'a Active) -> Self {
        let is_curved: Vec<bool> =
            active.sides.iter().map(|side| subject.program.graph.affine(side.body).is_none()).collect();
        let mut random = Random::new(2);
        let mut probe = |radius: f64| {
            let shift = |(at, &value): (usize, &f64)| {
                let (step, limit) =
                    (radius * site.units.variables[at] * random.signed_share(), subject.limits.intervals[at]);
                // A formula may be undefined beyond a bound, and the rank is the same on either side.
                if limit.contains(value + step) {
                    value + step
                } else if limit.contains(value - step) {
                    value - step
                } else {
                    value + step.abs()
                }
            };
            let x: Vec<f64> = site.x.iter().enumerate().map(shift).collect();
            let errors: Vec<f64> = site.units.variables.iter().map(|unit| 1e-13 * unit).collect();
            Some((radius, noisy_gradients(subject, &site.units, &active.sides, &x, &errors).ok()?))
        };
        let has_kinks = active.sides.iter().any(|side| subject.kinks[side.body.index()].is_some());
        let radii = RADII.into_iter().chain(has_kinks.then_some(RADIUS_WITH_KINKS));
        let probes = radii
            .filter(|_| is_curved.contains(&true))
            .filter_map(|radius| probe(radius).or_else(|| probe(radius)))
            .collect();
        Self { subject, active, is_curved, probes }
    }

    fn fate(&self, circuit: &NoisyRow) -> Fate {
        let subset: Vec<usize> = members(circuit).collect();
        if !subset.iter().any(|&member| self.is_curved[member]) {
            return Fate::Lasts(vec![circuit.clone(); self.probes.len()]);
        }
        let has_kinks =
            subset.iter().any(|&member| self.subject.kinks[self.active.sides[member].body.index()].is_some());
        let mut weights = Vec::new();
        for (radius, gradients) in &self.probes {
            match circuits_among(gradients, &subset).as_deref() {
                Some([]) if !has_kinks || *radius == RADIUS_WITH_KINKS => return Fate::ComesApart,
                Some([nearby]) => weights.push(nearby.clone()),
                _ => {}
            }
        }
        if weights.len() == self.probes.len() && !weights.is_empty() { Fate::Lasts(weights) } else { Fate::Unclear }
    }

    fn circuit_that_comes_apart(&self) -> Result<Option<NoisyRow>, &'static str> {
        const UNCLEAR: &str = "A dependence changes too slightly near the point to tell whether it lasts.";
        let (mut sets, mut lasting, mut doubt) = (UnionFind::new(self.active.sides.len()), Vec::new(), None);
        for circuit in &self.active.circuits {
            self.subject.deadline.check().map_err(|_| "The time ran out.")?;
            match self.fate(circuit) {
                Fate::ComesApart => return Ok(Some(circuit.clone())),
                Fate::Unclear => doubt = Some(UNCLEAR),
                Fate::Lasts(weights) => lasting.push((circuit, weights)),
            }
            members(circuit).for_each(|member| _ = sets.union(circuit[0].0, member));
        }
        let mut components: FxHashMap<usize, Vec<(&NoisyRow, Vec<NoisyRow>)>> = FxHashMap::default();
        lasting.into_iter().for_each(|entry| components.entry(sets.find_mut(entry.0[0].0)).or_default().push(entry));
        let mut allowance = MOST_ENUMERATED;
        for component in components.values() {
            let is_curved = component.iter().any(|(circuit, _)| members(circuit).any(|member| self.is_curved[member]));
            if is_curved
                && !(0..self.probes.len())
                    .all(|probe| is_rescaling(component.iter().map(|(here, nearby)| (*here, &nearby[probe]))))
            {
                match self.enumerate(component, &mut allowance) {
                    Ok(None) => {}
                    Ok(found) => return Ok(found),
                    Err(reason) => doubt = Some(reason),
                }
            }
        }
        doubt.map_or(Ok(None), Err)
    }

    /// Every circuit that does not span the component is the only one in some subset of as many gradients as its rank.
    fn enumerate(
        &self,
        component: &[(&NoisyRow, Vec<NoisyRow>)],
        allowance: &mut usize,
    ) -> Result<Option<NoisyRow>, &'static str> {
        let mut all: Vec<usize> = component.iter().flat_map(|(circuit, _)| members(circuit)).collect();
        all.sort_unstable();
        all.dedup();
        let (mut chosen, mut outcome): (Vec<usize>, _) = ((0..all.len() - component.len()).collect(), Ok(None));
        loop {
            *allowance = allowance
                .checked_sub(chosen.len() + 1)
                .ok_or("The dependent gradients have too many subsets to try.")?;
            let subset: Vec<usize> = chosen.iter().map(|&at| all[at]).collect();
            let circuits = circuits_among(&self.active.gradients, &subset);
            for circuit in circuits.iter().flatten() {
                match self.fate(circuit) {
                    Fate::ComesApart => return Ok(Some(circuit.clone())),
                    Fate::Unclear => {
                        outcome = Err("A subset changes too slightly near the point to tell whether it keeps its rank.")
                    }
                    Fate::Lasts(_) => {}
                }
            }
            if circuits.is_none() {
                outcome = Err("A subset of the active gradients is too nearly dependent to tell.");
            }
            let Some(last) = (0..chosen.len()).rfind(|&at| chosen[at] < at + component.len()) else { return outcome };
            let first = chosen[last] + 1;
            chosen[last..].iter_mut().zip(first..).for_each(|(entry, next)| *entry = next);
        }
    }
}

/// Whether one factor for each gradient and one for each circuit turn the weights here into those nearby.
fn is_rescaling<'a>(circuits: impl Iterator<Item = (&'a NoisyRow, &'a NoisyRow)>) -> bool {
    let mut ratios: Vec<NoisyRow> = Vec::new();
    for (here, nearby) in circuits {
        let nearby: FxHashMap<usize, Noisy> = nearby.iter().copied().collect();
        let ratio = |&(member, weight): &(usize, Noisy)| Some((member, *nearby.get(&member)? / weight));
        let Some(row) = here.iter().map(ratio).collect() else { return false };
        ratios.push(row);
    }
    let mut circuits_of: FxHashMap<usize, Vec<(usize, Noisy)>> = FxHashMap::default();
    for (circuit, row) in ratios.iter().enumerate() {
        row.iter().for_each(|&(member, ratio)| circuits_of.entry(member).or_default().push((circuit, ratio)));
    }
    let (mut factors, mut waiting) = (FxHashMap::from_iter([(0, Noisy::ONE)]), vec![0]);
    while let Some(circuit) = waiting.pop() {
        for &(member, ratio) in &ratios[circuit] {
            let member_factor = ratio / factors[&circuit];
            for (other, other_ratio) in circuits_of.remove(&member).unwrap_or_default() {
                let implied = other_ratio / member_factor;
                let known = *factors.entry(other).or_insert_with(|| {
                    waiting.push(other);
                    implied
                });
                if other != circuit && !(known - implied).is_zero() {
                    return false;
                }
            }
        }
    }
    factors.len() == ratios.len()
}
