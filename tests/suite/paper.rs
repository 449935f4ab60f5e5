//! The paper's methods on models of their class and outside it, `compare`, and the experiments.

use serde_json::Value;

use crate::support::{Scratch, assert_near, solve};

const METHODS: [&str; 4] = ["sprox-alm", "sprox-admm", "pprox-pda", "qp-aipp"];

fn by_each_method(model: &str, flags: &str) -> [Value; 4] {
    METHODS.map(|method| solve(model, &format!("--method {method} {flags}")))
}

fn has_note(result: &Value, words: &str) -> bool {
    result["notes"].to_string().contains(words)
}

#[test]
fn every_kind_of_set_gives_the_point_and_the_duals_of_auto() {
    let sets = [
        "",
        "s.t. c: sqrt(sum {j in 1..4} x[j]^2) <= 1;",
        "s.t. c: 1 - sumsq(x - 0.1) >= 0; s.t. cut: x[4] <= 0.5;",
        "s.t. c: -1 <= x[2] + x[4] <= 1; s.t. box {j in 1..4}: 0 <= x[j] <= 0.9;",
        "s.t. c: logsumexp(x) <= 1.8; s.t. d: x[3]^2 + 3*x[4]^2 + x[3]*x[4] <= 2;",
        "s.t. c {j in 1..3}: x[j]^2 + x[j+1]^4 <= 0.6; s.t. d {j in 1..3}: x[j+1] - x[j] <= 0.3;",
    ];
    for set in sets {
        let model = format!(
            "var x {{1..4}}; maximize f: -sum {{j in 1..4}} (x[j] - j)^2 - exp(x[1]*x[2]/4); s.t. link: x[1] + x[2] - x[3] = 0.2; {set}"
        );
        let wanted = solve(&model, "--tol 1e-9");
        for result in by_each_method(&model, "") {
            assert_eq!(result["status"], "solved", "{set} {result}");
            for key in ["variables", "duals"] {
                wanted[key]
                    .as_object()
                    .unwrap()
                    .iter()
                    .for_each(|(name, value)| assert_near(&result[key][name], value.as_f64().unwrap(), 1e-4));
            }
        }
    }
}

#[test]
fn a_linear_objective_no_equalities_and_no_variables_all_have_defaults() {
    let models = [
        ("var x {1..2} >= 0; maximize f: x[1] + 2*x[2]; s.t. c: sum(x) = 1;", 2.0),
        ("var x {1..2}; minimize f: 3*x[1] + 4*x[2]; s.t. c: norm(x) <= 2;", -10.0),
        ("var x >= 3, <= 3; minimize f: x^2;", 9.0),
    ];
    for (model, objective) in models {
        for result in by_each_method(model, "") {
            assert_eq!(result["status"], "solved", "{model}");
            assert_near(&result["objective"], objective, 1e-5);
        }
    }
}

#[test]
fn units_do_not_decide_the_answer() {
    for factor in ["1e-9", "1e12"] {
        let model = format!("var x; var y; minimize f: {factor} * ((x - 1)^2 + 2*(y - 3)^2); s.t. c: x + y <= 1;");
        for result in by_each_method(&model, "") {
            assert_eq!(result["status"], "solved", "{model} {result}");
            assert_near(&result["variables"]["x"], -1.0, 1e-4);
        }
    }
}

#[test]
fn an_objective_that_is_undefined_or_steep_at_the_start_does_not_slow_the_rest() {
    let model = "var x {1..3} >= 0; minimize f: sum {j in 1..3} x[j]*log(x[j]/j); s.t. total: sum(x) = 3;";
    for result in by_each_method(model, "--max-iter 100000") {
        assert_eq!(result["status"], "solved", "{result}");
        assert_near(&result["variables"]["x[3]"], 1.5, 1e-4);
    }
}

#[test]
fn a_row_outside_the_class_is_named_at_its_place() {
    let faults = [
        ("s.t. ring: x^2 + y^2 >= 1;", "model.mod:3:6", "ring is not a convex constraint"),
        ("s.t. wave: sin(x) + y <= 1;", "model.mod:3:6", "wave is not a convex constraint"),
        ("s.t. circle: x^2 + y^2 = 1;", "model.mod:3:6", "circle is a nonlinear equality"),
        ("s.t. band: 1 <= exp(x) + y <= 2;", "model.mod:3:6", "band is nonlinear and has two sides"),
        ("s.t. diamond: y + abs(x) <= 1;", "model.mod:3:19", "diamond is not smooth"),
    ];
    for (row, place, reason) in faults {
        let run = Scratch::with_model(&format!("var x; var y;\nminimize f: x^2 + y^2;\n{row}"))
            .run("solve model.mod --method sprox-alm");
        [place, reason, "`auto`"].into_iter().for_each(|words| run.assert_refused(words));
    }
    let kinked = Scratch::with_model("var x; minimize f: max(x, 1 - x);");
    kinked.run("solve model.mod --method qp-aipp").assert_refused("the objective f is not smooth");
}

