//! A model with its data filled in: numbered variables and rows over one graph, and the way back to their names.

mod parametric;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use parametric::{Parametric, Sensitive, Side};

use crate::graph::{Degree, Expr, Graph, Interval, NodeId};
use crate::source::{Error, Result, Sources, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Variable {
    /// A fixed variable has equal bounds.
    pub lower: f64,
    pub upper: f64,
    /// As written: 0 if unset, and possibly outside the bounds.
    pub start: f64,
}

impl Variable {
    pub const FREE: Variable = Variable { lower: f64::NEG_INFINITY, upper: f64::INFINITY, start: 0.0 };

    pub fn is_fixed(&self) -> bool {
        self.lower == self.upper
    }
}

/// `lower <= body <= upper`, with the body and the bounds as the user wrote them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Row {
    pub body: NodeId,
    pub lower: f64,
    pub upper: f64,
}

impl Row {
    pub fn is_equality(&self) -> bool {
        self.lower == self.upper
    }

    /// Whether it has a finite side.
    pub fn restricts(&self) -> bool {
        self.lower > f64::NEG_INFINITY || self.upper < f64::INFINITY
    }
}

/// An optimization problem without names. The solver and the analyzer also pose their own questions as these.
#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub graph: Graph,
    /// One for each of the graph's variables.
    pub variables: Vec<Variable>,
    /// As written, not negated for `maximize`.
    pub objective: NodeId,
    pub maximize: bool,
    pub rows: Vec<Row>,
}

impl Program {
    /// These variables, with no rows and an objective of 0.
    pub fn new(variables: Vec<Variable>) -> Self {
        let mut graph = Graph::new(variables.len());
        let objective = graph.node_of(Expr::constant(0.0), Span::NONE);
        Self { graph, variables, objective, maximize: false, rows: Vec::new() }
    }

    pub fn add_variable(&mut self, variable: Variable) -> Expr {
        self.variables.push(variable);
        self.graph.add_variable()
    }

    pub fn add_row(&mut self, lower: f64, body: Expr, upper: f64) {
        // A multiple of a short sum becomes one sum, in which presolve can see a bound.
        let body = if body.coefficient == 1.0 { body } else { self.graph.sum(&[body], Span::NONE) };
        let body = self.graph.node_of(body, Span::NONE);
        self.rows.push(Row { body, lower, upper });
    }

    pub fn set_objective(&mut self, objective: Expr) {
        self.objective = self.graph.node_of(objective, Span::NONE);
    }

    /// The factor that turns the objective into one to minimize.
    pub fn sense(&self) -> f64 {
        if self.maximize { -1.0 } else { 1.0 }
    }

    /// The objective, then each row's body.
    pub fn roots(&self) -> impl Iterator<Item = NodeId> + '_ {
        std::iter::once(self.objective).chain(self.rows.iter().map(|row| row.body))
    }

    pub fn start(&self) -> Vec<f64> {
        self.variables.iter().map(|variable| variable.start).collect()
    }

    /// A point of the first variables, with the others, which are hidden ones, at their starts.
    pub fn completed(&self, x: &[f64]) -> Vec<f64> {
        x.iter().copied().chain(self.variables[x.len()..].iter().map(|hidden| hidden.start)).collect()
    }

    /// Whether all rows are affine, and whether the objective is.
    pub fn affine_parts(&self) -> (bool, bool) {
        let degrees = self.graph.degrees(|variable| self.variables[variable].is_fixed());
        let is_affine = |root: NodeId| matches!(degrees[root.index()], Degree::Constant | Degree::Affine);
        (self.rows.iter().all(|row| is_affine(row.body)), is_affine(self.objective))
    }

    /// The declared bounds of each variable.
    pub fn bounds(&self) -> Vec<Interval> {
        self.variables.iter().map(|variable| Interval::new(variable.lower, variable.upper)).collect()
    }

    /// The last step of building: gathers affine and quadratic parts and drops unused nodes. Node ids change.
    pub fn finish(&mut self) {
        let mut roots: Vec<NodeId> = self.roots().collect();
        roots.iter_mut().for_each(|root| *root = self.graph.collect(*root));
        self.graph.compact(&mut roots);
        self.objective = roots[0];
        self.rows.iter_mut().zip(&roots[1..]).for_each(|(row, &body)| row.body = body);
    }
}

/// The names of variables or rows as AMPL prints them, each with the place of its declaration.
#[derive(Clone, Debug, Default)]
pub(crate) struct Labels(Arc<Listing>);

#[derive(Clone, Debug, Default)]
struct Listing {
    text: String,
    ends: Vec<usize>,
    /// The first label of each run that shares a place.
    spans: Vec<(usize, Span)>,
}

impl Labels {
    pub fn push(&mut self, name: &str, span: Span) {
        let Listing { text, ends, spans } = Arc::make_mut(&mut self.0);
        if spans.last().is_none_or(|last| last.1 != span) {
            spans.push((ends.len(), span));
        }
        text.push_str(name);
        ends.push(text.len());
    }

