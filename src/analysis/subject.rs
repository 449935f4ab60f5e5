//! The model under examination, with what every check needs of it and the words for its parts.

use std::time::Instant;

use super::Finding;
use crate::graph::{Degree, Node, NodeId, Point, Unary, number};
use crate::instance::{Constraint, Instance, Program};
use crate::monitor::Deadline;
use crate::solver::conflict::{Limits, Side, Units};

/// A sentence names this many things. It groups more by family, and counts the families beyond the second number.
const MOST_NAMED: usize = 5;
const MOST_FAMILIES: usize = 10;
const LONGEST_FORMULA: usize = 60;
/// One auxiliary solve may take this share of the time that is left, so that the later checks get their turn.
const TIME_SHARE: f64 = 0.25;

pub(super) struct Subject<'a> {
    pub instance: &'a Instance,
    pub program: &'a Program,
    pub limits: Limits,
    pub sides: Vec<Side>,
    /// With fixed variables as constants.
    pub degrees: Vec<Degree>,
    /// For each node, a kink, jump or condition on a variable that lies under it.
    pub kinks: Vec<Option<NodeId>>,
    pub deadline: Deadline<'a>,
}

impl<'a> Subject<'a> {
    pub fn new(instance: &'a Instance, deadline: Deadline<'a>) -> Self {
        let (program, limits) = (&instance.program, Limits::new(&instance.program));
        let degrees =
            program.graph.degrees(|variable| limits.intervals[variable].low == limits.intervals[variable].high);
        let mut kinks = Vec::with_capacity(degrees.len());
        for id in program.graph.ids() {
            let switch = if let Node::Select { condition, .. } = program.graph.node(id) { condition } else { id };
            let mut kink = (program.graph.is_nonsmooth(id) && degrees[switch.index()] > Degree::Constant).then_some(id);
            program.graph.for_each_operand(id, |operand| kink = kink.or(kinks[operand.index()]));
            kinks.push(kink);
        }
        Self { instance, program, limits, sides: program.sides(), degrees, kinks, deadline }
    }

