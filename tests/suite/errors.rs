//! Standard errors and intervals, against closed forms.

use crate::support::{Run, Scratch, assert_near, solve};

/// The line through these is 1.4 + 0.8 t, with 3.6 left on 3 degrees of freedom.
const DATA: &str = "param y {t in 0..4} := if t = 0 then 1 else if t = 1 then 3 else if t = 2 then 2 else 8 - t;";
const SLOPE_ERROR: f64 = 0.346_410_161_513_775;
/// Student's quantile for 3 degrees of freedom.
const QUANTILE: f64 = 3.182_446_305;

#[test]
fn a_line_has_the_same_errors_however_it_is_written() {
    for (objective, unit) in [
        ("minimize f: sum {t in 0..4} (level + slope*t - y[t])^2;", 1.0),
        ("minimize f: 0.5*sum {t in 0..4} ((level + 1e6*slope*t - y[t])/1e-4)^2;", 1e-6),
        ("maximize f: -sqrt(sum {t in 0..4} (level + slope*t - y[t])^2);", 1.0),
        ("minimize f: norm {t in 0..4} (level + slope*t - y[t]);", 1.0),
        ("var r {t in 0..4} = level + slope*t - y[t]; minimize f: sumsq(r);", 1.0),
        ("var r {0..4}; minimize f: dot(r, r); subject to define {t in 0..4}: r[t] = level + slope*t - y[t];", 1.0),
        (
            "var s {0..400}; minimize f: sum {t in 0..4} (s[100*t] - y[t])^2; subject to first: s[0] = level;
          step {k in 1..400}: s[k] = s[k-1] + slope/100; again: 2*s[1] = 2*s[0] + slope/50;",
            1.0,
        ),
    ] {
        for kind in ["linear", "profile"] {
            let found = solve(&format!("{DATA} var level; var slope; {objective}"), &format!("--errors {kind}"));
            assert_near(&found["standard_errors"]["slope"], unit * SLOPE_ERROR, unit * 1e-6);
            assert_near(&found["correlations"]["level"]["slope"], -(2.0_f64 / 3.0).sqrt(), 1e-6);
            assert_near(&found["intervals"]["slope"]["upper"], unit * (0.8 + QUANTILE * SLOPE_ERROR), unit * 1e-4);
            if let Some(middle) = found["standard_errors"].get("s[200]") {
                assert_near(middle, (1.2_f64 / 5.0).sqrt(), 1e-6);
            }
        }
    }
}

#[test]
fn equal_measurements_and_those_that_no_variable_reaches_count() {
    let found = solve(
        "param y {i in 1..4} := if i < 4 then 1 else 5; var m; minimize f: sum {i in 1..4} (m - y[i])^2;",
        "--errors",
    );
    assert_near(&found["standard_errors"]["m"], 1.0, 1e-9);
    let found = solve(&format!("{DATA} var slope; minimize f: sum {{t in 0..4}} (slope*t - y[t])^2;"), "--errors");
    assert_near(&found["standard_errors"]["slope"], ((55.0 - 38.0 * 38.0 / 30.0) / 4.0 / 30.0_f64).sqrt(), 1e-9);
}

#[test]
fn variables_that_the_data_cannot_tell_apart_are_named() {
    let model =
        format!("{DATA} var a := 1; var b := 2; var slope; minimize f: sum {{t in 0..4}} (a*b + slope*t - y[t])^2;");
    let found = solve(&model, "--errors");
    assert!(found["standard_errors"]["a"].is_null() && found["standard_errors"]["b"].is_null());
    assert_near(&found["standard_errors"]["slope"], SLOPE_ERROR, 1e-6);
    assert!(found["warnings"].to_string().contains("cannot tell a and b apart"), "{found}");
}

#[test]
fn a_likelihood_gives_its_curvature_and_a_lopsided_profile() {
    // Four events in unit time: the deviance 2(r - 4 - 4 log(r/4)) is 3.8415 at the ends.
    let scratch = Scratch::with_model("var rate >= 0, := 1; minimize f: rate - 4*log(rate);");
    let found = scratch.run("solve model.mod --json --errors profile").json();
    assert_near(&found["standard_errors"]["rate"], 2.0, 1e-6);
    for end in ["lower", "upper"].map(|end| found["intervals"]["rate"][end].as_f64().unwrap()) {
        assert!((2.0 * (end - 4.0 - 4.0 * (end / 4.0).ln()) - 3.841_459).abs() < 1e-3, "{end}");
    }
    let run = Run::of(&mut scratch.command("repl model.mod"), "solve\n:errors\n");
    assert!(run.stdout.contains("standard error") && run.stdout.contains("negative log-likelihood"), "{run:?}");
}

#[test]
fn a_profile_that_never_rises_has_no_end() {
    let model = format!(
        "{DATA} var top := 5; var rate >= 0, := 1; minimize f: sum {{t in 0..4}} (top*(1 - exp(-rate*t)) - y[t])^2;"
    );
    let found = solve(&model, "--errors profile");
    assert!(
        found["intervals"]["rate"]["upper"].is_null() && found["intervals"]["top"]["lower"].as_f64().unwrap() > 0.0,
        "{found}"
    );
}
