//! LICQ and MFCQ, and the reading of all three qualifications when it is unclear which sides are active.

use rustc_hash::FxHashMap;

use super::active::{Active, Obstacle, Site, Standing, circuits_among, members};
use super::constant_rank::crcq;
use super::dependence::{TOO_LARGE, dependence, undecided};
use crate::algebra::NoisyRow;
use crate::analysis::subject::Subject;
use crate::analysis::{Basis, Finding};
use crate::graph::Expr;
use crate::instance::{Constraint, Program, Variable};
use crate::solver::conflict::{Goal, Side, blame, deepest_point};
use crate::source::Span;

pub(in crate::analysis) struct Qualifications {
    pub licq: Finding,
    pub mfcq: Finding,
    pub crcq: Finding,
    /// Of the sides that are certainly tight.
    pub active: Option<Active>,
}

impl Qualifications {
    /// Each qualification passes from a set to its subsets, so the fewest sides settle a failure and the most a success.
    pub fn new(subject: &Subject<'_>, site: &Site, standing: &Standing) -> Self {
        let mut fewest = Self::of(subject, site, standing.tight.clone(), standing.violated.is_empty());
        if !standing.near.is_empty() {
            let most =
                Self::of(subject, site, [&standing.tight[..], &standing.near].concat(), standing.violated.is_empty());
            let near = subject.list(&standing.near.iter().map(|side| side.constraint).collect::<Vec<_>>());
            for (finding, wider) in
                [(&mut fewest.licq, most.licq), (&mut fewest.mfcq, most.mfcq), (&mut fewest.crcq, most.crcq)]
            {
                if finding.is_met() && !wider.is_met() {
                    *finding =
                        Finding::unknown(format!("It holds only if {near} is slack, which is too near to tell."));
                }
            }
        }
        fewest
    }

    pub fn all(finding: Finding) -> Self {
        Self { licq: finding.clone(), mfcq: finding.clone(), crcq: finding, active: None }
    }

    fn of(subject: &Subject<'_>, site: &Site, sides: Vec<Side>, is_feasible: bool) -> Self {
        let all = Self::all;
        let is_affine = sides.iter().all(|side| subject.program.graph.affine(side.body).is_some());
        let mut found = match Active::new(subject, site, sides, is_feasible) {
            Ok(active) if active.sides.is_empty() => {
                Self { active: Some(active), ..all(Finding::holds(Basis::Proved, "Nothing is active.")) }
            }
            Ok(active) => {
                let unless_blurred = |finding: Finding| match finding.is_failure() && active.is_blurred {
                    true => Finding::unknown(format!(
                        "The point is too rough to tell. To within its error: {}",
                        finding.detail
                    )),
                    false => finding,
                };
                let [licq, mfcq, crcq] = [licq, mfcq, crcq].map(|judge| unless_blurred(judge(subject, site, &active)));
                Self { licq, mfcq, crcq, active: Some(active) }
            }
            Err(Obstacle::TooLarge) => all(Finding::unknown(TOO_LARGE)),
            Err(Obstacle::NoGradient(constraint)) => {
                let detail = format!("{} is active and has no gradient at the point.", subject.list(&[constraint]));
                all(subject.blaming(&[constraint], Finding::not_applicable(Basis::Numerical, detail)))
            }
        };
        if is_affine && found.crcq.basis != Basis::Proved {
            found.crcq = Finding::holds(Basis::Proved, "Every active constraint is affine, so no gradient changes.");
        }
        found
    }
}

fn licq(subject: &Subject<'_>, site: &Site, active: &Active) -> Finding {
    let Some(circuit) = active.circuits.first() else {
        return undecided(subject, active)
            .unwrap_or_else(|| Finding::holds(Basis::Numerical, "The active gradients are independent."));
    };
    let equation = dependence(subject, site, active, circuit);
    let others = match active.circuits.len() - 1 {
        0 => String::new(),
        1 => " There is one more dependence.".to_owned(),
        count => format!(" There are {count} more dependences."),
    };
    let (detail, advice) = match circuit.len() {
        1 => (
            format!("An active gradient vanishes: {equation}.{others}"),
            "Its multiplier is arbitrary, or does not exist. Rewrite it without the square or product that flattens it.",
        ),
        _ => (
            format!("The active gradients are dependent: {equation}.{others}"),
            "Their multipliers are not unique, so do not read them as prices. If one of them repeats the others, drop it.",
        ),
    };
    subject.blaming(&active.constraints(members(circuit)), Finding::fails(Basis::Numerical, detail).advising(advice))
}

