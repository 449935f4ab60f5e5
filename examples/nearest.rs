//! Builds a model from text, gives it data from nalgebra, solves it and checks the solution.
//!
//! Run it with `cargo run --example nearest`.

use proxal::nalgebra::{Matrix3, Vector3};
use proxal::{At, Error, Model, Options};

/// The point of an ellipsoid's surface that is nearest to a target. A surface is not a convex set.
const MODEL: &str = "
    param shape {1..3, 1..3};
    param target {1..3};
    var x {1..3} := 1;
    minimize distance: sumsq(x - target);
    subject to surface: quad(x, shape) = 1;
";

fn main() -> Result<(), Error> {
    let mut model = Model::from_text(MODEL)?;
    model.set("shape", &Matrix3::new(1.0, 0.5, 0.0, 0.5, 4.0, 0.0, 0.0, 0.0, 9.0))?;
    model.set("target", &Vector3::new(0.2, 0.1, 0.1))?;

    let mut options = Options::default();
    options.starts = 10;
    let result = model.solve(&options)?;
    println!("{}: the distance is {:.6}", result.status, result.objective.sqrt());
    for (name, value) in result.variables.iter().chain(result.duals.iter()) {
        println!("{name:>8} {value:10.6}");
    }

    let diagnosis = model.check(At::Point(result.variables.as_slice()), None)?;
    println!("LICQ {}: {}", diagnosis.licq.verdict, diagnosis.licq.detail);
    println!("second order {}: {}", diagnosis.second_order.verdict, diagnosis.second_order.detail);
    Ok(())
}
