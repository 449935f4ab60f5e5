//! A proof of infeasibility that needs no convexity: each row narrows the ranges of its variables, until one cannot hold.

use super::enclosure::Enclosure;
use super::subject::Subject;
use super::{Basis, Finding};
use crate::graph::{Interval, Node, NodeId, number};
use crate::instance::Constraint;

const MOST_PASSES: usize = 40;
/// A range counts as narrowed if an end moves by this share of its size.
const NOTABLE: f64 = 1e-3;
/// A row cannot hold if it misses by this share of the ends that meet in it, which is far more than their rounding.
const CLEARLY: f64 = 1e-7;
/// Each member of a conflict is left out in turn, if there are no more than this.
const MOST_FILTERED: usize = 150;
const MOST_LINKS_SHOWN: usize = 6;

/// A row has narrowed a variable's range.
struct Link {
    row: usize,
    variable: usize,
    range: Interval,
}

/// The links that lead to a row which cannot hold, and the range of its body.
struct Chain {
    links: Vec<Link>,
    row: usize,
    body: Interval,
}

pub(super) fn refutation(subject: &Subject<'_>) -> Option<Finding> {
    let mut kept = subject.program.constraints();
    let mut chain = propagate(subject, &kept)?;
    let mut rows: Vec<usize> = chain.links.iter().map(|link| link.row).chain([chain.row]).collect();
    rows.sort_unstable();
    let is_held = subject.program.graph.used_by(rows.iter().map(|&row| subject.program.rows[row].body));
    kept.retain(|constraint| match *constraint {
        Constraint::Row(row) => rows.binary_search(&row).is_ok(),
        Constraint::Lower(at) | Constraint::Upper(at) => is_held[subject.program.graph.variable(at).node.index()],
    });
    for at in (0..kept.len()).rev().take(MOST_FILTERED) {
        let without = [&kept[..at], &kept[at + 1..]].concat();
        if let Some(shorter) = propagate(subject, &without) {
            (kept, chain) = (without, shorter);
        }
    }
    let instance = subject.instance;
    let step = |link: &Link| {
        format!(
            "{} gives {} {}",
            instance.rows.name(link.row),
            instance.variables.name(link.variable),
            within(link.range)
        )
    };
    let mut steps: Vec<String> = chain.links.iter().map(step).collect();
    if steps.len() > MOST_LINKS_SHOWN {
        steps.splice(MOST_LINKS_SHOWN / 2..steps.len() - MOST_LINKS_SHOWN / 2, ["...".to_owned()]);
    }
    let (row, name) = (subject.program.rows[chain.row], instance.rows.name(chain.row));
    steps.push(format!(
        "the body of {name} is {}, but must be {}",
        within(chain.body),
        within(Interval::new(row.lower, row.upper))
    ));
    let kept = subject.by_suspicion(&kept);
    let detail = format!("{} cannot hold together. Within the bounds, {}.", subject.list(&kept), steps.join("; "));
    let advice = "No start or option can help. Check their data, or loosen or drop one of them.";
    Some(subject.blaming(&kept, Finding::fails(Basis::Proved, detail).advising(advice)))
}

fn within(Interval { low, high }: Interval) -> String {
    match ([low, high].map(|end| number(end, 5)), low.is_finite(), high.is_finite()) {
        ([low, high], ..) if low == high => low,
        ([low, high], true, true) => format!("in [{low}, {high}]"),
        ([low, _], true, _) => format!("at least {low}"),
        ([_, high], ..) => format!("at most {high}"),
    }
}

fn propagate(subject: &Subject<'_>, constraints: &[Constraint]) -> Option<Chain> {
    let (program, graph) = (subject.program, &subject.program.graph);
    let mut state = Enclosure {
        bounds: vec![Interval::WHOLE; program.variables.len()],
        ranges: vec![Interval::WHOLE; graph.node_count()],
    };
    let mut rows: Vec<(usize, Vec<NodeId>)> = Vec::new();
    for &constraint in constraints {
        match constraint {
            Constraint::Lower(at) => state.bounds[at].low = program.variables[at].lower,
            Constraint::Upper(at) => state.bounds[at].high = program.variables[at].upper,
            Constraint::Row(row) => rows.push((row, graph.below(&[program.rows[row].body]))),
        }
    }
    // A branch that is not taken need not be defined, so its domain says nothing.
    rows.retain(|(_, nodes)| !nodes.iter().any(|&id| matches!(graph.node(id), Node::Select { .. })));
    let mut links = Vec::new();
    for _ in 0..MOST_PASSES {
        let before = links.len();
        for (index, nodes) in &rows {
            subject.deadline.check().ok()?;
            let (row, allowed) =
                (program.rows[*index], Interval::new(program.rows[*index].lower, program.rows[*index].upper));
            nodes.iter().for_each(|&id| state.ranges[id.index()] = graph.range_of(id, &state.bounds, &state.ranges));
            let body = state.ranges[row.body.index()];
            let terms = graph
                .terms(graph.expr_of(row.body))
                .1
                .into_iter()
                .map(|term| state.ranges[term.node.index()].scaled(term.coefficient));
            let ends = terms.chain([allowed]).flat_map(|range| [range.low, range.high]).filter(|end| end.is_finite());
            if !body.is_empty()
                && (body.low - row.upper).max(row.lower - body.high) > CLEARLY * ends.map(f64::abs).sum::<f64>()
            {
                return Some(Chain { links: needed(subject, links, *index), row: *index, body });
            }
            state.narrow(row.body, allowed);
            nodes.iter().rev().for_each(|&id| state.pass_down(graph, id));
            for (variable, range) in
                nodes.iter().filter_map(|&id| Some((graph.as_variable(id)?, state.ranges[id.index()])))
            {
                let old = state.bounds[variable];
                let has_moved = |old: f64, new: f64| {
                    old != new && (old.is_infinite() || (old - new).abs() > NOTABLE * old.abs().max(new.abs()))
                };
                if !range.is_empty() && (has_moved(old.low, range.low) || has_moved(old.high, range.high)) {
                    state.bounds[variable] = range;
                    links.push(Link { row: *index, variable, range });
                }
            }
        }
        (links.len() > before).then_some(())?;
    }
    None
}

/// The links that the last row rests on.
fn needed(subject: &Subject<'_>, links: Vec<Link>, last: usize) -> Vec<Link> {
    let held = |row: usize| subject.program.graph.variables_of(subject.program.rows[row].body);
    let (mut wanted, mut kept) = (rustc_hash::FxHashSet::from_iter(held(last)), Vec::new());
    for link in links.into_iter().rev() {
        if wanted.contains(&link.variable) {
            wanted.extend(held(link.row));
            kept.push(link);
        }
    }
    kept.reverse();
    kept
}