    /// The deadline of one auxiliary solve.
    pub fn allowance(&self) -> Deadline<'a> {
        self.share_of_time(TIME_SHARE)
    }

    pub fn share_of_time(&self, share: f64) -> Deadline<'a> {
        let now = Instant::now();
        Deadline {
            end: self.deadline.end.map(|end| now + end.saturating_duration_since(now).mul_f64(share)),
            ..self.deadline
        }
    }

    pub fn units(&self, x: &[f64]) -> Units {
        Units::new(self.program, &self.limits, x)
    }

    /// The largest violation of a side, in its own unit.
    pub fn violation<'s>(&self, sides: impl IntoIterator<Item = &'s Side>, x: &[f64]) -> f64 {
        let (point, units) = (Point::new(&self.program.graph, x), self.units(x));
        let graph = &self.program.graph;
        let has_underflown = |id| matches!(graph.node(id), Node::Unary(Unary::Exp, _)) && !point.value(id).is_normal();
        // An exponential that has only underflown to a bound of 0 has not reached it.
        let has_faded = |side: &Side| {
            side.bound == 0.0
                && side.excess(&point).abs() < f64::MIN_POSITIVE
                && graph.below(&[side.body]).into_iter().any(has_underflown)
        };
        sides
            .into_iter()
            .map(|side| if has_faded(side) { 1.0 } else { side.violation(&point) / units.of(side) })
            .fold(0.0, f64::max)
    }

    /// Whether a side helps to define the paper's set X: it is an inequality or a bound.
    pub fn is_in_x(&self, side: &Side) -> bool {
        !side.is_equality || self.program.as_bound(side.body).is_some()
    }

    pub fn is_affine(&self, body: NodeId) -> bool {
        self.degrees[body.index()] <= Degree::Affine
    }

    /// The objective, if there is one, and each row that restricts, which comes with its index.
    pub fn functions(&self) -> impl Iterator<Item = (Option<usize>, NodeId)> + '_ {
        let rows = self.program.rows.iter().enumerate().filter(|(_, row)| row.restricts());
        let objective = self.instance.objective.as_ref().map(|_| (None, self.program.objective));
        objective.into_iter().chain(rows.map(|(index, row)| (Some(index), row.body)))
    }

    pub fn function_name(&self, row: Option<usize>) -> &'a str {
        match (row, &self.instance.objective) {
            (Some(row), _) => self.instance.rows.name(row),
            (None, Some((name, _))) => name,
            (None, None) => "the objective",
        }
    }

    pub fn formula(&self, node: NodeId) -> String {
        self.instance.formula(node, LONGEST_FORMULA)
    }

    pub fn names(&self, constraints: &[Constraint]) -> Vec<String> {
        constraints.iter().map(|&constraint| self.instance.constraint_name(constraint)).collect()
    }

    pub fn list(&self, constraints: &[Constraint]) -> String {
        list(self.names(constraints))
    }

    /// A set that is too long to name in full begins with what people most often get wrong: inequalities, then bounds.
    pub fn by_suspicion(&self, constraints: &[Constraint]) -> Vec<Constraint> {
        let mut ordered = constraints.to_vec();
        if ordered.len() > MOST_NAMED {
            ordered.sort_by_key(|constraint| match *constraint {
                Constraint::Row(row) => 2 * u8::from(self.program.rows[row].is_equality()),
                Constraint::Lower(_) | Constraint::Upper(_) => 1,
            });
        }
        ordered
    }

    pub fn list_variables(&self, variables: &[usize]) -> String {
        list(variables.iter().map(|&variable| self.instance.variables.name(variable).to_owned()).collect())
    }

    /// `x = 1, y = 2.5`.
    pub fn coordinates(&self, values: &[(usize, f64)]) -> String {
        let pair = |&(variable, value): &(usize, f64)| {
            format!("{} = {}", self.instance.variables.name(variable), number(value, 4))
        };
        let shown: Vec<String> = values.iter().take(MOST_NAMED).map(pair).collect();
        shown.join(", ") + if values.len() > MOST_NAMED { ", ..." } else { "" }
    }

    pub fn blaming<V>(&self, constraints: &[Constraint], finding: Finding<V>) -> Finding<V> {
        let places = constraints.iter().map(|&constraint| self.instance.constraint_span(constraint)).collect();
        Finding { constraints: self.names(constraints), places, ..finding }
    }

    /// Blames a row, or points at the objective.
    pub fn blaming_function<V>(&self, row: Option<usize>, finding: Finding<V>) -> Finding<V> {
        match row {
            Some(row) => self.blaming(&[Constraint::Row(row)], finding),
            None => Finding { places: self.instance.objective.iter().map(|(_, span)| *span).collect(), ..finding },
        }
    }
}

/// `a`, `a and b`, `a, b and c`, or `a, b, c, d and 7 more`.
pub(super) fn list(mut names: Vec<String>) -> String {
    if names.len() > MOST_NAMED {
        names = by_family(names);
    }
    if names.len() > MOST_FAMILIES {
        let rest = names.split_off(MOST_FAMILIES - 1).len();
        names.push(format!("{rest} more"));
    }
    match names.pop() {
        Some(last) if !names.is_empty() => format!("{} and {last}", names.join(", ")),
        last => last.unwrap_or_default(),
    }
}

/// Each family of several entries as its count, after the names that stand alone, since those are the odd ones out.
fn by_family(names: Vec<String>) -> Vec<String> {
    let mut families = indexmap::IndexMap::<String, Vec<String>>::new();
    names
        .into_iter()
        .for_each(|name| families.entry(name.split('[').next().unwrap_or_default().to_owned()).or_default().push(name));
    families.sort_by_key(|_, entries| entries.len());
    let shown = |(stem, mut entries): (String, Vec<String>)| match entries.len() {
        1 => entries.swap_remove(0),
        count => format!("{count} of {stem} (from {})", entries[0]),
    };
    families.into_iter().map(shown).collect()
}
