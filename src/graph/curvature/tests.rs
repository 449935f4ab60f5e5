use super::Curvature::{Affine, Concave, Convex, Unknown};
use super::*;
use crate::algebra::Random;
use crate::graph::samples::{random_bounds, random_expression, random_point};
use crate::graph::{Point, Unary};
use crate::source::Span;

/// Builds an expression in `x` and `y` from its postfix form.
pub(super) fn postfix(text: &str) -> (Graph, NodeId) {
    let (mut graph, mut stack) = (Graph::new(2), Vec::new());
    for word in text.split(' ') {
        let expr = match (word, word.parse(), Unary::named(word)) {
            ("x" | "y", ..) => graph.variable(usize::from(word == "y")),
            (_, Ok(value), _) => Expr::constant(value),
            (.., Some(operator)) => graph.unary(operator, stack.pop().unwrap(), Span::NONE),
            _ => {
                let (b, a) = (stack.pop().unwrap(), stack.pop().unwrap());
                match word {
                    "+" => graph.sum(&[a, b], Span::NONE),
                    "-" => graph.difference(a, b, Span::NONE),
                    "*" => graph.product(a, b, Span::NONE),
                    "/" => graph.quotient(a, b, Span::NONE),
                    _ => graph.power(a, b, Span::NONE),
                }
            }
        };
        stack.push(expr);
    }
    let root = graph.node_of(stack[0], Span::NONE);
    (graph, root)
}

fn assert_curvatures(bounds: [Interval; 2], cases: &[(&str, Curvature)]) {
    for &(text, expected) in cases {
        let (graph, root) = postfix(text);
        assert_eq!(Curvatures::new(&graph, &bounds).of(root), expected, "{text}");
    }
}

#[test]
fn free_variables() {
    let cases = [
        ("x 2 ^ x y * + y 2 ^ +", Convex),
        ("x 2 ^ x y * 2 * + y 2 ^ +", Convex),
        ("x 2 ^ x y * 2.000001 * + y 2 ^ +", Unknown),
        ("x y 1 + * x y * -", Affine),
        ("1 x 2 ^ + sqrt", Convex),
        ("x 2 ^ x y * + y 2 ^ + sqrt", Convex),
        ("x 2 ^ 1 - sqrt", Unknown),
        ("x 4 ^ y 4 ^ + 0.25 ^", Convex),
        ("x exp y exp + 1 + log", Convex),
        ("x x log *", Convex),
        ("x sqrt y sqrt *", Concave),
        ("x y * sqrt", Unknown),
        ("x -2 ^", Unknown),
        ("x 2 ^ 1 - 1.5 ^", Unknown),
        ("x 2 ^ y /", Unknown),
        ("x 2 ^ x sin +", Convex),
        ("1 x 2 ^ - log", Concave),
    ];
    assert_curvatures([Interval::WHOLE; 2], &cases);
}

#[test]
fn variables_that_are_not_negative() {
    let cases = [
        ("x 3 ^", Convex),
        ("x y * sqrt", Concave),
        ("x 0.3 ^ y 0.7 ^ *", Concave),
        ("x 0.4 ^ y 0.7 ^ *", Unknown),
        ("1 x y * /", Convex),
        ("x y - 2 ^ y /", Convex),
        ("x 2 ^ 1 + y /", Convex),
        ("x x y / log 3 + *", Convex),
        ("x y * log", Concave),
        ("x x 1 + /", Unknown),
        ("x x exp *", Convex),
        ("x y *", Unknown),
    ];
    assert_curvatures([Interval::NOT_NEGATIVE; 2], &cases);
}

#[test]
fn a_fixed_variable_is_a_constant() {
    let cases = [("x y *", Affine), ("x 2 ^ y *", Concave), ("x abs y y * ^", Convex)];
    assert_curvatures([Interval::WHOLE, Interval::point(-2.0)], &cases);
}

#[test]
fn no_chord_contradicts_a_proof() {
    let (mut random, mut proofs) = (Random::new(3), 0);
    for round in 0..30_000 {
        let mut graph = Graph::new(2);
        let root = random_expression(&mut graph, &mut random, 2 + round % 3);
        let (bounds, sign) = (random_bounds(&mut random, 2), if round % 2 == 0 { 1.0 } else { -1.0 });
        if !Curvatures::new(&graph, &bounds).is_convex(root, sign) {
            continue;
        }
        proofs += 1;
        let (mut point, nodes) = (Point::new(&graph, &[0.0; 2]), graph.below(&[root]));
        for _ in 0..30 {
            let (a, b) = (random_point(&mut random, &bounds), random_point(&mut random, &bounds));
            let values = [&a[..], &b, &[0.5 * (a[0] + b[0]), 0.5 * (a[1] + b[1])]].map(|x| {
                point.move_to(x);
                let is_moderate = nodes.iter().all(|&id| point.value(id).abs() < 1e6);
                (sign * point.value(root), is_moderate)
            });
            if let [(first, true), (second, true), (middle, _)] = values {
                let formula = graph.formula(root, &|variable| ["x", "y"][variable], 200);
                let slack = 1e-8 * (1.0 + first.abs() + second.abs());
                assert!(middle <= 0.5 * (first + second) + slack, "{sign} * ({formula}) on {bounds:?}: {a:?} {b:?}");
            }
        }
    }
    assert!(proofs > 5000);
}

#[test]
fn witnesses_are_found_only_where_there_are_some() {
    let search = |text: &str, bound: Interval| {
        let (graph, root) = postfix(text);
        Curvatures::new(&graph, &[bound; 2]).search_for_witness(root, 1.0)
    };
    for text in ["x y *", "x -2 ^", "x 2 ^ 1e-3 * y 4 ^ + y 2 ^ 1e-3 * -", "x abs 1 - abs", "x 2 ^ 1 + log"] {
        assert!(search(text, Interval::WHOLE).is_some(), "{text}");
    }
    assert!(search("x x 1 + / -1 *", Interval::NOT_NEGATIVE).is_none());
}

#[test]
fn no_witness_is_found_against_a_convex_function_in_disguise() {
    // The identity exp(log(u)) = u hides the convexity from the rules.
    for text in ["x 2 ^ y 2 ^ + 1 + log exp", "x exp y exp + log 2 * exp sqrt", "x 4 ^ 1 + x 2 ^ 1 + * x 2 ^ 1 + /"] {
        let (graph, root) = postfix(text);
        let evidence = Curvatures::new(&graph, &[Interval::WHOLE; 2]).search_for_witness(root, 1.0);
        assert!(evidence.is_none(), "{text}: {evidence:?}");
    }
}
