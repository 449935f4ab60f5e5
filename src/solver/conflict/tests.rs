use Constraint::{Lower, Row, Upper};

use super::*;
use crate::graph::Unary;
use crate::source::Span;

const INFINITY: f64 = f64::INFINITY;

fn add_line(program: &mut Program, lower: f64, terms: &[(usize, f64)], upper: f64) {
    let terms: Vec<Expr> =
        terms.iter().map(|&(variable, slope)| program.graph.variable(variable).scaled(slope)).collect();
    let body = program.graph.sum(&terms, Span::NONE);
    program.add_row(lower, body, upper);
}

/// `scale * |x - (centre, 0)|^2`.
fn squared_distance(program: &mut Program, centre: f64, scale: f64) -> Expr {
    let shifted = program.graph.sum(&[program.graph.variable(0), Expr::constant(-centre)], Span::NONE);
    program.graph.sum_of_squares(&[shifted, program.graph.variable(1)], Span::NONE).scaled(scale)
}

fn discs(distance: f64, scale: f64) -> Program {
    let mut program = Program::new(vec![Variable::FREE; 2]);
    for (centre, scale) in [(0.0, scale), (distance, 1.0 / scale)] {
        let body = squared_distance(&mut program, centre, scale);
        program.add_row(-INFINITY, body, scale);
    }
    add_line(&mut program, -INFINITY, &[(0, 1.0), (1, 1.0)], 9.0);
    program
}

fn conflict(program: &Program) -> Option<Vec<Constraint>> {
    let culprits = find_conflict(program, &vec![0.3; program.variables.len()], Deadline::default())?;
    assert!(culprits.is_irreducible);
    Some(culprits.constraints)
}

#[test]
fn discs_that_part_touch_or_overlap_in_any_units() {
    let slater = |program: &Program| {
        find_slater_failure(program, &[3.0, 1.0], Deadline::default()).map(|found| found.constraints)
    };
    for scale in [1.0, 1e-9, 1e9] {
        assert_eq!(conflict(&discs(2.00001, scale)), Some(vec![Row(0), Row(1)]));
        assert_eq!((conflict(&discs(2.0, scale)), slater(&discs(2.0, scale))), (None, Some(vec![Row(0), Row(1)])));
        assert_eq!((conflict(&discs(1.99999, scale)), slater(&discs(1.99999, scale))), (None, None));
    }
}

#[test]
fn a_long_chain_is_named_in_full_without_the_rows_beside_it() {
    let count = 2000;
    let mut program = Program::new(vec![Variable::FREE; count + 1]);
    (program.variables[0].lower, program.variables[count].upper) = (0.0, count as f64 - 0.5);
    (0..count).for_each(|at| add_line(&mut program, 1.0, &[(at + 1, 1.0), (at, -1.0)], INFINITY));
    (1..count).for_each(|at| add_line(&mut program, -INFINITY, &[(at + 1, 1.0), (at - 1, -1.0)], 7.0));
    assert_eq!(conflict(&program), Some((0..count).map(Row).chain([Lower(0), Upper(count)]).collect()));
}

#[test]
fn a_far_feasible_point_is_no_conflict() {
    for slope in [1e-6, 1e-9, 1e-12, 1e-15] {
        let mut program = Program::new(vec![Variable::FREE, Variable { upper: 0.0, ..Variable::FREE }]);
        add_line(&mut program, 1.0, &[(0, slope), (1, 1.0)], INFINITY);
        assert_eq!(conflict(&program), None);
    }
    let mut program = Program::new(vec![Variable { lower: 2.0, ..Variable::FREE }]);
    let log = program.graph.unary(Unary::Log, program.graph.variable(0), Span::NONE);
    program.add_row(200.0, log, INFINITY);
    assert_eq!(conflict(&program), None);
}

#[test]
fn only_the_convex_side_of_an_equality_counts() {
    let circle_and = |lower: f64, upper: f64| {
        let mut program = Program::new(vec![Variable { lower, upper, start: 0.0 }; 2]);
        let body = squared_distance(&mut program, 0.0, 1.0);
        program.add_row(1.0, body, 1.0);
        conflict(&program)
    };
    assert_eq!(circle_and(0.8, 5.0), Some(vec![Row(0), Lower(0), Lower(1)]));
    assert_eq!(circle_and(-0.1, 0.1), None);
}

#[test]
fn a_bound_that_makes_a_row_convex_is_part_of_the_conflict() {
    let mut program = Program::new(vec![Variable { lower: 0.0, ..Variable::FREE }, Variable::FREE]);
    let cube = program.graph.unary(Unary::Power(3.0), program.graph.variable(0), Span::NONE);
    let body = program.graph.sum(&[cube, program.graph.variable(1).scaled(-1.0)], Span::NONE);
    program.add_row(-INFINITY, body, 0.0);
    add_line(&mut program, 3.0, &[(0, 3.0), (1, -1.0)], INFINITY);
    assert_eq!(conflict(&program), Some(vec![Row(0), Row(1), Lower(0)]));
}

#[test]
fn a_conflict_at_a_kink() {
    let mut program = Program::new(vec![Variable::FREE; 2]);
    let sizes = [0, 1].map(|at| program.graph.unary(Unary::Abs, program.graph.variable(at), Span::NONE));
    let body = program.graph.sum(&sizes, Span::NONE);
    program.add_row(-INFINITY, body, 1.0);
    add_line(&mut program, 5.0, &[(0, 3.0), (1, 1.0)], INFINITY);
    assert_eq!(conflict(&program), Some(vec![Row(0), Row(1)]));
}
