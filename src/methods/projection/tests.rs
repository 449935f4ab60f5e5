use proptest::prelude::*;

use super::*;
use crate::algebra::Random;
use crate::algebra::vector::{dot, largest};
use crate::graph::{Expr, Point, Unary};
use crate::instance::Variable;
use crate::source::Span;

const INFINITY: f64 = f64::INFINITY;

/// Builds random sets, each of which holds the origin strictly.
struct Sets {
    program: Program,
    random: Random,
}

impl Sets {
    fn new(seed: u64, size: usize, is_boxed: bool) -> Self {
        let mut random = Random::new(seed);
        let mut side = |sign: f64| {
            sign * if is_boxed && !random.bits().is_multiple_of(4) { random.uniform(0.1, 2.0) } else { INFINITY }
        };
        let variables = (0..size).map(|_| Variable { lower: side(-1.0), upper: side(1.0), start: 0.0 }).collect();
        Self { program: Program::new(variables), random }
    }

    fn variables(&self) -> Vec<Expr> {
        (0..self.program.variables.len()).map(|at| self.program.graph.variable(at)).collect()
    }

    fn linear(&mut self) -> Expr {
        let terms: Vec<Expr> = self.variables().iter().map(|variable| variable.scaled(self.random.normal())).collect();
        self.program.graph.sum(&terms, Span::NONE)
    }

    fn slab(&mut self) {
        let body = self.linear();
        let (lower, upper) = [(-INFINITY, 0.3), (-0.2, INFINITY), (-0.1, 0.4)][self.random.bits() as usize % 3];
        self.program.add_row(lower, body, upper);
    }

    /// One of four spellings.
    fn ball(&mut self) {
        let (variables, graph) = (self.variables(), &mut self.program.graph);
        let shift =
            |variable: &Expr| graph.difference(*variable, Expr::constant(self.random.uniform(-0.3, 0.3)), Span::NONE);
        let shifted: Vec<Expr> = variables.iter().map(shift).collect();
        let (squares, norm) = (graph.sum_of_squares(&shifted, Span::NONE), graph.norm(&shifted, Span::NONE));
        let root = graph.unary(Unary::Sqrt, squares, Span::NONE);
        match self.random.bits() % 4 {
            0 => self.program.add_row(-INFINITY, squares, 2.25),
            1 => self.program.add_row(-6.75, squares.scaled(-3.0), INFINITY),
            2 => self.program.add_row(-INFINITY, norm.scaled(2.0), 3.0),
            _ => self.program.add_row(-INFINITY, root, 1.5),
        }
    }

    fn ellipsoid(&mut self) {
        let axes: Vec<Expr> = (0..=self.program.variables.len()).map(|_| self.linear()).collect();
        let body = self.program.graph.sum_of_squares(&axes, Span::NONE);
        self.program.add_row(-INFINITY, body, 2.0);
    }

    fn exponentials(&mut self) {
        let terms = [self.linear(), self.linear()]
            .map(|term| self.program.graph.unary(Unary::Exp, term.scaled(0.5), Span::NONE));
        let body = self.program.graph.sum(&terms, Span::NONE);
        self.program.add_row(-3.0, body.scaled(-1.0), INFINITY);
    }

    fn projection(&self) -> Projection {
        Projection::new(&self.program, &(0..self.program.rows.len()).collect::<Vec<_>>()).unwrap()
    }

    /// Far points, each followed by a near one, as a method would ask for.
    fn targets(&mut self) -> Vec<Vec<f64>> {
        let mut targets = vec![vec![0.0; self.program.variables.len()]];
        for at in 0..8 {
            let (kept, spread) = if at % 2 == 0 { (0.0, 3.0) } else { (1.0, 0.01) };
            targets.push(targets[at].iter().map(|value| kept * value + spread * self.random.normal()).collect());
        }
        targets
    }

    /// Feasibility, the variational inequality against every other projection, and the KKT conditions.
    fn check(&mut self) {
        let (mut projection, targets, program) = (self.projection(), self.targets(), &self.program);
        let mut found = Vec::new();
        for target in &targets {
            let mut x = target.clone();
            projection.project(&mut x, Deadline::default()).unwrap();
            let (normal, mut costs) = (difference(target, &x), difference(&x, target));
            assert!(projection.stationarity(&costs, &normal) <= 1e-12);
            let (mut y, mut point) = (vec![0.0; program.rows.len()], Point::new(&program.graph, &x));
            projection.write_multipliers(&mut y);
            for (row, &multiplier) in program.rows.iter().zip(&y) {
                let (above, below) = (point.value(row.body) - row.upper, row.lower - point.value(row.body));
                assert!(above.max(below) <= 1e-9, "a row is violated by {}", above.max(below));
                assert!(multiplier.abs() <= 1e-8 || if multiplier > 0.0 { above } else { below } >= -1e-8);
                point.gradient(row.body).iter().for_each(|&(at, slope)| costs[at] += multiplier * slope);
            }
            for ((variable, &value), cost) in program.variables.iter().zip(&x).zip(costs) {
                assert!((variable.lower..=variable.upper).contains(&value));
                assert!(
                    ((value - cost).clamp(variable.lower, variable.upper) - value).abs() <= 1e-7,
                    "a cost of {cost} is left"
                );
            }
            found.push((x, normal));
        }
        for (x, normal) in &found {
            assert!(found.iter().all(|(other, _)| dot(normal, &difference(other, x)) <= 1e-7));
        }
    }

