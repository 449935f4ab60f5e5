//! What a person reads after a solve.

use crate::support::{Scratch, fits};

#[track_caller]
fn assert_report(model: &str, flags: &str, exit: i32, pattern: &str) {
    let run = Scratch::with_model(model).run(&format!("solve model.mod {flags}"));
    assert!(run.exit == Some(exit) && fits(&run.stdout, pattern), "exit {:?}\n{}{}", run.exit, run.stdout, run.stderr);
}

#[test]
fn a_small_model_shows_its_values_and_what_binds() {
    let model =
        "var x; var y >= 1; maximize gain: -(x - 3)^2 - y^2; s.t. cap: -9 <= x + y <= 2; s.t. loose: x - y <= 9;";
    let report = "solved: gain = -...

        variable value at bound reduced cost
        x 1
        y 1 lower -6

        binding constraint bound dual
        cap <= 2 4

        2 variables, 2 constraints; ... of auto in ...
        stationarity ..., feasibility ..., complementarity ...
        ...";
    assert_report(model, "--tol 1e-9", 0, report);
}

#[test]
fn a_large_model_gets_a_short_report_unless_all_is_asked() {
    let model = "var x {1..500} <= 400; var level; minimize f: sum {i in 1..500} (x[i] - i)^2 + (level - 2)^2;
        s.t. floor {i in 1..50}: x[i] + level/1e9 >= 60;";
    let report = "solved: f = ...

        variable value at bound
        x (500 values) 51 to 400 ... of them
        level 2
        (--all or --json gives every value)

        binding constraint bound dual (largest first)
        floor[1] >= 60 118
        ...
        ... and 40 more
        ...";
    assert_report(model, "--tol 1e-9", 0, report);
    assert_report(model, "--tol 1e-9 --all", 0, "...\nx[499] 400 upper -198\n...\nfloor[50] >= 60 20\n...");
}

#[test]
fn a_conflict_is_spelled_out_with_its_lines() {
    let model =
        "var x <= 1;\nvar y;\nminimize f: x;\ns.t. low: y^2 <= 4;\ns.t. spare: x - y <= 8;\ns.t. high: x + y >= 5;";
    let report = "infeasible: low, high and x.ub cannot hold together
        ...
        low y^2 <= 4 model.mod:4
        high x + y >= 5 model.mod:6
        x.ub x <= 1 model.mod:1
        ...";
    assert_report(model, "", 1, report);
}

#[test]
fn every_other_ending_is_explained_in_the_names_of_the_model() {
    let valley = "var x := -1.2; var y := 1; minimize depth: 100*(y - x^2)^2 + (1 - x)^2;";
    assert_report(
        valley,
        "--max-iter 1",
        1,
        "iteration_limit: depth = ... at a point that is feasible\n...--max-iter...\n...",
    );
    assert_report(valley, "--time-limit 0", 1, "time_limit: depth = 24.2 at ...\n...--time-limit...\n...");
    let wave = "var x := 1; s.t. wave: sin(x)*cos(x) >= 2;";
    assert_report(wave, "", 1, "...infeasible: ...\n...\nwave ...>= 2...\n...");
    let open = "var x >= 0; var y; maximize gain: x - y^2;";
    assert_report(open, "", 1, "unbounded: gain grows without limit\nThe constraints do not hold back x. ...\n...");
    assert_report("var x; s.t. root: x^3 + x = 10;", "", 0, "solved: every constraint holds\n...\nx 2\n...");
    assert_report("var x >= 0, <= 1; minimize f: log(x - 2);", "", 1, "evaluation_error: ...log...\n...");
}

#[test]
fn several_starts_list_the_local_solutions() {
    let model = "var x >= -2, <= 2, := 1; minimize f: 3*x^4 + 2*x^3 - 3*x^2;";
    let report = "solved: f = -2

        30 of 30 starts reached 2 distinct local solutions:
        objective starts
        -2 ...
        -0.3125 ...
        ...";
    assert_report(model, "--starts 30", 0, report);
}
