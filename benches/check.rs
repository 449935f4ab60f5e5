//! `Model::check` on large sparse models and on degenerate ones.

use criterion::{Criterion, criterion_group, criterion_main};
use proxal::{At, Model, Verdict};

/// 10,000 variables in a chain of balances and discs. The time includes the solve.
const CHAIN: &str = "
    param n := 5000;
    var x {1..n} >= -2, <= 2;
    var u {1..n} >= -1, <= 1;
    minimize cost: sum {i in 1..n} ((x[i] - 1.5*sin(i/40))^2 + 0.1*u[i]^2 - 0.05*x[i]*u[i]);
    subject to step {i in 1..n-1}: x[i+1] = 0.95*x[i] + 0.1*u[i];
    subject to disc {i in 1..n}: x[i]^2 + u[i]^2 <= 1.2;";

/// 1,499 active constraints in 500 variables, all in one component, which has more subsets than could ever be tried.
const DEGENERATE: &str = "
    param n := 500;
    var x {1..n} >= 0;
    minimize total: sum {i in 1..n} x[i];
    subject to again {i in 1..n}: exp(x[i]) >= 1;
    subject to pair {i in 1..n-1}: x[i] + x[i+1] >= 0;";

fn check(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("check");
    group.sample_size(10);
    for (name, text, at) in [("chain", CHAIN, At::Solution), ("degenerate", DEGENERATE, At::Start)] {
        let mut model = Model::from_text(text).expect("the model is valid");
        let mut run = || model.check(at, None).expect("the model has its data");
        assert_eq!(run().crcq.verdict, Verdict::Holds, "a check that gives up is no measure");
        group.bench_function(name, |bencher| bencher.iter(&mut run));
    }
    group.finish();
}

criterion_group!(benches, check);
criterion_main!(benches);
