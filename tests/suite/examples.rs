//! The models in `examples/`, against answers found another way.

use std::f64::consts::PI;
use std::fs;

use serde_json::Value;

use crate::support::{Scratch, assert_near, files_under, project};

#[track_caller]
fn solved(arguments: &str) -> Value {
    let result = Scratch::with_examples().run(&format!("solve examples/{arguments} --json")).json();
    assert_eq!(result["status"], "solved");
    result
}

#[test]
fn every_command_that_an_example_suggests_succeeds() {
    let scratch = Scratch::with_examples();
    let folder = project("examples");
    let paths = ["mod", "run"].into_iter().flat_map(|extension| files_under(&folder, extension));
    // The models in `broken/` are meant to fail.
    for path in paths.filter(|path| path.parent() == Some(&folder)) {
        let text = fs::read_to_string(&path).unwrap();
        let commands: Vec<&str> =
            text.lines().filter_map(|line| line.strip_prefix("#     proxal ")?.split("  ").next()).collect();
        assert!(!commands.is_empty(), "{} does not say how to run it", path.display());
        for command in commands {
            let run = scratch.run(command);
            assert_eq!(run.exit, Some(0), "{command}: {run:#?}");
        }
    }
}

#[test]
fn the_can_is_as_high_as_it_is_wide() {
    let (result, radius) = (solved("can.mod --set volume=500"), (500.0 / (2.0 * PI)).cbrt());
    assert_near(&result["variables"]["radius"], radius, 1e-5);
    assert_near(&result["variables"]["height"], 2.0 * radius, 1e-5);
    assert_near(&result["duals"]["holds"], 2.0 / radius, 1e-5);
}

#[test]
fn the_ball_problem_ends_on_the_sphere_with_a_multiplier() {
    let result = solved("ball_qp.mod --set radius=3");
    let squares: f64 = result["variables"].as_object().unwrap().values().map(|x| x.as_f64().unwrap().powi(2)).sum();
    assert!((squares.sqrt() - 3.0).abs() < 1e-5);
    // The dual is the slope of the optimal value in the radius, which scales the equalities' right sides too.
    let slope = result["duals"]["ball"].as_f64().unwrap()
        + (1..=20)
            .map(|i| format!("balance[{i}]"))
            .map(|row| [&result["duals"][&row], &result["constraints"][&row]].map(|value| value.as_f64().unwrap()))
            .map(|[dual, side]| dual * side / 3.0)
            .sum::<f64>();
    assert_near(
        &solved("ball_qp.mod --set radius=3.001")["objective"],
        result["objective"].as_f64().unwrap() + 0.001 * slope,
        1e-5,
    );
}

#[test]
fn the_chain_hangs_as_a_catenary() {
    // a cosh(x / a) on [-1, 1] has length 3 where a sinh(1 / a) = 1.5.
    let a: f64 = (0..100).fold(1.0, |a: f64, _| 1.0 / (1.5 / a).asinh());
    assert_near(&solved("chain.mod --set links=200")["variables"]["y[100]"], a - a * (1.0 / a).cosh(), 1e-3);
}

#[test]
fn the_deepest_well_is_the_lowest_point_of_a_grid() {
    let depth = |x: f64, y: f64| (x * x + y - 11.0).powi(2) + (x + y * y - 7.0).powi(2);
    let steps = || (-800..=800).map(|step| f64::from(step) / 200.0);
    let feasible =
        steps().flat_map(|x| steps().map(move |y| (x, y))).filter(|(x, y)| x * x + y * y <= 16.0 && x + y <= 4.0);
    let lowest = feasible.map(|(x, y)| depth(x, y)).fold(f64::INFINITY, f64::min);
    let result = solved("wells.mod --starts 40");
    assert_near(&result["objective"], lowest, 0.02);
    assert!(result["local_solutions"].as_array().unwrap().len() >= 3);
}

#[test]
fn shipping_finds_the_cheapest_vertex() {
    // Narvik serves Bodo, and sends one of the two other markets the 80 tonnes that Bergen lacks.
    let cost =
        |loads: [(f64, f64); 4]| loads.iter().map(|(rate, load)| rate * 400.0 * (load / 400.0).ln_1p()).sum::<f64>();
    let to_molde = cost([(4.6, 280.0), (4.5, 70.0), (3.0, 120.0), (11.0, 80.0)]);
    let to_oslo = cost([(4.6, 200.0), (4.5, 150.0), (3.0, 120.0), (14.0, 80.0)]);
    assert_near(&solved("shipping.mod examples/shipping.dat")["objective"], to_molde.min(to_oslo), 1e-6);
}

#[test]
fn the_robust_fit_recovers_the_curve_that_made_the_readings() {
    let (robust, squares) = (solved("decay.mod"), solved("decay.mod --set noise=1000"));
    assert_near(&robust["variables"]["amount"], 80.0, 0.005);
    assert_near(&robust["variables"]["rate"], 0.3, 0.005);
    assert!(squares["variables"]["rate"].as_f64().unwrap() < 0.25);
}
