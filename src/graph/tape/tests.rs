//! Every operator, and random compositions of them, against finite differences.

use super::{Hessian, Jacobian, Tape};
use crate::algebra::{Random, Symmetric};
use crate::graph::{Binary, Expr, Graph, NodeId, Point, Unary};
use crate::source::Span;

const NONE: Span = Span::NONE;

fn assert_close(found: f64, expected: f64, tolerance: f64, what: &str) {
    assert!((found - expected).abs() <= tolerance * (1.0 + expected.abs()), "{what}: {found} instead of {expected}");
}

fn central_difference(x: &[f64], variable: usize, mut function: impl FnMut(&[f64]) -> Vec<f64>) -> Vec<f64> {
    const STEP: f64 = 1e-6;
    let mut at = |offset: f64| {
        let mut moved = x.to_vec();
        moved[variable] += offset;
        function(&moved)
    };
    at(STEP).iter().zip(at(-STEP)).map(|(ahead, behind)| (ahead - behind) / (2.0 * STEP)).collect()
}

/// The plain Hessian times a direction, by way of the lifted bases' definitions.
fn lifted_product(hessian: &Hessian, direction: &[f64]) -> Vec<f64> {
    let mut extended = direction.to_vec();
    for base in 0..hessian.lifted_count() {
        extended.push(hessian.definition(base).map(|(column, slope)| slope * extended[column]).sum());
    }
    let mut product = vec![0.0; extended.len()];
    for row in 0..extended.len() {
        for (column, value) in hessian.lower.row(row) {
            product[row] += value * extended[column];
            product[column] += if column < row { value * extended[row] } else { 0.0 };
        }
    }
    for base in (0..hessian.lifted_count()).rev() {
        let weight = product.pop().unwrap();
        hessian.definition(base).for_each(|(column, slope)| product[column] += weight * slope);
    }
    product
}

/// Compares the direct evaluator, the tape, the Jacobian, the Hessian and its products with differences.
fn check(graph: &mut Graph, functions: &[Expr], x: &[f64]) {
    let roots: Vec<NodeId> = functions.iter().map(|&function| graph.node_of(function, NONE)).collect();
    let collected: Vec<NodeId> = roots.iter().map(|&root| graph.collect(root)).collect();
    let weights: Vec<f64> = (0..roots.len()).map(|function| 1.0 - 0.7 * function as f64).collect();
    let mut tape = Tape::new(graph, &collected);
    let mut jacobian = Jacobian::new(&tape, 0..roots.len(), usize::MAX).unwrap();
    let mut hessian = Hessian::new(&tape, usize::MAX).unwrap();
    let mut lifted = Hessian::lifting(&tape, 1, usize::MAX).unwrap();
    let mut probe = tape.clone();
    let mut point = Point::new(graph, x);
    // An earlier update must leave nothing behind.
    for at in [&vec![0.3; x.len()], x] {
        tape.evaluate(at);
        tape.differentiate();
        tape.gradient(&weights);
        jacobian.update(&tape);
        hessian.update(&mut tape);
        lifted.update(&mut tape);
    }
    let entry = |mut row: &mut dyn Iterator<Item = (usize, f64)>, column| {
        Iterator::find(&mut row, |entry| entry.0 == column).map_or(0.0, |entry| entry.1)
    };
    for variable in 0..x.len() {
        let slopes = central_difference(x, variable, |x| {
            let point = Point::new(graph, x);
            roots.iter().map(|&root| point.value(root)).collect()
        });
        for (function, (&root, &slope)) in roots.iter().zip(&slopes).enumerate() {
            assert_close(tape.value(function), point.value(root), 1e-12, "value");
            assert_close(entry(&mut jacobian.matrix.row(function), variable), slope, 1e-6, "Jacobian");
            assert_close(entry(&mut point.gradient(root).iter().copied(), variable), slope, 1e-6, "direct gradient");
        }
        let weighted = slopes.iter().zip(&weights).map(|(slope, weight)| slope * weight).sum();
        assert_close(tape.gradient(&weights)[variable], weighted, 1e-6, "gradient");
        let column = central_difference(x, variable, |x| {
            probe.evaluate(x);
            probe.differentiate();
            probe.gradient(&weights).to_vec()
        });
        let unit: Vec<f64> = (0..x.len()).map(|other| f64::from(other == variable)).collect();
        let through_bases = lifted_product(&lifted, &unit);
        for (other, (&product, &expected)) in tape.hessian_product(&unit).iter().zip(&column).enumerate() {
            assert_close(product, expected, 1e-5, "Hessian product");
            assert_close(through_bases[other], expected, 1e-5, "Hessian with lifted bases");
            assert_close(
                entry(&mut hessian.lower.row(other.max(variable)), other.min(variable)),
                expected,
                1e-5,
                "Hessian",
            );
        }
    }
}

