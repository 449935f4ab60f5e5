//! Every command and flag of the release, each with its effect where a program can see one.

use serde_json::{Value, json};

use super::{METHODS, PLAN, assert_plan_solved, copy_of, succeed, type_in};
use crate::support::{Scratch, assert_near};

#[test]
fn help_versions_and_completions_are_given() {
    let scratch = Scratch::new();
    for command in ["", "solve", "check", "eval", "compare", "export", "run", "repl", "experiments", "completions"] {
        for arguments in [format!("{command} -h"), format!("{command} --help"), format!("help {command}")] {
            assert!(succeed(&scratch, &arguments).stdout.contains(&format!("proxal {command}")), "{arguments}");
        }
    }
    for flag in ["-V", "--version", "-v"] {
        assert!(succeed(&scratch, flag).stdout.starts_with(concat!("proxal ", env!("CARGO_PKG_VERSION"))), "{flag}");
    }
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(succeed(&scratch, &format!("completions {shell}")).stdout.contains("warm-start"), "{shell}");
    }
}

#[test]
fn every_command_that_reads_a_model_takes_its_data_and_flags() {
    let scratch = Scratch::with_model(
        "param a := 0; param b default 0; param c {1..2}; param d; param e; param noise := Uniform(0, 1);
         var x integer := 0.5; minimize f: (x - 0.5)^2 + a + b + sum(c) + d + e + noise;",
    );
    scratch.write("c.csv", "4\n8\n");
    scratch.write("d.dat", "param d := 16;");
    scratch.write("e.json", r#"{"e": 32}"#);
    scratch.write("script.run", "model model.mod; data d.dat; let e := 32; solve;");
    let flags = "--set a=1 --set b=2 --load c=c.csv --seed 7 --relax-integers --json";
    let model = format!("model.mod d.dat e.json {flags}");
    let output = |arguments: &str| succeed(&scratch, arguments).json();
    output(&format!("export {model} --nl stub.nl"));
    for objective in [
        &output(&format!("solve {model}"))["objective"],
        &output(&format!("check {model}"))["at"]["objective"],
        &output(&format!("eval {model}"))["objective"],
        &output(&format!("compare {model} --methods auto"))["results"][0]["objective"],
        &output(&format!("run script.run {flags}"))["objective"],
        &type_in(&scratch, &format!("repl {model}"), "solve").json()["objective"],
        &output("solve stub.nl --json")["objective"],
    ] {
        // A seed names the user's random data, so it must give the same numbers as it did.
        assert_near(objective, 63.0 + 0.8359624557995227, 1e-8);
    }
}

/// `solve` gets the files and the options as `key=value` words, and gives the result.
fn assert_options_work(solve: impl Fn(&str, &str) -> Value) {
    let result = solve(PLAN, "method=sprox-alm p=13 gamma=3 step=0.01 alpha=0.02 beta=0.125 max_iter=1e1 threads=1");
    for (key, value) in [("p", 13.0), ("gamma", 3.0), ("step", 0.01), ("alpha", 0.02), ("beta", 0.125)] {
        assert_near(&result["parameters"][key], value, 0.0);
    }
    assert_eq!(json!([result["status"], result["iterations"]]), json!(["iteration_limit", 10]));
    assert_eq!(solve(PLAN, "time_limit=0")["status"], "time_limit");
    assert_near(&solve(PLAN, "method=sprox-alm tol=1e-11")["residuals"]["feasibility"], 0.0, 1e-11);
    assert_near(&solve("wells.mod", "starts=12 seed=1")["objective"], -32.0, 1e-5);
    for method in METHODS {
        let result = solve(PLAN, &format!("method={method} tol=1e-3"));
        assert_eq!(result["method"], method);
        assert_near(&result["objective"], 34.0, 1e-2);
    }
}

#[test]
fn solver_options_work_as_flags_in_a_file_and_at_the_prompt() {
    let scratch = copy_of(&["models"]);
    let flags = |options: &str| format!("--json --{}", options.replace(' ', " --").replace('_', "-").replace('=', " "));
    let script = |files: &str, statement: &str| {
        scratch.write("script.run", format!("model {}; {statement} solve;", files.replace(' ', "; data ")));
    };
    assert_options_work(|files, options| scratch.run(&format!("solve {files} {}", flags(options))).json());
    assert_options_work(|files, options| {
        script(files, "");
        // A script goes on after a solve that fails, so its exit code stays 0.
        succeed(&scratch, &format!("run script.run {}", flags(options))).json()
    });
    assert_options_work(|files, options| {
        script(files, &format!("option proxal_options '{options}';"));
        scratch.run("solve script.run --json").json()
    });
    assert_options_work(|files, options| {
        let input = format!(":set {}\nsolve", options.replace(' ', "\n:set ").replace('=', " "));
        type_in(&scratch, &format!("repl {files} --json"), &input).json()
    });
}

#[test]
fn a_solve_can_be_watched() {
    let scratch = copy_of(&["models"]);
    let result = succeed(&scratch, &format!("solve {PLAN} --json --trace trace.csv --method sprox-alm")).json();
    let trace = scratch.read("trace.csv");
    // Scripts read columns by position too, so new ones go at the end.
    let columns = "iteration,gradients,seconds,objective,stationarity,feasibility,complementarity,gap,";
    assert!(format!("{},", trace.lines().next().unwrap()).starts_with(columns), "{:?}", trace.lines().next());
    let cells = |line: &str| line.split(',').take(8).map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>();
    let rows: Vec<_> = trace.lines().skip(1).map(cells).collect();
    let (first, last) = (&rows[0], &rows[rows.len() - 1]);
    assert!(first[0] == 0.0 && first[3] == 23.0 && (first[5] - 3.0 / 7.0).abs() < 1e-9, "{first:?}");
    assert_near(&result["iterations"], last[0], 0.0);
    assert_near(&result["objective"], last[3], 1e-6);

    for flag in ["-v", "--verbose"] {
        let run = succeed(&scratch, &format!("solve {PLAN} --json {flag}"));
        assert_plan_solved(&run.json());
        assert!(run.stderr.lines().count() > 1, "{run:#?}");
    }
    for (command, file) in [("solve", "solve.svg"), ("compare --methods auto", "compare.svg")] {
        let lines = |flag: &str| succeed(&scratch, &format!("{command} {PLAN} {flag}")).stdout.lines().count();
        let plain = lines(&format!("--plot {file}"));
        assert!(scratch.read(file).contains("</svg>") && lines("--plot") > plain + 5 && lines("--plot -") > plain + 5);
    }
}

#[test]
fn all_lists_what_a_report_leaves_out() {
    let scratch = Scratch::with_model("var x {1..200} >= 0; minimize f: sum {i in 1..200} (x[i] - i)^2;");
    for command in ["solve", "eval", "check"] {
        let [short, long] = ["", "--all"].map(|flag| succeed(&scratch, &format!("{command} model.mod {flag}")).stdout);
        assert!(long.len() > short.len() + 100, "{long}");
    }
}

#[test]
fn check_and_eval_take_their_points() {
    let scratch = copy_of(&["models"]);
    for (point, objective) in [("solution", 34.0), ("start", 23.0)] {
        let diagnosis = succeed(&scratch, &format!("check {PLAN} --at {point} --time-limit 30.5 --json")).json();
        assert_eq!(diagnosis["at"]["source"], point);
        assert_near(&diagnosis["at"]["objective"], objective, 1e-4);
    }
    assert_near(&succeed(&scratch, &format!("eval {PLAN} --at start --json")).json()["objective"], 23.0, 0.0);
    // Only --strict turns a finding into an exit code.
    assert_eq!(succeed(&scratch, "check pinch.mod --at start --json").json()["theorem"]["verdict"], "fails");
}

#[test]
fn compare_takes_its_methods_and_limits() {
    let scratch = copy_of(&["models"]);
    let results = |flags: &str| succeed(&scratch, &format!("compare {PLAN} --json {flags}")).json()["results"].take();
    let each = |results: Value, key: &str| results.as_array().unwrap().iter().map(|own| own[key].clone()).collect();
    let by_default: Vec<Value> = each(results("--tol 1e-3 --threads 1"), "method");
    assert!(METHODS.iter().all(|method| by_default.contains(&json!(method))), "{by_default:?}");
    assert_eq!(each(results(&format!("--methods {} --time-limit 0", METHODS.join(","))), "status"), ["time_limit"; 5]);
    assert_eq!(each(results("--methods sprox-alm --methods pprox-pda --max-iter 3"), "iterations"), [3, 3]);
    assert_near(&results("--methods sprox-alm --tol 1e-11")[0]["residuals"]["feasibility"], 0.0, 1e-11);
}

#[test]
fn experiments_write_their_figures() {
    let scratch = Scratch::new();
    succeed(&scratch, "experiments --out figures --sizes 2,3 --trials 1 --tol 1e-1 --threads 1");
    for figure in ["beta", "baselines", "rate", "smoothing"] {
        assert!(scratch.read(&format!("figures/paper-{figure}.svg")).contains("</svg>"), "{figure}");
    }
}

#[test]
fn bad_input_and_bad_usage_exit_with_2() {
    let scratch = copy_of(&["models"]);
    for command in ["solve", "check", "eval", "compare", "export --nl stub.nl", "run", "repl"] {
        scratch.run(&format!("{command} typo.mod")).assert_refused("typo.mod:3:16");
        scratch.run(&format!("{command} wells.mod --no-such-flag")).assert_refused("--no-such-flag");
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_exits_with_1() {
    let scratch = copy_of(&["models"]);
    scratch.write("script.run", format!("option proxal_options '{}'; include plan.run;", super::CRAWL));
    assert_eq!(super::interrupt(&scratch, "run script.run"), Some(1));
    let flags = "--method sprox-alm --step 1e-12 --max-iter 9e9 --time-limit 30 --verbose";
    assert_eq!(super::interrupt(&scratch, &format!("solve {PLAN} {flags}")), Some(1));
}
