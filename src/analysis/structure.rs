//! The curvature of the objective and of each row, and the class that follows.

use super::subject::Subject;
use super::{Basis, Class, Finding, Shape};
use crate::graph::{Chord, Curvature, Curvatures, Degree, Evidence, NodeId};
use crate::instance::Constraint;

pub(super) struct Structure {
    pub class: Class,
    /// What the rows' part in the class rests on.
    pub basis: Basis,
    /// By row; `None` is the objective.
    pub curvature: Vec<(Option<usize>, Finding<Shape>)>,
}

impl Structure {
    pub fn new(subject: &Subject<'_>) -> Self {
        let mut curvatures = Curvatures::new(&subject.program.graph, &subject.limits.intervals);
        let judge = |(row, body)| (row, judge(subject, &mut curvatures, row, body));
        let curvature: Vec<_> = subject.functions().map(judge).collect();
        let rows = curvature.iter().filter(|(row, _)| row.is_some()).map(|(_, finding)| finding);
        let basis = rows.clone().map(|finding| finding.basis).max().unwrap_or(Basis::Proved);
        let class = match rows.map(|finding| finding.verdict).max() {
            _ if subject.functions().any(|(_, body)| subject.kinks[body.index()].is_some()) => Class::Nonsmooth,
            Some(Shape::Nonconvex | Shape::Unknown) => Class::General,
            Some(Shape::Convex) => Class::Convex,
            Some(Shape::Affine) | None => polyhedral_class(subject),
        };
        Self { class, basis, curvature }
    }

    pub fn rows_that_are(&self, shape: Shape) -> Vec<Constraint> {
        self.curvature
            .iter()
            .filter(|(_, finding)| finding.verdict == shape)
            .filter_map(|(row, _)| row.map(Constraint::Row))
            .collect()
    }

    /// Whether every local solution is a global one, by proof.
    pub fn is_convex_program(&self) -> bool {
        self.curvature.iter().all(|(_, finding)| finding.verdict <= Shape::Convex && finding.basis == Basis::Proved)
    }
}

fn polyhedral_class(subject: &Subject<'_>) -> Class {
    let class_of = |body: NodeId| match subject.program.graph.variables_of(body).len() {
        0 => Class::Free,
        1 => Class::Box,
        _ => Class::Linear,
    };
    subject.sides.iter().map(|side| class_of(side.body)).max().unwrap_or(Class::Free)
}

fn judge(subject: &Subject<'_>, curvatures: &mut Curvatures<'_>, row: Option<usize>, body: NodeId) -> Finding<Shape> {
    let signs: &[f64] = match row.map(|row| subject.program.rows[row]) {
        None if subject.program.maximize => &[-1.0],
        Some(row) if row.upper == f64::INFINITY => &[-1.0],
        Some(row) if row.lower > f64::NEG_INFINITY => &[1.0, -1.0],
        _ => &[1.0],
    };
    let word = if signs[0] > 0.0 { "convex" } else { "concave" };
    if subject.is_affine(body) || curvatures.of(body) == Curvature::Affine {
        let detail =
            if subject.degrees[body.index()] == Degree::Constant { "It is constant." } else { "It is affine." };
        return Finding::new(Shape::Affine, Basis::Proved, detail);
    }
    let mut is_settled = true;
    for &sign in signs {
        match sign {
            _ if curvatures.is_convex(body, sign) && signs.len() == 1 => {
                return Finding::new(Shape::Convex, Basis::Proved, format!("It is {word} over the bounds."));
            }
            _ if subject.deadline.check().is_err() => is_settled = false,
            _ => match curvatures.search_for_witness(body, sign) {
                Evidence::Nonconvex(chord) => return subject.blaming_function(row, refuted(subject, &chord, signs)),
                Evidence::Inconclusive => is_settled = false,
                Evidence::NoneFound => {}
            },
        }
    }
    match signs.len() {
        _ if !is_settled => Finding::new(
            Shape::Unknown,
            Basis::Numerical,
            "No rule settles it, and the search for a witness was inconclusive.",
        ),
        1 => Finding::new(
            Shape::Convex,
            Basis::Numerical,
            format!("No rule proves it {word}, but a search found no witness against that."),
        ),
        _ => Finding::new(
            Shape::Affine,
            Basis::Numerical,
            "No rule proves it affine, but a search found it bending nowhere.",
        ),
    }
}

fn refuted(subject: &Subject<'_>, Chord(ends): &Chord, signs: &[f64]) -> Finding<Shape> {
    let fault = match signs {
        [1.0] => "It is not convex",
        [_] => "It is not concave",
        _ => "It has two finite sides and is not affine",
    };
    let [first, second] = ends.each_ref().map(|end| subject.coordinates(end));
    Finding::new(Shape::Nonconvex, Basis::Proved, format!("{fault} between ({first}) and ({second})."))
}
