//! The curvature of the objective and of each row, and the class that follows.

use super::subject::Subject;
use super::{Basis, Class, Finding, Shape};
use crate::graph::{Chord, Curvature, Curvatures, Degree, NodeId};
use crate::instance::Constraint;

pub(super) struct Structure {
    pub class: Class,
    /// By row; `None` is the objective.
    pub curvature: Vec<(Option<usize>, Finding<Shape>)>,
}

impl Structure {
    pub fn new(subject: &Subject<'_>) -> Self {
        let mut curvatures = Curvatures::new(&subject.program.graph, &subject.limits.intervals);
        let judge = |(row, body)| (row, judge(subject, &mut curvatures, row, body));
        let curvature: Vec<_> = subject.functions().map(judge).collect();
        let rows = curvature.iter().filter(|(row, _)| row.is_some()).map(|(_, finding)| finding);
        let class = match rows.map(|finding| finding.verdict).max() {
            _ if subject.functions().any(|(_, body)| subject.kinks[body.index()].is_some()) => Class::Nonsmooth,
            Some(Shape::Nonconvex | Shape::Unknown) => Class::General,
            Some(Shape::Convex) => Class::Convex,
            Some(Shape::Affine) | None => polyhedral_class(subject),
        };
        Self { class, curvature }
    }

    /// What the rows' part in the class rests on.
    pub fn basis(&self) -> Basis {
        let rows = self.curvature.iter().filter(|(row, _)| row.is_some());
        rows.map(|(_, finding)| finding.basis).max().unwrap_or(Basis::Proved)
    }

    pub fn rows_that_are(&self, shape: Shape) -> Vec<Constraint> {
        self.curvature
            .iter()
            .filter(|(_, finding)| finding.verdict == shape)
            .filter_map(|(row, _)| row.map(Constraint::Row))
            .collect()
    }

    /// Whether every local solution is a global one.
    pub fn is_convex_program(&self) -> bool {
        self.curvature.iter().all(|(_, finding)| finding.verdict <= Shape::Convex)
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
    if signs.len() == 2
        && !subject.is_affine(body)
        && let Some(chord) = curvatures.shows_bend(body)
    {
        return subject.blaming_function(row, refuted(subject, &chord, signs));
    }
    if subject.is_affine(body) || curvatures.of(body) == Curvature::Affine {
        let detail =
            if subject.degrees[body.index()] == Degree::Constant { "It is constant." } else { "It is affine." };
        return Finding::new(Shape::Affine, Basis::Proved, detail);
    }
    if signs.len() == 1 && curvatures.is_convex(body, signs[0]) {
        return Finding::new(Shape::Convex, Basis::Proved, format!("It is {word} over the bounds."));
    }
    let mut in_time = signs.iter().take_while(|_| subject.deadline.check().is_ok());
    match in_time.find_map(|&sign| curvatures.search_for_witness(body, sign)) {
        Some(chord) => subject.blaming_function(row, refuted(subject, &chord, signs)),
        None => {
            let wanted = if signs.len() == 1 { word } else { "affine" };
            Finding::new(
                Shape::Unknown,
                Basis::Numerical,
                format!("No rule proves it {wanted}, and no witness against that was found."),
            )
        }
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
