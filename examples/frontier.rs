//! Traces a portfolio's efficient frontier with a loop of warm solves, each from the result before.
//!
//! Run it with `cargo run --example frontier`.

use proxal::{Error, Model, Options};

const MODEL: &str = "
    param n default 60;
    param gain {1..n} = Uniform(0.02, 0.12);
    param exposure {1..5, 1..n} = 0.1*Normal01();
    param own_risk {i in 1..n} = 2*gain[i]*Uniform(0.8, 1.2);
    param target;

    var weight {1..n} >= 0, <= 0.2;
    minimize variance: sumsq(exposure*weight) + sumsq(own_risk .* weight);
    subject to invested: sum(weight) = 1;
    subject to earns: dot(gain, weight) >= target;
";

fn main() -> Result<(), Error> {
    let (mut model, options) = (Model::from_text(MODEL)?, Options::default());
    let mut earlier = None;
    println!("return     risk   assets   gradients   status");
    for step in 0..=10 {
        let target = 0.06 + 0.004 * f64::from(step);
        model.set("target", target)?;
        let result = match &earlier {
            Some(earlier) => model.solve_from(&options, earlier)?,
            None => model.solve(&options)?,
        };
        let (risk, gradients) = (result.objective.sqrt(), result.evaluations.gradient);
        let assets = result.variables.as_slice().iter().filter(|&&weight| weight > 1e-4).count();
        println!("{target:6.3} {risk:8.5} {assets:8} {gradients:11}   {}", result.status);
        earlier = Some(result);
    }
    Ok(())
}
