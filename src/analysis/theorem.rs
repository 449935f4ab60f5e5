//! Whether a model meets the assumptions of Theorem 1 of Zhang, Pu and Luo.

use super::structure::Structure;
use super::subject::{Subject, list};
use super::{Basis, Class, Finding, Shape, Verdict};

/// The findings that are assumptions of the theorem.
pub(super) struct Assumptions<'a> {
    pub compact: &'a Finding,
    pub lipschitz: &'a Finding,
    pub slater: &'a Finding,
    pub crcq: &'a Finding,
    /// Whether the point of `crcq` is a solution or where a solve was heading. CRCQ is assumed only at such points.
    pub is_at_solution: bool,
    pub is_infeasible: bool,
}

pub(super) fn theorem(subject: &Subject<'_>, structure: &Structure, assumptions: &Assumptions<'_>) -> Finding {
    let is_polyhedral = subject.sides.iter().all(|side| subject.is_affine(side.body));
    let crcq = match assumptions.crcq {
        _ if is_polyhedral => Finding::holds(Basis::Proved, ""),
        crcq if crcq.is_failure() && !assumptions.is_at_solution => Finding::unknown(""),
        crcq => Finding { basis: Basis::Numerical, ..crcq.clone() },
    };
    let (class, class_name) = class(subject, structure);
    let needs = [
        (class_name, &class),
        ("compactness", assumptions.compact),
        ("Lipschitz gradients", assumptions.lipschitz),
        ("Slater's condition", assumptions.slater),
        ("CRCQ at the solutions", &crcq),
    ];
    let names = |verdict: Verdict| {
        list(needs.iter().filter(|need| need.1.verdict == verdict).map(|need| need.0.to_owned()).collect())
    };
    let failures = needs.iter().map(|need| need.1).filter(|finding| finding.is_failure());
    if let (Some(first), Some(basis)) = (failures.clone().next(), failures.map(|finding| finding.basis).min()) {
        let finding = Finding::fails(basis, format!("The model lacks {}.", names(Verdict::Fails)));
        let places = if class.is_failure() { first.places.clone() } else { Vec::new() };
        let advice = (!assumptions.is_infeasible)
            .then(|| "The default method may well solve it, but no iteration bound is guaranteed.".to_owned());
        return Finding { constraints: first.constraints.clone(), places, advice, ..finding };
    }
    match needs.iter().map(|need| need.1.basis).max().filter(|_| needs.iter().all(|need| need.1.is_met())) {
        Some(basis) if is_polyhedral => Finding::holds(basis, "The model meets every assumption."),
        Some(basis) => Finding::holds(basis, "The model meets every assumption, with CRCQ checked at this point only."),
        None if names(Verdict::Unknown).is_empty() => Finding::unknown("CRCQ has no meaning at this point."),
        None => Finding::unknown(format!("It is not known whether the model has {}.", names(Verdict::Unknown))),
    }
}

fn class(subject: &Subject<'_>, structure: &Structure) -> (Finding, &'static str) {
    let nonconvex = structure.rows_that_are(Shape::Nonconvex);
    let kink = subject.functions().find_map(|(row, body)| Some((row, subject.kinks[body.index()]?)));
    if let Some((row, kink)) = kink {
        let finding = subject.blaming_function(row, Finding::fails(Basis::Proved, ""));
        return (Finding { places: vec![subject.program.graph.span(kink)], ..finding }, "smooth functions");
    }
    let finding = match nonconvex.first() {
        _ if structure.class <= Class::Convex => Finding::holds(Basis::Proved, ""),
        Some(&row) => subject.blaming(&[row], Finding::fails(Basis::Proved, "")),
        None => Finding::unknown(""),
    };
    (finding, "convex constraints")
}
