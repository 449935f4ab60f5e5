//! `proxal run`, and options that a model file sets.

use crate::support::{Scratch, assert_near, fits};

const SWEEP: &str = "param c default 1; var x; minimize f: x^2; s.t. floor: x >= c;
    for {step in 1..3} { let c := step; solve; printf '%s %.3f\\n', solve_result, floor.dual; }";
const VALLEY: &str = "var x := -1.2; var y := 1; minimize f: 100*(y - x^2)^2 + (1 - x)^2;";

#[test]
fn every_solve_runs_and_the_script_sees_its_result() {
    let scratch = Scratch::with_model(SWEEP);
    let run = scratch.run("run model.mod");
    assert!(run.exit == Some(0) && fits(&run.stdout, "solved: f = ...\nsolved 2.000\n...\nsolved 6.000"), "{run:#?}");

    let run = scratch.run("run model.mod --json");
    assert_near(&run.json()["variables"]["x"], 3.0, 1e-5);
    assert_near(&run.json()["solves"][1]["objective"], 4.0, 1e-5);
    assert!(run.stderr.contains("solved 4.000"));
}

#[test]
fn a_failed_solve_does_not_end_the_script_but_an_error_does() {
    let run = Scratch::with_model("var x; minimize f: x; solve; printf '%s\\n', solve_result;").run("run model.mod");
    assert!(run.exit == Some(0) && run.stdout.ends_with("\nunbounded\n"), "{run:#?}");
    let run = Scratch::with_model("printf 'before\\n';\nlet absent := 1;\nprintf 'after\\n';").run("run model.mod");
    run.assert_refused("model.mod:2:5");
    assert_eq!(run.stdout, "before\n");
}

#[test]
fn flags_win_over_the_options_in_a_file() {
    let scratch = Scratch::with_model(&format!("{VALLEY} option proxal_options 'max_iter=1'; solve;"));
    for command in ["run", "solve"] {
        assert_eq!(scratch.run(&format!("{command} model.mod --json")).json()["status"], "iteration_limit");
        assert_eq!(scratch.run(&format!("{command} model.mod --json --max-iter 500")).json()["status"], "solved");
    }
}

#[test]
fn a_model_file_cannot_make_proxal_write_a_file() {
    let scratch = Scratch::with_model(&format!("{VALLEY} option proxal_options 'trace=written.csv'; solve;"));
    for command in ["run", "solve"] {
        scratch.run(&format!("{command} model.mod")).assert_refused("only on the command line");
    }
    assert!(!scratch.path("written.csv").exists());
}
