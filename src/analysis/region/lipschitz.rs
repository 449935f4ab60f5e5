//! Whether the objective and the rows have Lipschitz gradients on X.

use super::blowup::Search;
use super::compact::{Region, optimize_over_x};
use super::growth::growths;
use crate::analysis::subject::{Subject, list};
use crate::analysis::{Basis, Finding};
use crate::graph::{Interval, NodeId, Point};

/// Each operand whose range is found by optimization costs a solve.
const MOST_OPERANDS: usize = 40;
/// An operand that stays this far from a singular value does so by more than the error of that solve.
const CLEARANCE: f64 = 1e-6;

pub(in crate::analysis) fn lipschitz(subject: &Subject<'_>, region: &mut Region) -> Finding {
    if without_bound(subject, region, false).is_empty() {
        return Finding::holds(Basis::Proved, "Every second derivative is bounded there.");
    }
    let is_compact = region.compact.is_met();
    if without_bound(subject, region, is_compact).is_empty() {
        return Finding::holds(region.compact.basis, "Every function is smooth there, and the set is compact.");
    }
    keep_operands_clear(subject, region);
    let open = without_bound(subject, region, is_compact);
    if open.is_empty() {
        return Finding::holds(Basis::Numerical, "The rows keep every function away from its singular points.");
    }
    let failure = region.member.as_ref().and_then(|member| {
        let search = Search { subject, region, member, open: &open };
        search.along_rays().or_else(|| search.near_singularities())
    });
    failure.unwrap_or_else(|| {
        let names = list(open.iter().map(|&(row, _)| subject.function_name(row).to_owned()).collect());
        Finding::unknown(format!(
            "No bound on the second derivatives of {names} was found, nor a place where they blow up."
        ))
    })
}

/// The functions whose second derivatives the ranges do not bound.
fn without_bound(subject: &Subject<'_>, region: &Region, is_compact: bool) -> Vec<(Option<usize>, NodeId)> {
    let growths = growths(&subject.program.graph, &subject.degrees, &region.enclosure.ranges, is_compact);
    subject.functions().filter(|(_, body)| !growths[body.index()].bend).collect()
}

/// Narrows the ranges of affine operands that only seem to reach a singular value, by optimizing over the convex rows.
fn keep_operands_clear(subject: &Subject<'_>, region: &mut Region) -> Option<()> {
    let (graph, member) = (&subject.program.graph, region.member.as_ref()?);
    let here = Point::new(graph, member);
    let singular = graph.ids().filter_map(|id| graph.singularity(id, &region.enclosure.ranges));
    let mut operands: Vec<(NodeId, f64)> = singular.filter(|&(operand, _)| subject.is_affine(operand)).collect();
    operands.sort_by_key(|&(operand, _)| operand);
    operands.dedup();
    for &(operand, value) in operands.iter().take_while(|_| operands.len() <= MOST_OPERANDS) {
        let side = (here.value(operand) - value).signum();
        let (status, x) =
            optimize_over_x(subject, member, |row| region.is_convex[row], |_| graph.expr_of(operand).scaled(side));
        let clearance = side * (Point::new(graph, &x).value(operand) - value);
        if !(status.is_success() && clearance > CLEARANCE) {
            break;
        }
        let beyond = Interval::new(0.5 * clearance, f64::INFINITY).scaled(side) + Interval::point(value);
        region.enclosure.narrow(operand, beyond);
    }
    region.enclosure.pass_up(graph);
    Some(())
}
