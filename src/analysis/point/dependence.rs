//! Dependences among the active gradients, in words.

use super::active::{Active, Site};
use crate::algebra::{Noisy, NoisyRow};
use crate::analysis::Finding;
use crate::analysis::subject::Subject;
use crate::graph::number;

/// A dependence is written out up to this many terms.
const MOST_TERMS: usize = 6;
pub(in crate::analysis) const TOO_LARGE: &str =
    "The active gradients are too entangled to eliminate within the limits on time and memory.";

/// `grad total = grad left + 2 grad right`, of the bodies as they are written.
pub(in crate::analysis) fn dependence(
    subject: &Subject<'_>,
    site: &Site,
    active: &Active,
    circuit: &NoisyRow,
) -> String {
    let term = |&(member, weight): &(usize, Noisy)| {
        let side = &active.sides[member];
        (side.constraint, weight.value() * side.sign / site.units.of(side))
    };
    let ((first, lead), mut rest) = (term(&circuit[0]), circuit[1..].iter().map(term).collect::<Vec<_>>());
    rest.sort_by_key(|&(constraint, _)| constraint);
    let mut text = format!("grad {} =", subject.instance.constraint_name(first));
    for (at, &(constraint, weight)) in rest.iter().take(MOST_TERMS).enumerate() {
        let sign = [[" ", " -"], [" + ", " - "]][usize::from(at > 0)][usize::from(weight / lead > 0.0)];
        let factor = Some(number((weight / lead).abs(), 4))
            .filter(|factor| factor != "1")
            .map_or(String::new(), |factor| factor + " ");
        text += &format!("{sign}{factor}grad {}", subject.instance.constraint_name(constraint));
    }
    match rest.len() {
        0 => text + " 0",
        count if count > MOST_TERMS => text + &format!(" + {} more", count - MOST_TERMS),
        _ => text,
    }
}

pub(in crate::analysis) fn undecided(subject: &Subject<'_>, active: &Active) -> Option<Finding> {
    let names = subject.list(&active.constraints(active.doubtful.iter().copied()));
    let doubt = format!("The gradient of {names} is too nearly a combination of the others to tell.");
    (!active.doubtful.is_empty())
        .then(|| Finding::unknown(doubt))
        .or((!active.is_complete).then(|| Finding::unknown(TOO_LARGE)))
}
