//! The commands' contract with scripts: JSON, exit codes, errors and streams.

use std::io::Read;
use std::process::Stdio;

use serde_json::json;

use crate::support::{Scratch, assert_near, solve};

/// The point of the line nearest to (3, 0), with y kept up by its bound: x = 1, y = 1.
const NEAREST: &str =
    "param side default 2;\nvar x := 5;\nvar y >= 1;\nminimize f: (x - 3)^2 + y^2;\ns.t. line: x + y = side;\n";

#[test]
fn a_result_has_every_key_of_the_contract() {
    let result = solve(NEAREST, "");
    assert_eq!(
        (&result["format"], &result["status"], &result["method"]),
        (&json!(1), &json!("solved"), &json!("auto"))
    );
    for (pointer, expected) in [
        ("/objective", 5.0),
        ("/variables/x", 1.0),
        ("/constraints/line", 2.0),
        ("/duals/line", -4.0),
        ("/reduced_costs/x", 0.0),
        ("/reduced_costs/y", 6.0),
        ("/residuals/stationarity", 0.0),
        ("/residuals/feasibility", 0.0),
        ("/residuals/complementarity", 0.0),
    ] {
        assert_near(result.pointer(pointer).unwrap(), expected, 1e-5);
    }
    for pointer in [
        "/iterations",
        "/evaluations/gradient",
        "/evaluations/hessian",
        "/evaluations/hessian_product",
        "/seconds/load",
        "/seconds/solve",
    ] {
        assert!(result.pointer(pointer).unwrap().is_number(), "{pointer}");
    }
    assert!(
        ["p", "gamma", "step", "alpha", "beta", "lipschitz"].iter().all(|key| result["parameters"].get(key).is_some())
    );
    assert_eq!((&result["conflict"], &result["warnings"]), (&json!([]), &json!([])));
}

#[test]
fn eval_gives_the_start_as_written_and_null_for_what_is_undefined() {
    let scratch = Scratch::with_model(&format!("{NEAREST}s.t. root: sqrt(y - 1) + x <= 9;"));
    let expected = json!({
        "format": 1, "objective": 4.0, "variables": {"x": 5.0, "y": 0.0}, "gradient": {"x": 4.0, "y": 0.0},
        "constraints": {"line": 5.0, "root": null}, "jacobian": {"line": {"x": 1.0, "y": 1.0}, "root": {"x": 1.0, "y": null}},
    });
    assert_eq!(scratch.run("eval model.mod --json").json(), expected);
}

#[test]
fn set_and_load_give_params_their_values() {
    let scratch = Scratch::with_model("param k := 1; param c {1..2}; var x := 1; minimize f: k*(c[1] + c[2])*x;");
    scratch.write("my c.csv", "3\n4\n");
    assert_eq!(scratch.run("eval model.mod --set k=-2 --load 'c=my c.csv' --json").json()["objective"], -14.0);
}

#[test]
fn an_error_is_on_standard_error_and_in_the_json() {
    let run = Scratch::with_model("var price;\nminimize f: 2*pirce;\n").run("solve model.mod --json");
    run.assert_refused("model.mod:2:15");
    run.assert_refused("minimize f: 2*pirce;");
    let error = &run.json()["error"];
    assert_eq!((&error["file"], &error["line"], &error["column"]), (&json!("model.mod"), &json!(2), &json!(15)));
}

#[test]
fn bad_usage_is_refused_in_json_too() {
    let scratch = Scratch::with_model(NEAREST);
    for (arguments, words) in [
        ("solve", "<MODEL>"),
        ("solve absent.mod", "absent.mod"),
        ("solve model.mod --tolerence 1", "--tolerence"),
        ("solve model.mod --tol -1e-6", "tol must be a positive number"),
        ("solve model.mod --max-iter 2.5", "whole number"),
        ("solve model.mod --method newton", "sprox-alm"),
        ("solve model.mod --set side", "NAME=NUMBER"),
        ("solve model.mod --set sied=1", "sied"),
        ("solve model.mod --trace model.mod", "is an input"),
        ("solve model.mod --trace absent/trace.csv", "cannot write absent/trace.csv"),
        ("solve --plot model.mod", "must end in .svg"),
        ("export model.mod --nl model.txt", "must end in .nl"),
        ("model.mod", "not a command"),
    ] {
        let run = scratch.run(&format!("{arguments} --json"));
        run.assert_refused(words);
        assert!(run.json()["error"]["message"].as_str().unwrap().contains(words), "{run:#?}");
    }
    assert_eq!(scratch.read("model.mod"), NEAREST);
}

#[test]
fn a_table_that_the_model_loads_is_not_overwritten() {
    Scratch::with_examples().run("solve examples/decay.mod --trace examples/decay.csv").assert_refused("is an input");
}