    /// The largest distance between the answers of the closed form and of the subsolver, with its dual or without.
    fn disagreement(&mut self, uses_dual: bool) -> f64 {
        let mut closed = self.projection();
        assert!(!matches!(closed.blocks[0].shape, Shape::General(_)));
        let block = blocks::restricted(&self.program, &closed.blocks[0].variables, &[0]);
        let subsolver = Subsolver::new(&block).unwrap();
        let mut subsolver = if uses_dual { subsolver } else { subsolver.without_dual() };
        let distance = |mut x: Vec<f64>| {
            let (mut other, mut multiplier) = (x.clone(), [0.0]);
            closed.project(&mut x, Deadline::default()).unwrap();
            subsolver.project(&mut other, &mut multiplier, Deadline::default()).unwrap().unwrap();
            largest(&difference(&x, &other))
        };
        let most = self.targets().into_iter().map(distance).fold(0.0, f64::max);
        assert!(!(uses_dual && subsolver.has_used_newton()));
        most
    }
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_mix_of_rows_is_projected_onto(seed: u64, size in 1..8usize, is_boxed: bool, rows in prop::collection::vec(0..4usize, 0..7)) {
        let mut sets = Sets::new(seed, size, is_boxed);
        rows.iter().for_each(|&kind| [Sets::slab, Sets::ball, Sets::ellipsoid, Sets::exponentials][kind](&mut sets));
        sets.check();
    }

    #[test]
    fn a_box_with_one_row_has_a_closed_form_that_the_subsolver_agrees_with(seed: u64, size in 1..30usize, is_boxed: bool) {
        let mut sets = Sets::new(seed, size, is_boxed);
        sets.slab();
        sets.check();
        prop_assert!(sets.disagreement(false) <= 1e-8);
    }

    #[test]
    fn a_ball_in_any_spelling_has_a_closed_form_that_the_subsolver_agrees_with(seed: u64, size in 1..20usize) {
        let mut sets = Sets::new(seed, size, false);
        sets.ball();
        sets.check();
        prop_assert!(sets.disagreement(true) <= 1e-11);
        prop_assert!(sets.disagreement(false) <= 1e-8);
    }
}

#[test]
fn rows_that_share_no_variable_are_separate_factors_in_the_order_of_declaration() {
    let mut program = Program::new(vec![Variable::FREE; 6]);
    for pair in [[5, 3], [4, 0], [3, 2]] {
        let body = program.graph.sum(&pair.map(|at| program.graph.variable(at)), Span::NONE);
        program.add_row(-INFINITY, body, 1.0);
    }
    assert_eq!(Projection::new(&program, &[0, 1, 2]).unwrap().factors(), [vec![0, 4], vec![1], vec![2, 3, 5]]);
}

#[test]
fn an_empty_set_is_reported_with_its_rows() {
    let add_ball = |program: &mut Program, centre: f64, squared_radius: f64| {
        let shifted =
            [0, 1].map(|at| program.graph.difference(program.graph.variable(at), Expr::constant(centre), Span::NONE));
        let body = program.graph.sum_of_squares(&shifted, Span::NONE);
        program.add_row(-INFINITY, body, squared_radius);
    };
    let mut program = Program::new(vec![Variable { lower: -5.0, upper: 5.0, start: 0.0 }; 2]);
    [(0.0, -1.0), (0.0, 1.0), (2.0, 1.0), (9.0, 1.0)]
        .into_iter()
        .for_each(|(centre, size)| add_ball(&mut program, centre, size));
    let total = program.graph.sum(&[0, 1].map(|at| program.graph.variable(at)), Span::NONE);
    program.add_row(10.5, total, INFINITY);
    program.add_row(-INFINITY, total, -10.5);
    for rows in [vec![0], vec![1, 2], vec![3], vec![4], vec![5], vec![1, 2, 4, 5]] {
        let failure = Projection::new(&program, &rows).unwrap().project(&mut [0.3, 0.1], Deadline::default());
        assert_eq!(failure, Err(Failure::NoPoint(rows)));
    }
}

#[test]
fn a_row_that_only_touches_the_box_leaves_its_corner() {
    let mut program = Program::new(vec![Variable { lower: 0.0, upper: 0.1, start: 0.0 }; 3]);
    let total = program.graph.sum(&[0, 1, 2].map(|at| program.graph.variable(at).scaled(0.7)), Span::NONE);
    program.add_row(0.21, total, INFINITY);
    let mut point = [-1.0, 0.05, 2.0];
    Projection::new(&program, &[0]).unwrap().project(&mut point, Deadline::default()).unwrap();
    assert!(point.iter().all(|value| (value - 0.1).abs() < 1e-15), "{point:?}");
}
