//! Whether a model is of the theorem's class, and which of its rows are `Ax = b` and which make up X.

use crate::graph::{Curvatures, Degree, Graph, NodeId};
use crate::instance::{Instance, Row};
use crate::methods::Method;
use crate::problem::Problem;
use crate::source::{Error, Span};

/// The rows of a presolved program, by their part in the paper's problem.
#[derive(Default)]
pub(super) struct Class {
    pub equalities: Vec<usize>,
    pub inequalities: Vec<usize>,
    /// Inequalities whose convexity was neither proved nor refuted.
    unproved: Vec<usize>,
}

/// What puts a model outside the class.
pub(super) struct Refusal {
    span: Span,
    /// A clause that names the row.
    reason: String,
    label: &'static str,
}

impl Refusal {
    fn of_method(self, method: Method) -> Error {
        Error::at(self.span, format!("{method} cannot solve this model: {}", self.reason))
            .with_label(self.label)
            .with_help(
                "the paper's methods take a smooth objective, linear equalities and smooth convex inequalities; \
             the default method, `auto`, takes any model",
            )
    }

    pub fn of_projection(self) -> Error {
        Error::at(self.span, format!("this model has no convex set X: {}", self.reason))
            .with_label(self.label)
            .with_help("X is made of the bounds and of smooth convex inequalities, and all equalities must be linear")
    }
}

impl Class {
    pub fn of(instance: &Instance, problem: &Problem<'_>) -> Result<Self, Refusal> {
        let (program, mut class) = (&*problem.program, Self::default());
        let (graph, bounds) = (&program.graph, program.bounds());
        let (degrees, kinks) = (graph.degrees(|_| false), first_kinks(graph));
        let mut curvatures = Curvatures::new(graph, &bounds);
        for (index, row) in program.rows.iter().enumerate() {
            let written = problem.kept_rows[index];
            let refuse = |span: Span, fault: &str, label| {
                let span = if span == Span::NONE { instance.rows.span(written) } else { span };
                Err(Refusal { span, reason: format!("{} {fault}", instance.rows.name(written)), label })
            };
            if degrees[row.body.index()] <= Degree::Affine {
                (if row.is_equality() { &mut class.equalities } else { &mut class.inequalities }).push(index);
                continue;
            }
            if let Some(kink) = kinks[row.body.index()] {
                return refuse(graph.span(kink), "is not smooth", "a kink or a jump");
            }
            let Some(side) = only_side(row) else {
                let fault =
                    if row.is_equality() { "is a nonlinear equality" } else { "is nonlinear and has two sides" };
                return refuse(Span::NONE, fault, "not a convex set");
            };
            if !curvatures.is_convex(row.body, side) {
                if curvatures.search_for_witness(row.body, side).is_some() {
                    let wanted = if side > 0.0 {
                        "its body would have to be convex"
                    } else {
                        "its body would have to be concave"
                    };
                    return refuse(Span::NONE, "is not a convex constraint", wanted);
                }
                class.unproved.push(index);
            }
            class.inequalities.push(index);
        }
        Ok(class)
    }

    /// A sentence about the rows that are taken to be convex without a proof.
    pub fn doubt(&self, instance: &Instance, problem: &Problem<'_>) -> Option<String> {
        let rows = name_rows(instance, self.unproved.iter().map(|&row| problem.kept_rows[row]));
        (!self.unproved.is_empty())
            .then(|| format!("Theorem 1 needs {rows} to be convex, which was neither proved nor refuted."))
    }
}

/// The class of a model that `method` is to solve, whose objective must be smooth too.
pub(super) fn of_whole_model(instance: &Instance, problem: &Problem<'_>, method: Method) -> Result<Class, Error> {
    let class = Class::of(instance, problem).and_then(|class| check_objective(instance, problem).map(|()| class));
    class.map_err(|refusal| refusal.of_method(method))
}

fn check_objective(instance: &Instance, problem: &Problem<'_>) -> Result<(), Refusal> {
    let graph = &problem.program.graph;
    let Some(kink) = first_kinks(graph)[problem.program.objective.index()] else { return Ok(()) };
    let (name, declared) = instance.objective.as_ref().map_or(("", Span::NONE), |(name, span)| (name.as_str(), *span));
    let span = if graph.span(kink) == Span::NONE { declared } else { graph.span(kink) };
    Err(Refusal { span, reason: format!("the objective {name} is not smooth"), label: "a kink or a jump" })
}

/// 1 for a row with an upper side alone, and -1 for one with a lower side alone.
fn only_side(row: &Row) -> Option<f64> {
    match (row.lower.is_finite(), row.upper.is_finite()) {
        (true, true) => None,
        (true, false) => Some(-1.0),
        (false, _) => Some(if row.upper.is_finite() { 1.0 } else { -1.0 }),
    }
}

/// For each node, a nonsmooth one at or below it.
fn first_kinks(graph: &Graph) -> Vec<Option<NodeId>> {
    let mut kinks: Vec<Option<NodeId>> = Vec::with_capacity(graph.node_count());
    for id in graph.ids() {
        let mut kink = graph.is_nonsmooth(id).then_some(id);
        graph.for_each_operand(id, |operand| kink = kink.or(kinks[operand.index()]));
        kinks.push(kink);
    }
    kinks
}

/// `a`, `a and b`, or `a, b and 7 more rows`.
pub(super) fn name_rows(instance: &Instance, mut rows: impl ExactSizeIterator<Item = usize>) -> String {
    let (count, mut next) = (rows.len(), || rows.next().map_or("", |row| instance.rows.name(row)));
    match count {
        0 | 1 => next().to_owned(),
        2 => format!("{} and {}", next(), next()),
        3 => format!("{}, {} and {}", next(), next(), next()),
        _ => format!("{}, {} and {} more rows", next(), next(), count - 2),
    }
}