#[test]
fn an_error_in_a_very_long_line_shows_only_its_surroundings() {
    let terms = "x + ".repeat(100_000);
    let run =
        Scratch::with_model(&format!("var x;\nminimize f: {terms}\u{e9}\u{1b}[2J + {terms}x;")).run("eval model.mod");
    run.assert_refused("model.mod:2:400014");
    assert!(run.stderr.len() < 1000 && !run.stderr.contains('\u{1b}'), "{}", run.stderr);
}

#[test]
fn display_leaves_the_json_alone_and_later_statements_are_mentioned() {
    let scratch = Scratch::with_model(&format!("{NEAREST}printf 'hello\\n';\nsolve;\nprintf 'later\\n';"));
    let run = scratch.run("solve model.mod --json");
    assert_eq!(run.json()["status"], "solved");
    assert!(
        run.stderr.contains("hello") && run.stderr.contains("proxal run") && !run.stderr.contains("later\n"),
        "{run:#?}"
    );
    assert!(scratch.run("solve model.mod").stdout.starts_with("hello\n"));
}

#[test]
fn a_saved_result_is_matched_by_name() {
    let scratch = Scratch::with_model(NEAREST);
    scratch.write("result.json", scratch.run("solve model.mod --json").stdout);
    scratch.write("other.mod", "var y; var x; minimize f: 10*x + y;");
    scratch.write("point.json", r#"{"variables": {"x": 2, "y": 3, "gone": 4}}"#);
    assert_near(&scratch.run("eval model.mod --at result.json --json").json()["objective"], 5.0, 1e-5);
    assert_eq!(scratch.run("eval other.mod --at point.json --json").json()["objective"], 23.0);

    scratch.write("wider.mod", format!("var z := 7;\n{NEAREST}"));
    scratch.run("eval wider.mod --at result.json").assert_refused("no value for z");
    let run = scratch.run("solve wider.mod --warm-start result.json --json");
    assert!(run.exit == Some(0) && run.stderr.contains("no value for z"), "{run:#?}");
}

#[test]
fn a_warm_start_stays_in_its_well_and_saves_work() {
    let scratch = Scratch::with_examples();
    scratch.write("point.json", r#"{"variables": {"x": -3, "y": 2}}"#);
    let moved = scratch.run("solve examples/wells.mod --warm-start point.json --json").json();
    assert!(moved["variables"]["x"].as_f64().unwrap() < -2.0);

    scratch.write("result.json", scratch.run("solve examples/chain.mod --json").stdout);
    let gradients = |flags: &str| {
        let result = scratch.run(&format!("solve examples/chain.mod --set length=3.01 --json {flags}")).json();
        assert_eq!(result["status"], "solved");
        result["evaluations"]["gradient"].as_u64().unwrap()
    };
    assert!(gradients("--warm-start result.json") < gradients(""));
}

#[test]
fn a_file_that_is_no_result_is_refused_at_its_place() {
    let scratch = Scratch::with_model(NEAREST);
    for (contents, words) in [
        ("{\"variables\":\n {\"x\": \"two\"}}", "result.json:2:"),
        ("", "not a saved result"),
        (r#"{"format": 1, "error": {}}"#, "`variables`"),
        (r#"{"format": 2, "variables": {}}"#, "has format 2"),
        (r#"{"variables": {"other": 1}}"#, "no value for x and y"),
    ] {
        scratch.write("result.json", contents);
        scratch.run("solve model.mod --warm-start result.json").assert_refused(words);
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let scratch = Scratch::with_model("var x {1..50000}; minimize f: sumsq(x - 1);");
    for flags in ["--json", "--all"] {
        let mut command = scratch.command(&format!("solve model.mod {flags}"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}

#[test]
fn every_command_has_examples_and_completions() {
    let scratch = Scratch::new();
    let (help, completions) = (scratch.run("--help").stdout, scratch.run("completions bash").stdout);
    let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<&str> =
        listed.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help").collect();
    assert!(commands.contains(&"solve") && completions.contains("--warm-start"));
    let manual = std::fs::read_to_string(crate::support::project("docs/commands.md")).unwrap();
    for command in commands {
        let help = scratch.run(&format!("{command} --help")).stdout;
        assert!(
            help.split_once("Examples:").is_some_and(|(_, rest)| rest.contains(&format!("proxal {command}"))),
            "{help}"
        );
        assert!(manual.contains(&format!("proxal {command}")), "the manual lacks {command}");
        for flag in help
            .split_whitespace()
            .filter(|word| word.starts_with("--"))
            .map(|word| word.trim_end_matches(|letter: char| !letter.is_alphabetic()))
        {
            assert!(manual.contains(flag), "the manual lacks {command} {flag}");
        }
    }
}