#[test]
fn a_model_without_a_solution_ends_and_is_not_called_solved() {
    let rows = [
        "s.t. a: x^2 + y^2 <= 1; s.t. b: x + y >= 3;",
        "s.t. a: x^2 + y^2 <= -1;",
        "s.t. a: x^2 + y^2 <= 1; s.t. b: x + y = 3;",
        "s.t. a: x + y = 1; s.t. b: x + y = 2;",
        "s.t. a: x - y = 1;",
    ];
    for row in rows {
        for result in by_each_method(&format!("var x; var y; minimize f: x + 2*y; {row}"), "") {
            assert!(
                ["stalled", "infeasible", "unbounded"].contains(&result["status"].as_str().unwrap()),
                "{row} {result}"
            );
        }
    }
    for result in by_each_method("var x := 1; minimize f: -x^2;", "") {
        assert_eq!(result["status"], "unbounded");
    }
}

#[test]
fn beta_falls_until_the_iterates_stop_oscillating_unless_it_is_given() {
    let model = "var x {1..3} >= -1, <= 1, := 0.5; minimize f: x[1]^2 - 3*x[2]^2 + x[3]^2;
        s.t. a: sum(x) = 0.5; s.t. b: sum(x) + x[2] = 0.7;";
    let (free, held) = (solve(model, "--method sprox-alm"), solve(model, "--method sprox-alm --beta 0.2"));
    assert!(free["status"] == "solved" && has_note(&free, "beta was lowered"), "{free}");
    assert_near(&free["variables"]["x[1]"], 0.15, 1e-4);
    assert!(held["status"] == "stalled" && held["parameters"]["beta"] == 0.2, "{held}");
}

#[test]
fn without_smoothing_alm_oscillates_and_admm_diverges() {
    let scratch = Scratch::with_examples();
    let run = |arguments: &str| scratch.run(&format!("solve examples/{arguments} --json")).json();
    assert_eq!(run("saddle.mod --method sprox-alm --gamma 1 --max-iter 1000")["status"], "solved");
    assert_eq!(run("saddle.mod --method sprox-alm --gamma 1 --p 0")["status"], "stalled");

    assert_eq!(run("three_blocks.mod --method sprox-admm")["status"], "solved");
    let size = |iterations: u32| {
        let result = run(&format!(
            "three_blocks.mod --method sprox-admm --p 0 --gamma 1 --alpha 1 --step 1 --max-iter {iterations}"
        ));
        result["duals"].as_object().unwrap().values().map(|dual| dual.as_f64().unwrap().powi(2)).sum::<f64>().sqrt()
    };
    // The classical iteration's matrix has a spectral radius of 1.0278.
    assert!(((size(400) / size(100)).powf(1.0 / 300.0) - 1.0278).abs() < 0.003);
}

#[test]
fn compare_gives_what_each_solve_gives() {
    let scratch = Scratch::with_examples();
    let model = "examples/ball_qp.mod --set n=8 --set m=2 --json";
    let comparison = scratch.run(&format!("compare {model} --plot gap.svg")).json();
    assert_eq!(comparison["results"].as_array().unwrap().len(), 5);
    for result in comparison["results"].as_array().unwrap() {
        let method = result["method"].as_str().unwrap();
        let alone = scratch.run(&format!("solve {model} --method {method}")).json();
        ["status", "objective", "iterations", "evaluations"]
            .into_iter()
            .for_each(|key| assert_eq!(result[key], alone[key]));
        assert!(scratch.read("gap.svg").contains(method));
    }
}

#[test]
fn compare_leaves_out_the_methods_that_refuse_unless_all_do() {
    let scratch = Scratch::with_model("var x := 1; var y; minimize f: x + y; s.t. circle: x^2 + y^2 = 2;");
    let comparison = scratch.run("compare model.mod --methods sprox-alm,auto --json").json();
    assert_eq!(
        (&comparison["refused"][0]["method"], &comparison["results"][0]["method"]),
        (&"sprox-alm".into(), &"auto".into())
    );
    scratch.run("compare model.mod --methods pprox-pda,qp-aipp").assert_refused("circle is a nonlinear equality");
    scratch.run("compare model.mod --methods auto,newton").assert_refused("newton");
}

#[test]
fn small_experiments_draw_every_figure_and_rank_the_methods_as_the_paper_does() {
    let scratch = Scratch::new();
    let run = scratch.run("experiments --out figures --sizes 24 --trials 3 --tol 1e-3");
    let gradients = |method: &str| -> f64 {
        let line = run.stdout.lines().find_map(|line| line.strip_prefix(&format!("{method}  ")));
        line.unwrap_or_else(|| panic!("{run:#?}")).split_whitespace().next().unwrap().parse().unwrap()
    };
    let ranking = ["auto", "PProx-PDA, A scaled", "SProx-ALM, beta = 0.2", "PProx-PDA"].map(gradients);
    assert!(ranking.is_sorted() && ranking[2] < gradients("QP-AIPP"), "{}", run.stdout);
    for (figure, series) in
        [("beta", "beta = 0.05"), ("baselines", "QP-AIPP"), ("rate", "epsilon^2"), ("smoothing", "SProx-ADMM")]
    {
        assert!(scratch.read(&format!("figures/paper-{figure}.svg")).contains(series));
    }
}
