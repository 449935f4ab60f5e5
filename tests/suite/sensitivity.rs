//! Derivatives by params, against finite differences of fresh solves.

use proptest::prelude::*;
use proxal::{Model, Options, SolveResult};

use crate::support::{Run, Scratch, assert_near, seeded, solve};

fn solved(model: &str, values: &[(&str, f64)]) -> (Model, SolveResult) {
    let (mut model, mut options) = (Model::from_text(model).unwrap(), Options::default());
    values.iter().for_each(|&(name, value)| model.set(name, value).unwrap());
    options.tolerance = 1e-10;
    let result = model.solve(&options).unwrap();
    assert!(result.status.is_success());
    (model, result)
}

/// Compares every derivative with the difference between `before` and `after` times the param's value.
fn compare(text: &str, values: &[(&str, f64)], [before, after]: [f64; 2]) -> SolveResult {
    let (mut model, mut result) = solved(text, values);
    model.add_sensitivity(&mut result, &Vec::from_iter(values.iter().map(|pair| pair.0))).unwrap();
    for &(name, value) in values {
        let [low, high] = [before, after].map(|factor| solved(text, &[values, &[(name, factor * value)]].concat()).1);
        let all = |objective, x: &proxal::Values, duals: &proxal::Values| {
            [&[objective], x.as_slice(), duals.as_slice()].concat()
        };
        let ([low, high], by) = (
            [low, high].map(|end| all(end.objective, &end.variables, &end.duals)),
            result.sensitivity.get(name).unwrap(),
        );
        for (at, derivative) in all(by.objective, &by.variables, &by.duals).into_iter().enumerate() {
            let difference = (high[at] - low[at]) / (after - before);
            // A difference from one side is off by about its step.
            let allowed = 1e-3 * difference.abs() + 1e-4 * high[at].abs() + 1e-6 + (after + before - 2.0);
            assert!(
                (value * derivative - difference).abs() <= allowed,
                "entry {at} by {name}: {derivative}, not {}",
                difference / value
            );
        }
    }
    result
}

const CENTRAL: [f64; 2] = [0.9999, 1.0001];

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn derivatives_match_differences_of_fresh_solves(values in prop::array::uniform5(0.8..1.2), unit in -5..6) {
        let text = format!("
            param a; param b; param cap; param floor; param radius; param square := radius^2; param u := 1e{unit};
            var x; var y := u; var z <= cap/10; var w; var slack = y/u - w;
            maximize f: -a*(x - 3)^2 - exp(b*(y/u - 4)^2/9) - (z - 2*a)^2 - w^2 + x*z/10;
            subject to disc: square >= x^2 + (y/u)^2; link: w = b*x + z; range: floor - 9 <= slack <= 9; idle: x <= 50*a;");
        let names = ["a", "b", "cap", "floor", "radius"];
        let result = compare(&text, &Vec::from_iter(names.into_iter().zip(values)), CENTRAL);
        prop_assert!(result.warnings.is_empty(), "{:?}", result.warnings);
    }
}

#[test]
fn a_solution_stays_on_its_kinks() {
    let lasso = "param a; param b; var x; var y; minimize f: (x + y - 3*b)^2 + (y - 0.1)^2 + a*abs(x) + 4*a*abs(y);";
    compare(lasso, &[("a", 1.0), ("b", 1.0)], CENTRAL);
    compare(
        "param a; var x; var y; minimize f: max((x - a)^2 + y^2, (x + 1)^2 + (y - 2*a)^2);",
        &[("a", 1.0)],
        CENTRAL,
    );
}

#[test]
fn a_row_that_a_factor_of_zero_has_turned_keeps_its_sign() {
    let found = solve(
        "param p default 0; var x; var y; minimize f: (x - 1)^2 + y^2; subject to c: p*x + 1 <= y;",
        "--sensitivity p",
    );
    assert_near(&found["duals"]["c"], 2.0, 1e-6);
    assert_near(&found["sensitivity"]["p"]["duals"]["c"], 2.0, 1e-6);
    assert_near(&found["sensitivity"]["p"]["objective"], 2.0, 1e-6);
}

#[test]
fn a_tight_row_without_a_dual_makes_it_one_sided() {
    for relation in ["<=", ">="] {
        let text =
            format!("param p; var x; var y; minimize f: (x - p)^2 + (y - x)^2; subject to wall: x + y {relation} 2;");
        let result = compare(&text, &[("p", 1.0)], [1.0, 1.001]);
        assert_eq!(result.sensitivity.get("p").unwrap().one_sided, ["wall"]);
        assert!(result.warnings.iter().any(|warning| warning.contains("one-sided") && warning.contains("wall")));
    }
}

#[test]
fn what_does_not_exist_is_null_and_its_rows_are_named() {
    let model = "param p default 1; param q default 1; var x; var y; minimize f: (x - 2*q)^2 + (y - 2)^2;
                 subject to one: x + y <= p; other: 2*x + 2*y <= 2;";
    let found = solve(model, "--sensitivity p,q");
    assert!(
        found["sensitivity"]["p"]["variables"]["x"].is_null() && found["sensitivity"]["q"]["duals"]["one"].is_null()
    );
    assert_near(&found["sensitivity"]["q"]["variables"]["x"], 1.0, 1e-6);
    assert!(found["warnings"].to_string().contains("no derivative by p: the gradients of one and other"), "{found}");

    let flat =
        solve("param p default 1; var x; var y; var z; minimize f: (x + y - p)^2 + (z - p)^2;", "--sensitivity p");
    assert!(
        flat["sensitivity"]["p"]["variables"]["x"].is_null()
            && flat["warnings"].to_string().contains("not unique in x and y")
    );
    assert_near(&flat["sensitivity"]["p"]["variables"]["z"], 1.0, 1e-6);
}

#[test]
fn an_indexed_param_gives_each_entry_also_at_the_prompt() {
    let model = "set S := {'a', 'b c'}; param cost {S} default 2; param unused default 1; var x {S};
                 minimize f: sumsq(x) - dot(cost, x);";
    let found = solve(model, "--sensitivity cost,unused");
    assert_near(&found["sensitivity"]["cost['b c']"]["variables"]["x['b c']"], 0.5, 1e-9);
    assert_near(&found["sensitivity"]["cost['a']"]["variables"]["x['b c']"], 0.0, 1e-9);
    assert_near(&found["sensitivity"]["unused"]["objective"], 0.0, 0.0);
    let scratch = Scratch::with_model(model);
    scratch.run("solve model.mod --sensitivity cots").assert_refused("did you mean cost");
    scratch.run("solve model.mod --sensitivity x").assert_refused("not a numeric param");
    let typed = "solve\n:sensitivity cost['a']\nlet cost['a'] := 9;\n:sensitivity cost\n";
    let run = Run::of(&mut scratch.command("repl model.mod"), typed);
    assert!(
        run.stdout.contains("by cost['a']") && run.stderr.contains("not a solution of the model as it now stands"),
        "{run:?}"
    );
}
