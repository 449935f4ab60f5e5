//! The cheap checks, for the lines that follow a solve that ended badly.

use super::feasibility::blockade;
use super::point::active::{Site, Standing, kinks_at};
use super::point::qualifications::Qualifications;
use super::propagation::refutation;
use super::subject::Subject;
use super::{Finding, Incidence};
use crate::graph::{Degree, Interval, Point, number};
use crate::instance::{Constraint, Instance};
use crate::monitor::Deadline;
use crate::solver::{Outcome, Status};

/// The checks may take a tenth of the solve's time, and this many seconds more.
const SECONDS: f64 = 0.5;
/// They cannot be stopped within a sweep of the graph, which takes about that long at this size.
const LARGEST_GRAPH: usize = 2_000_000;
/// An operand this near a singular value makes derivatives a million times their usual size.
const NEAR_SINGULAR: f64 = 1e-7;
/// Rows whose slopes differ by more than this factor leave few digits for the smaller.
const WIDEST_SPREAD: f64 = 1e10;

/// Sentences on what may have kept a solve from converging, the likeliest first. A status that explains itself has none.
pub(crate) fn likely_causes(instance: &Instance, outcome: &Outcome) -> Vec<String> {
    use Status::{AlmostSolved, IterationLimit, LocallyInfeasible, Stalled, TimeLimit};
    let is_unexplained =
        matches!(outcome.status, AlmostSolved | LocallyInfeasible | IterationLimit | TimeLimit | Stalled);
    if !is_unexplained || outcome.iterations == 0 || instance.program.graph.size() > LARGEST_GRAPH {
        return Vec::new();
    }
    let subject = Subject::new(instance, Deadline::new(Some(SECONDS + 0.1 * outcome.seconds), None));
    if outcome.status == LocallyInfeasible {
        let determined = Some(Incidence::new(&subject).determined).filter(Finding::is_failure);
        let found =
            determined.into_iter().chain(refutation(&subject).or_else(|| blockade(&subject, &outcome.solution.x)));
        let causes = Vec::from_iter(
            found.map(|Finding { detail, advice, .. }| format!("{detail} {}", advice.unwrap_or_default())),
        );
        if !causes.is_empty() {
            return causes;
        }
    }
    let site = Site::after(&subject, outcome);
    let (point, standing) = (Point::new(&instance.program.graph, &site.x), Standing::new(&subject, &site));
    let Qualifications { mfcq, crcq, .. } = Qualifications::new(&subject, &site, &standing);
    // Dependences that last, such as those of repeated linear rows, do not slow the method down.
    let qualification = crcq.is_failure().then_some(if mfcq.is_failure() { ("MFCQ", mfcq) } else { ("CRCQ", crcq) });
    let explained = |(name, Finding { detail, advice, .. }): (&str, Finding)| {
        format!("{name} fails here. {detail} {}", advice.unwrap_or_default())
    };
    [rough_place(&subject, &point), qualification.map(explained), uneven_rows(&subject, &site)]
        .into_iter()
        .flatten()
        .collect()
}

/// A kink or a singularity that the point stands on.
fn rough_place(subject: &Subject<'_>, point: &Point<'_>) -> Option<String> {
    let graph = &subject.program.graph;
    let has_kink = kinks_at(graph, point);
    let around = |id| {
        let value: f64 = point.value(id);
        Interval::new(value - NEAR_SINGULAR, value + NEAR_SINGULAR)
    };
    let (ranges, used) =
        (graph.ids().map(around).collect::<Vec<_>>(), graph.used_by(subject.functions().map(|(_, body)| body)));
    graph.ids().filter(|id| used[id.index()] && subject.degrees[id.index()] > Degree::Constant).find_map(|id| {
        if has_kink[id.index()] {
            return Some(format!("The point is on a kink of {}. State it with an extra variable and inequalities, or smooth it.", subject.formula(id)));
        }
        let (operand, value) = graph.singularity(id, &ranges).filter(|(operand, _)| subject.degrees[operand.index()] > Degree::Constant)?;
        let (formula, operand) = (subject.formula(id), subject.formula(operand));
        Some(format!("The derivatives of {formula} blow up at {operand} = {}, which the point has reached. Add a bound that keeps a little away from it.", number(value, 6)))
    })
}

fn uneven_rows(subject: &Subject<'_>, site: &Site) -> Option<String> {
    let rows = subject
        .sides
        .iter()
        .filter(|side| matches!(side.constraint, Constraint::Row(_)) && subject.program.as_bound(side.body).is_none());
    let slopes = rows.map(|side| (site.units.of(side), side.constraint));
    let (least, most) =
        (slopes.clone().min_by(|a, b| a.0.total_cmp(&b.0))?, slopes.max_by(|a, b| a.0.total_cmp(&b.0))?);
    (most.0 > WIDEST_SPREAD * least.0).then(|| {
        let [small, large] = [least.1, most.1].map(|constraint| subject.instance.constraint_name(constraint));
        format!(
            "The terms of {large} are {} times those of {small}. Choose units that bring them closer.",
            number(most.0 / least.0, 1)
        )
    })
}