    pub fn name(&self, index: usize) -> &str {
        let Listing { text, ends, .. } = &*self.0;
        &text[index.checked_sub(1).map_or(0, |previous| ends[previous])..ends[index]]
    }

    pub fn span(&self, index: usize) -> Span {
        self.0.spans[self.0.spans.partition_point(|&(first, _)| first <= index) - 1].1
    }

    /// The runs of entries that share a name before their subscripts.
    pub fn families(&self) -> Vec<(&str, Range<usize>)> {
        let mut families: Vec<(&str, Range<usize>)> = Vec::new();
        for (at, name) in self.names().enumerate() {
            let stem = name.split_once('[').map_or(name, |(stem, _)| stem);
            match families.last_mut() {
                Some((last, entries)) if *last == stem => entries.end = at + 1,
                _ => families.push((stem, at..at + 1)),
            }
        }
        families
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        (0..self.0.ends.len()).map(|index| self.name(index))
    }
}

/// A row or a declared bound: something that a conflict or a finding can blame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Constraint {
    Row(usize),
    Lower(usize),
    Upper(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct Instance {
    pub program: Program,
    /// Every declared variable is here, used or not. Defined variables are substituted, and dropped rows left out.
    pub variables: Labels,
    pub rows: Labels,
    /// The objective's name and place, if the model has one.
    pub objective: Option<(String, Span)>,
    /// The rows that were written with `complements`.
    pub pairs: Vec<usize>,
    /// A first guess of each row's dual, with the signs of [`Solution::duals`]; empty if there is none.
    pub start_duals: Vec<f64>,
    /// The variables that must be whole numbers, and are not fixed.
    pub integers: Vec<usize>,
    pub suffixes: Vec<SuffixValues>,
    pub sources: Sources,
    /// A line for each table that was read, and warnings about the files.
    pub tables_read: Vec<String>,
    pub warnings: Vec<String>,
}

/// The numbers that a model or a solver attaches to variables or rows under a name.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SuffixValues {
    pub name: String,
    pub owner: Owner,
    pub values: Vec<(usize, f64)>,
}

/// In the order of the `.nl` format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    Variable,
    Row,
    Objective,
    Problem,
}

impl Owner {
    pub const ALL: [Self; 4] = [Self::Variable, Self::Row, Self::Objective, Self::Problem];
}

impl Instance {
    pub fn new(program: Program, variables: Labels, rows: Labels, objective: Option<(String, Span)>) -> Self {
        let (pairs, start_duals, integers, suffixes, sources, tables_read, warnings) = Default::default();
        Self {
            program,
            variables,
            rows,
            objective,
            pairs,
            start_duals,
            integers,
            suffixes,
            sources,
            tables_read,
            warnings,
        }
    }

    pub fn suffix(&self, name: &str, owner: Owner) -> &[(usize, f64)] {
        self.suffixes.iter().find(|own| own.name == name && own.owner == owner).map_or(&[], |own| &own.values)
    }

    /// Everything here but the hand-over to another solver takes continuous models alone.
    pub fn require_continuous(&self) -> Result<()> {
        let in_a_set =
            self.suffix("sosno", Owner::Variable).first().map(|&(at, _)| (at, "belongs to a special ordered set"));
        let Some((at, what)) = self.integers.first().map(|&at| (at, "is an integer variable")).or(in_a_set) else {
            return Ok(());
        };
        let (name, span) = (self.variables.name(at), self.variables.span(at));
        let name = if span == Span::NONE { name } else { name.split('[').next().unwrap_or(name) };
        Err(Error::at(span, format!("{name} {what}, and proxal solves continuous models"))
            .with_help("--solver PROGRAM hands it to a solver such as scip, and --relax-integers (as a solver option, relax_integers=1) allows fractions")
            .located(&self.sources))
    }

    /// `budget`, `x[3].lb` or `x[3].ub`.
    pub fn constraint_name(&self, constraint: Constraint) -> String {
        match constraint {
            Constraint::Row(row) => self.rows.name(row).to_owned(),
            Constraint::Lower(variable) => format!("{}.lb", self.variables.name(variable)),
            Constraint::Upper(variable) => format!("{}.ub", self.variables.name(variable)),
        }
    }

    pub fn constraint_span(&self, constraint: Constraint) -> Span {
        match constraint {
            Constraint::Row(row) => self.rows.span(row),
            Constraint::Lower(variable) | Constraint::Upper(variable) => self.variables.span(variable),
        }
    }

    /// An expression in the model's names, cut short after about `longest` characters.
    pub fn formula(&self, node: NodeId, longest: usize) -> String {
        self.program.graph.formula(node, &|variable| self.variables.name(variable), longest)
    }
}

/// A point with its multipliers, in the model's own sense and units:
/// `grad objective = sum of dual * grad body + reduced costs` at a solution.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Solution {
    pub objective: f64,
    pub x: Vec<f64>,
    pub reduced_costs: Vec<f64>,
    pub bodies: Vec<f64>,
    /// The change of the optimal objective per unit increase of each row's bound.
    pub duals: Vec<f64>,
}
