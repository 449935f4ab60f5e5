//! Parsing, gradients, projections, whole solves and warm solves, all on one thread.

use std::fmt::Write;

use criterion::{Criterion, criterion_group, criterion_main};
use proxal::{Method, Model, Options, Status};

const SMALL: &str = "
    var x {1..4} >= 1, <= 5, := 3;
    minimize f: x[1]*x[4]*(x[1] + x[2] + x[3]) + x[3];
    subject to volume: prod {i in 1..4} x[i] >= 20;
    subject to sphere: sumsq(x) = 36;";

/// The paper's problem: dense and indefinite.
const DENSE: &str = "
    param n := 1000;
    param Q {1..n, 1..n} := Normal01();  param r {1..n} := Normal01();  param A {1..20, 1..n} := Normal01();
    var x {1..n};
    minimize cost: 0.5*quad(x, Q) + dot(r, x);
    subject to balance: A*x = 1;
    subject to ball: norm(x) <= 5;";

/// Sparse and ill-conditioned, with nonlinear equalities.
const CONTROL: &str = "
    param n := 5000;  param goal default 1;
    var x {0..n};  var u {1..n} >= -0.6, <= 0.6;
    minimize effort: sum {i in 1..n} (u[i]^2 + (x[i] - goal)^2)/n;
    subject to begin: x[0] = 0;
    subject to motion {i in 1..n}: x[i] = x[i-1] + 4*(u[i] - 0.3*sin(x[i-1]))/n;";

const CHAINED: &str = "
    param n := 20000;
    var x {i in 1..n} >= -2, <= 2, := sin(i);
    minimize f: sum {i in 2..n} ((x[i] - x[i-1]^2)^2 + exp(x[i]/4));";

fn model(text: &str) -> Model {
    Model::from_text(text).expect("the model is valid")
}

fn options(method: Method, max_iterations: Option<u64>) -> Options {
    let mut options = Options::default();
    (options.method, options.max_iterations, options.threads) = (method, max_iterations, Some(1));
    options
}

fn parsing(criterion: &mut Criterion) {
    let mut written_out = String::new();
    (0..10_000)
        .for_each(|i| _ = writeln!(written_out, "var x{i} >= 0; subject to c{i}: {i}.5*x{i}^2 + x{} <= 7;", i / 2));
    criterion.bench_function("parse/20,000 declarations", |bencher| bencher.iter(|| model(&written_out)));
}

/// A step of Algorithm 1 is one gradient and one projection, so each model makes one of the two costly.
fn steps(criterion: &mut Criterion) {
    let linear = "param n := 2000; var x {1..n} >= -1, <= 1; minimize f: sum {i in 1..n} sin(i)*x[i]; s.t. level: sum {i in 1..n} cos(i)*x[i] = 1;";
    let models = [
        ("200 gradients/dense", DENSE.to_owned()),
        ("200 gradients/tape", CHAINED.to_owned()),
        ("200 projections/box and half-space", format!("{linear} s.t. cut: sum(x) <= -50;")),
        ("200 projections/box and ellipsoid", format!("{linear} s.t. cut: sum {{i in 1..n}} i/n*x[i]^2 <= 10;")),
    ];
    for (name, text) in models {
        let (mut model, options) = (model(&text), options(Method::SproxAlm, Some(200)));
        assert_eq!(model.solve(&options).expect("the model is in the paper's class").iterations, 200);
        criterion.bench_function(name, |bencher| bencher.iter(|| model.solve(&options)));
    }
}

fn solves(criterion: &mut Criterion) {
    let options = options(Method::Auto, None);
    for (name, text) in [("solve/small", SMALL), ("solve/dense", DENSE), ("solve/control", CONTROL)] {
        let mut model = model(text);
        assert_eq!(model.solve(&options).expect("the options are valid").status, Status::Solved);
        criterion.bench_function(name, |bencher| bencher.iter(|| model.solve(&options)));
    }

    let mut model = model(CONTROL);
    let earlier = model.solve(&options).expect("the options are valid");
    model.set("goal", 1.01).expect("goal is a param");
    assert_eq!(model.solve_from(&options, &earlier).expect("the options are valid").status, Status::Solved);
    criterion.bench_function("solve/control, warm after a change of 1%", |bencher| {
        bencher.iter(|| model.solve_from(&options, &earlier))
    });
}

criterion_group! { name = benches; config = Criterion::default().sample_size(10); targets = parsing, steps, solves }
criterion_main!(benches);
