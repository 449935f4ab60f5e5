//! Solving again: what is kept between two solves must not show in the answer.

use proptest::prelude::*;
use proxal::{Model, Options, Status};

use crate::support::{Scratch, assert_near, seeded};

/// Each param enters in another way: as a weight, a factor that may vanish, a side, a bound, a size, a condition, an
/// exponent, and through another param.
const MODEL: &str = "
    param weight default 1; param factor default 1; param side default 2; param top default 3;
    param size default 3; param switch default 1; param exponent default 2; param shift default 0;
    param goal {i in 1..12*size} := 1 + sin(i + shift);
    var x {1..12*size} >= 0.1, <= top, := 1; var y;
    minimize f: sum {i in 1..12*size} (1 + weight/i)*(x[i] - goal[i])^2 + (y - 1)^2
        + (if switch > 1 then 3 else 1)*x[1]^(2 + exponent);
    subject to pair {i in 2..12*size}: x[i] + x[i-1] <= 1 + side;
    subject to emptied: factor*x[2] + 2 <= y;
    subject to range: side/4 <= x[3] + shift*x[4]/10 <= 5;";
const PARAMS: [&str; 8] = ["weight", "factor", "side", "top", "size", "switch", "exponent", "shift"];

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_solve_after_a_change_equals_a_fresh_one(changes in prop::collection::vec((0..8usize, 0..4i32), 1..9), is_warm: bool) {
        let (mut kept, options) = (Model::from_text(MODEL).unwrap(), Options::default());
        let (mut last, mut made) = (kept.solve(&options).unwrap(), Vec::new());
        // Changing the same params a second time is what fills them in.
        for (&(param, value), more) in changes.iter().map(|change| (change, 1)).chain(changes.iter().map(|change| (change, 0))) {
            let (name, least) = (PARAMS[param], i32::from(matches!(PARAMS[param], "top" | "size")));
            made.push((name, f64::from((value + more).max(least))));
            kept.set(name, made[made.len() - 1].1).unwrap();
            last = if is_warm { kept.solve_from(&options, &last) } else { kept.solve(&options) }.unwrap();

            let mut fresh = Model::from_text(MODEL).unwrap();
            made.iter().for_each(|&(name, value)| fresh.set(name, value).unwrap());
            let fresh = fresh.solve(&options).unwrap();
            prop_assert_eq!((last.status, fresh.status), (Status::Solved, Status::Solved), "{:?}", made);
            prop_assert!((last.objective - fresh.objective).abs() <= 1e-6 * fresh.objective, "{made:?}");
            for (ours, theirs) in [(&last.variables, &fresh.variables), (&last.constraints, &fresh.constraints)] {
                prop_assert_eq!(ours.iter().len(), theirs.iter().len());
                for ((name, ours), theirs) in ours.iter().zip(theirs.as_slice()) {
                    prop_assert!((ours - theirs).abs() <= 1e-4, "{name} is {ours}, not {theirs}, after {made:?}");
                }
            }
            let [ours, theirs] = [&last, &fresh].map(|result| result.duals.get("emptied").unwrap());
            prop_assert!((ours - theirs).abs() <= 1e-4, "{made:?}");
        }
    }
}

#[test]
fn a_value_that_the_model_cannot_take_is_the_same_error_as_in_a_fresh_one() {
    let mut model = Model::from_text("param p default 1; var x; minimize f: (x - 1/p)^2 + log(3 - p);").unwrap();
    for value in [1.0, 2.0, 0.5] {
        model.set("p", value).unwrap();
        assert!((model.solve(&Options::default()).unwrap().variables.as_slice()[0] - 1.0 / value).abs() < 1e-6);
    }
    for (value, message) in [(0.0, "division by zero"), (3.0, "log(0) is undefined")] {
        model.set("p", value).unwrap();
        assert_eq!(model.solve(&Options::default()).unwrap_err().message(), message);
    }
}

#[test]
fn a_script_sees_every_kind_of_change() {
    let script = "
        param p default 0; param follows := 2*p; var x; var y; var z;
        minimize f: (x - follows)^2 + (y - 1)^2 + (z - x.val)^2*0; subject to cap: y <= p; floor: z >= 1;
        for {k in 1..6} { let p := k/10; if k = 4 then drop cap; if k = 5 then fix x := 7; if k = 6 then restore cap;
            solve; printf 'got %.3f %.3f\\n', x, y; }";
    for script in [script, &script.replace(" + (z - x.val)^2*0", "")] {
        let run = Scratch::with_model(script).run("run model.mod");
        let got: Vec<&str> = run.stdout.lines().filter_map(|line| line.strip_prefix("got ")).collect();
        assert_eq!(got, ["0.200 0.100", "0.400 0.200", "0.600 0.300", "0.800 1.000", "7.000 1.000", "7.000 0.600"]);
    }
}

#[test]
fn a_warm_start_from_the_solution_takes_no_step() {
    for model in [
        "var x := -1.2; var y := 1; minimize f: 100*(y - x^2)^2 + (1 - x)^2;",
        "var x {1..3} >= 0; minimize f: x[1] + x[2] + 2*x[3]; subject to a: sum(x) = 1; b: 2*sum(x) >= 2;",
        "var x := 2; var y := 1; minimize f: x^4 + y; subject to disc: x^2 + y^2 <= 4;",
        "var x := 2; var y := 1; subject to a: x*y = 3; b: x - y^3 = 1;",
    ] {
        let mut model = Model::from_text(model).unwrap();
        let first = model.solve(&Options::default()).unwrap();
        let again = model.solve_from(&Options::default(), &first).unwrap();
        assert_eq!((again.status, again.iterations), (Status::Solved, 0), "{again:?}");
    }
}

#[test]
fn a_solution_that_a_change_has_made_a_saddle_is_left() {
    let scratch = Scratch::with_model("param p default 1; var x >= -1, <= 1; minimize f: p*x^2;");
    scratch.write("first.json", scratch.run("solve model.mod --json").stdout);
    let second = scratch.run("solve model.mod --json --set p=-1 --warm-start first.json").json();
    assert_near(&second["objective"], -1.0, 1e-9);
}

#[test]
fn a_long_family_has_the_values_and_the_errors_of_its_members() {
    let scratch = Scratch::with_model(
        "param n default 5000; set S := 1..n; param w {i in S} := i mod 7; param next {i in S} := i mod n + 1;
         var x {i in S} := cos(i);
         minimize family: sum {i in S} w[i]*x[i]*x[next[i]] + sum {i in S} (exp(-x[i])/i - (if i > 9 then x[i]^2));
         subject to alone: sum {i in S: i > 0} (w[i]*x[i]*x[next[i]] + exp(-x[i])/i - (if i > 9 then x[i]^2)) >= 0;
         subject to rows {i in S}: w[i] <= x[i]^3 - i*x[next[i]];",
    );
    let found = scratch.run("eval model.mod --json").json();
    assert_near(&found["objective"], found["constraints"]["alone"].as_f64().unwrap(), 1e-12);
    assert_near(&found["gradient"]["x[40]"], found["jacobian"]["alone"]["x[40]"].as_f64().unwrap(), 1e-12);
    assert_near(&found["constraints"]["rows[40]"], 40_f64.cos().powi(3) - 40.0 * 41_f64.cos(), 1e-12);
    let wrong = Scratch::with_model("var x {1..99}; minimize f: sum {i in 1..99} x[i]/(i - 70);");
    wrong.run("eval model.mod").assert_refused("division by zero (with i = 70)");
}
