use super::partials::Partials;
use super::{Stepper, project};
use crate::algebra::{Random, Symmetric};
use crate::graph::{Binary, Expr, Graph, Point, Unary};
use crate::instance::Instance;
use crate::model::{Interpreter, LoadOptions, Source};
use crate::monitor::{Deadline, Watch};
use crate::solver::{Method, Options, solve};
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

fn instance(text: &str) -> Instance {
    let mut interpreter = Interpreter::new(LoadOptions::default());
    interpreter.read(Source::Text { name: "model.mod", text }, &[], &mut |_| {}).unwrap();
    (*interpreter.instance().unwrap()).clone()
}

const MODEL: &str = "
    var unused >= 1, := 7;  var fixed >= 2, <= 2;  var x := 3;  var y := 4;  var w <= 1;
    maximize f: x*y - exp(w) + fixed*x;
    s.t. floor: w >= -5;  s.t. disc: x^2 + y^2 <= 1;  s.t. link: x - y + w = 0.5;";

#[test]
fn steps_in_batches_are_the_iterates_of_a_solve() {
    let instance = instance(MODEL);
    let options = Options { method: Method::SproxAlm, max_iterations: Some(300), ..Options::default() };
    let mut stepper = Stepper::new(&instance, &options, None, Deadline::default()).unwrap();
    let start = stepper.snapshot().clone();
    assert!(start.z.iter().zip([7.0, 2.0, 0.6, 0.8, 0.0]).all(|(found, wanted)| (found - wanted).abs() < 1e-15));
    assert_eq!((&start.y, &start.solution.x), (&vec![(2, 0.0)], &start.z));

    let first = stepper.advance(1, Deadline::default()).unwrap();
    assert!((first.y[0].1 - first.parameters.alpha.unwrap() * (0.6 - 0.8 - 0.5)).abs() < 1e-15);
    assert!((first.z[2] - (0.6 + 0.2 * (first.solution.x[2] - 0.6))).abs() < 1e-15);

    let (last, solved) = (
        stepper.advance(299, Deadline::default()).unwrap(),
        solve(&instance, &options, None, Watch::default()).unwrap(),
    );
    assert_eq!((last.iteration, &last.solution, last.residuals), (300, &solved.solution, solved.residuals));
}

#[test]
fn a_point_is_projected_onto_the_inequalities_and_not_the_equalities() {
    let projected = project(&instance(MODEL), &[3.0, 0.0, -8.0, 6.0, -9.0], Deadline::default()).unwrap();
    assert!(projected.iter().zip([3.0, 2.0, -0.8, 0.6, -5.0]).all(|(found, wanted)| (found - wanted).abs() < 1e-15));

    let refusal = |rows: &str| {
        project(&instance(&format!("var x; var y;\n{rows}")), &[0.0; 2], Deadline::default()).unwrap_err().to_string()
    };
    assert!(refusal("s.t. ring: x^2 + y^2 >= 1;").starts_with("model.mod:2:6: this model has no convex set X: ring"));
    assert!(refusal("s.t. a: x + y >= 1; s.t. b: x + y <= 0;").contains("meets a and b"));
    assert!(refusal("s.t. a: x >= 1; s.t. b: x <= 0;").starts_with("X is empty"));
}