fn unary_operators() -> Vec<Unary> {
    let names =
        "sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh abs floor ceil round trunc";
    let powers = [2.0, 3.0, 4.0, 7.0, -1.0, -2.0, 2.5, 0.3].map(Unary::Power);
    names
        .split(' ')
        .map(|name| Unary::named(name).unwrap())
        .chain(powers)
        .chain([Unary::Norm, Unary::ExpRelative])
        .collect()
}

#[test]
fn every_unary_operator() {
    for operator in unary_operators() {
        let mut graph = Graph::new(2);
        let product = graph.product(graph.variable(0), graph.variable(1), NONE);
        let argument = graph.sum(&[product, Expr::constant(f64::from(operator == Unary::Acosh))], NONE);
        let function = graph.unary(operator, argument, NONE);
        check(&mut graph, &[function], &[0.9, 0.7]);
    }
}

#[test]
fn every_binary_operator() {
    use Binary::*;
    for operator in [Product, Quotient, Power, Atan2, LogAddExp, Max, Min, Mod, Below, AtMost, Equal] {
        let mut graph = Graph::new(2);
        let (x, y) = (graph.variable(0), graph.variable(1));
        let (sine, total) = (graph.unary(Unary::Sin, x, NONE), graph.sum(&[x, y], NONE));
        let operands = [(x, y), (total, sine), (sine, x), (x, Expr::constant(0.4)), (Expr::constant(2.0), total)];
        let functions = operands.map(|(a, b)| graph.binary(operator, a, b, NONE));
        check(&mut graph, &functions, &[1.3, 0.6]);
    }
}

#[test]
fn a_branch_not_taken_leaks_nothing() {
    let mut graph = Graph::new(2);
    let (x, y) = (graph.variable(0), graph.variable(1));
    let product = graph.product(x, y, NONE);
    let is_positive = graph.binary(Binary::Below, Expr::constant(0.0), product, NONE);
    let (root, cube) = (graph.unary(Unary::Sqrt, product, NONE), graph.unary(Unary::Power(3.0), product, NONE));
    let chosen = graph.select(is_positive, root, cube, NONE);
    let function = graph.unary(Unary::Exp, chosen, NONE);
    check(&mut graph, &[function], &[-1.0, 0.5]);
}

#[test]
fn quadratic_forms_given_as_matrices_and_as_sums() {
    let (size, mut random) = (20, Random::new(3));
    let mut graph = Graph::new(size);
    let u: Vec<Expr> = (0..size).map(|variable| graph.variable((variable * 7) % size)).collect();
    let entries: Vec<f64> = (0..size * size).map(|_| 0.1 * random.normal()).collect();
    let form = graph.quadratic_form(&u, Symmetric::from_dense(size, &entries), NONE);
    let terms: Vec<Expr> =
        (0..size * size).map(|at| graph.product(u[at / size], u[at % size], NONE).scaled(entries[at])).collect();
    let (written_out, nested) = (graph.sum(&terms, NONE), graph.unary(Unary::Sin, form, NONE));
    let x: Vec<f64> = (0..size).map(|_| random.normal()).collect();
    check(&mut graph, &[form, written_out, nested], &x);

    let root = graph.node_of(written_out, NONE);
    let collected = graph.collect(root);
    assert!(matches!(graph.node(collected), crate::graph::Node::Quadratic(_)));
    let point = Point::new(&graph, &x);
    assert_close(point.value(collected), point.value(form.node), 1e-12, "the two spellings");
}

#[test]
fn random_compositions_with_shared_nodes() {
    for seed in 0..200 {
        let (mut random, mut graph) = (Random::new(seed), Graph::new(5));
        let mut pool: Vec<Expr> = (0..5).map(|variable| graph.variable(variable)).collect();
        for _ in 0..25 {
            let [a, b, c] =
                [(); 3].map(|()| pool[random.bits() as usize % pool.len()].scaled(random.uniform(-1.0, 1.0)));
            pool.push(match random.bits() % 6 {
                0 => graph.unary(Unary::Sin, a, NONE),
                1 => graph.unary(Unary::Power(2.0), a, NONE),
                2 => graph.product(a, b, NONE),
                3 => graph.binary(Binary::LogAddExp, a, b, NONE),
                _ => graph.sum(&[a, b, c, Expr::constant(0.5)], NONE),
            });
        }
        let x: Vec<f64> = (0..5).map(|_| random.uniform(-1.0, 1.0)).collect();
        let functions: Vec<Expr> =
            pool.iter().rev().step_by(6).copied().chain([pool[0], Expr::constant(2.0)]).collect();
        check(&mut graph, &functions, &x);
    }
}
