use super::partials::Partials;
use crate::algebra::{Random, Symmetric};
use crate::graph::{Binary, Expr, Graph, Point, Unary};
use crate::source::Span;

#[test]
fn a_block_sees_the_gradient_after_the_moves_of_the_blocks_before_it() {
    let (size, mut random) = (9, Random::new(3));
    let mut graph = Graph::new(size);
    let x: Vec<Expr> = (0..size).map(|at| graph.variable(at)).collect();
    let mut form = |graph: &mut Graph, x: &[Expr]| {
        let entries: Vec<f64> = (0..x.len() * x.len()).map(|_| random.normal()).collect();
        graph.quadratic_form(x, Symmetric::from_dense(x.len(), &entries), Span::NONE)
    };
    let (outer, inner) = (form(&mut graph, &x), form(&mut graph, &x[2..]));
    let total = graph.sum(&[&x[..], &[Expr::constant(0.5)]].concat(), Span::NONE);
    let (wave, square) = (graph.unary(Unary::Sin, inner, Span::NONE), graph.product(total, total, Span::NONE));
    let (smooth_maximum, mixed) =
        (graph.reduce(Binary::LogAddExp, &x, Span::NONE), graph.product(wave, total, Span::NONE));
    let twice = graph.binary(Binary::LogAddExp, x[4], x[4], Span::NONE);
    let objective = graph.sum(&[outer, square.scaled(3.0), smooth_maximum, mixed, twice, x[1]], Span::NONE);
    let root = graph.node_of(objective, Span::NONE);

    let mut point: Vec<f64> = (0..size).map(|_| random.normal()).collect();
    let mut partials = Partials::new(&graph, root, -1.0);
    for _ in 0..2 {
        partials.reset(&point);
        for block in [&[0][..], &[1, 4, 5], &[2], &[3, 8], &[6], &[7]] {
            partials.differentiate(block);
            for &(variable, slope) in
                Point::new(&graph, &point).gradient(root).iter().filter(|(at, _)| block.contains(at))
            {
                assert!((partials.slope(variable) + slope).abs() < 1e-11, "in variable {variable}");
            }
            block.iter().for_each(|&variable| point[variable] = random.normal());
            partials.move_block(block, &point);
        }
    }
}