/// MFCQ fails exactly when some dependence gives no inequality a negative weight.
fn mfcq(subject: &Subject<'_>, site: &Site, active: &Active) -> Finding {
    let is_equality = |member: &usize| active.sides[*member].is_equality;
    let mut equalities: Vec<usize> = active.circuits.iter().flat_map(members).filter(is_equality).collect();
    equalities.sort_unstable();
    equalities.dedup();
    let among_equalities = circuits_among(&active.gradients, &equalities);
    let is_one_signed = |circuit: &&NoisyRow| {
        let mut weights = circuit.iter().filter(|(member, _)| !is_equality(member)).map(|(_, weight)| weight);
        weights.clone().all(|weight| weight.value() > 0.0) || weights.all(|weight| weight.value() < 0.0)
    };
    let candidates = active.circuits.iter().chain(among_equalities.iter().flatten());
    // An equality that the others imply is a slip of the modeller's, while a bound that is pinned often is not.
    let mildness = |circuit: &&NoisyRow| (!members(circuit).all(|member| is_equality(&member)), circuit.len());
    if let Some(circuit) = candidates.filter(is_one_signed).min_by_key(mildness) {
        let equation = format!(": {}", dependence(subject, site, active, circuit));
        return blocked(
            subject,
            &active.constraints(members(circuit)),
            &equation,
            members(circuit).all(|member| is_equality(&member)),
        );
    }
    let doubt = undecided(subject, active)
        .or(among_equalities.is_none().then(|| Finding::unknown("The equalities are too nearly dependent to tell.")));
    doubt.unwrap_or_else(|| match active.circuits.len() {
        0 => Finding::holds(Basis::Numerical, "It follows from LICQ."),
        _ => entering_direction(subject, active),
    })
}

fn blocked(subject: &Subject<'_>, constraints: &[Constraint], equation: &str, are_equalities: bool) -> Finding {
    let (detail, advice) = match are_equalities {
        true => (
            format!("The equalities' gradients are dependent{equation}."),
            "Their multipliers can be arbitrarily large. Drop an equality that the others imply.",
        ),
        false => (
            format!("No direction leads strictly into {}{equation}.", subject.list(constraints)),
            "Their multipliers are unbounded or do not exist, and the smallest change of the data may leave no feasible point nearby. \
             Loosen one of them, or state what they pin down as an equality.",
        ),
    };
    subject.blaming(constraints, Finding::fails(Basis::Numerical, detail).advising(advice))
}

/// Slater's condition for the linearized sides. A direction is given by its slopes along the independent gradients,
/// which leaves out every side that is in no dependence, and every entry that is only noise.
fn entering_direction(subject: &Subject<'_>, active: &Active) -> Finding {
    let (mut program, mut slopes) = (Program::new(Vec::new()), FxHashMap::<usize, Expr>::default());
    let (mut independent, mut noise) = (Vec::new(), 0.0_f64);
    for circuit in &active.circuits {
        let mut terms = Vec::new();
        for &(member, weight) in &circuit[1..] {
            let slope = *slopes.entry(member).or_insert_with(|| {
                independent.push(member);
                let lower = if active.sides[member].is_equality { 0.0 } else { -1.0 };
                program.add_variable(Variable { lower, upper: 0.0, start: 0.5 * lower })
            });
            terms.push(slope.scaled(-weight.value()));
            noise = noise.max(weight.noise() / weight.value().abs());
        }
        let (body, is_equality) = (program.graph.sum(&terms, Span::NONE), active.sides[circuit[0].0].is_equality);
        program.add_row(if is_equality { 0.0 } else { f64::NEG_INFINITY }, body, 0.0);
    }
    let depth = deepest_point(&program, &program.start(), Goal::Strict, subject.allowance());
    if depth.is_interior && depth.margin > 10.0 * noise {
        return Finding::holds(
            Basis::Numerical,
            "A direction along the equalities leads strictly into every active inequality.",
        );
    }
    let Some(culprits) = blame(&program, &depth, Goal::Strict, subject.allowance()) else {
        return Finding::unknown("The best direction enters the active inequalities too slightly to tell.");
    };
    let member = |&culprit: &Constraint| match culprit {
        Constraint::Row(row) => active.circuits[row][0].0,
        Constraint::Lower(variable) | Constraint::Upper(variable) => independent[variable],
    };
    blocked(subject, &active.constraints(culprits.constraints.iter().map(member)), "", false)
}
