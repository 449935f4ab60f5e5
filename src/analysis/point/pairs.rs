//! The qualification and the kinds of stationarity that suit complementarity, under which the plain ones always fail.
//!
//! Each is a plain test on a smooth program, in which the members that vanish at the point are rows of their own.

use serde::Serialize;

use super::active::{Site, Standing};
use super::multipliers::Multipliers;
use super::qualifications::Qualifications;
use crate::analysis::Finding;
use crate::analysis::subject::Subject;
use crate::graph::{NodeId, Point};
use crate::instance::{Instance, Row};

const INFINITY: f64 = f64::INFINITY;
/// A member is 0 if it is within this share of its size.
const VANISHED: f64 = 1e-6;
/// Each combination of signs costs a fit of the multipliers.
const MOST_COMBINATIONS: usize = 256;

/// What the multipliers can be at the pairs whose members both vanish, from the strongest kind to none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stationarity {
    /// Both are at least 0.
    Strong,
    /// Both are positive, or one is 0.
    Mordukhovich,
    /// They have the same sign.
    Clarke,
    /// They are any numbers.
    Weak,
    /// There are no multipliers.
    None,
}

/// The bounds of two members that both vanish, which allow their multipliers the signs in question.
type Signs = [(f64, f64); 2];
const ANY: (f64, f64) = (0.0, 0.0);
const POSITIVE: (f64, f64) = (0.0, INFINITY);
const NEGATIVE: (f64, f64) = (-INFINITY, 0.0);
const ZERO: (f64, f64) = (-INFINITY, INFINITY);

/// A pair's row, with each member that vanishes and the sign that makes it at least 0.
type Vanishing = (usize, Vec<(NodeId, f64)>);

/// MPCC-LICQ, and the stationarity unless there are too many combinations to tell. `None` for a model without pairs.
pub(in crate::analysis) fn judge(subject: &Subject<'_>, site: &Site) -> Option<(Finding, Option<Stationarity>)> {
    let (program, mut point) = (subject.program, Point::new(&subject.program.graph, &site.x));
    let mut vanishing: Vec<Vanishing> = Vec::new();
    for &row in &subject.instance.pairs {
        let Some(pair) = program.graph.pair(program.rows[row].body) else { continue };
        let mut vanishes = |member: NodeId| {
            let size: f64 =
                point.gradient(member).iter().map(|&(at, slope)| slope.abs() * site.units.variables[at]).sum();
            point.value(member).abs() <= VANISHED * size
        };
        let below = pair.below.map(|(below, _)| below).filter(|&below| vanishes(below));
        let members = below.map_or([(pair.above, 1.0), (pair.other, 1.0)], |below| [(below, -1.0), (pair.other, -1.0)]);
        vanishing.push((row, members.into_iter().filter(|&(member, _)| vanishes(member)).collect()));
    }
    (!vanishing.is_empty()).then_some(())?;
    let examine = |signs: &dyn Fn(usize) -> Signs| {
        let instance = smooth_form(subject.instance, &vanishing, signs);
        let smooth = Subject::new(&instance, subject.deadline);
        let site = Site::computed(&smooth, site.x.clone());
        let standing = Standing::new(&smooth, &site);
        let Qualifications { licq, active, .. } = Qualifications::new(&smooth, &site, &standing);
        let is_feasible = standing.violated.is_empty() && vanishing.iter().all(|(_, members)| !members.is_empty());
        (licq, active.map(|active| is_feasible && Multipliers::new(&smooth, &site, &active).is_some()))
    };
    let (licq, is_weak) = examine(&|_| [ANY; 2]);
    let both = vanishing.iter().filter(|(_, members)| members.len() == 2).count();
    // Whether some choice among these, for each pair, has multipliers.
    let admits = |choices: &[Signs]| {
        let all = choices.len().checked_pow(both as u32).unwrap_or(usize::MAX);
        for combination in 0..all.min(MOST_COMBINATIONS) {
            subject.deadline.check().ok()?;
            let digit =
                |at: usize| choices.len().checked_pow(at as u32).map_or(0, |unit| combination / unit % choices.len());
            if examine(&|at| choices[digit(at)]).1? {
                return Some(true);
            }
        }
        (all <= MOST_COMBINATIONS).then_some(false)
    };
    let kinds: [(Stationarity, &[Signs]); 3] = [
        (Stationarity::Strong, &[[POSITIVE; 2]]),
        (Stationarity::Mordukhovich, &[[POSITIVE; 2], [ANY, ZERO], [ZERO, ANY]]),
        (Stationarity::Clarke, &[[POSITIVE; 2], [NEGATIVE; 2]]),
    ];
    let strongest = || {
        for (kind, choices) in kinds {
            if admits(choices)? {
                return Some(kind);
            }
        }
        Some(Stationarity::Weak)
    };
    Some((licq, is_weak.and_then(|is_weak| if is_weak { strongest() } else { Some(Stationarity::None) })))
}

/// `signs` gives those of each pair whose members both vanish, by its place among such pairs.
fn smooth_form(source: &Instance, vanishing: &[Vanishing], signs: &dyn Fn(usize) -> Signs) -> Instance {
    let (mut instance, mut doubles) = (source.clone(), 0..);
    for (row, members) in vanishing {
        let bounds = if members.len() == 2 { signs(doubles.next().unwrap_or_default()) } else { [ANY; 2] };
        instance.program.rows[*row] = Row { body: NodeId::ONE, lower: -INFINITY, upper: INFINITY };
        for (&(member, sign), (lower, upper)) in members.iter().zip(bounds) {
            // A declared bound that only repeats the member is not one more constraint.
            if let Some((at, slope, offset)) = bound_stated_by(source, member) {
                let variable = &mut instance.program.variables[at];
                let (end, none) =
                    if sign * slope > 0.0 { (&mut variable.lower, -INFINITY) } else { (&mut variable.upper, INFINITY) };
                *end = if *end == -offset / slope && !source.program.variables[at].is_fixed() { none } else { *end };
            }
            instance.program.add_row(lower, source.program.graph.expr_of(member).scaled(sign), upper);
            instance.rows.push(source.rows.name(*row), source.rows.span(*row));
        }
    }
    instance
}

/// The variable of a member that is `slope * variable + offset`, with those two.
fn bound_stated_by(instance: &Instance, member: NodeId) -> Option<(usize, f64, f64)> {
    let affine = instance.program.graph.affine(member)?;
    if let [(variable, slope)] = affine.linear[..] { Some((variable, slope, affine.constant)) } else { None }
}
