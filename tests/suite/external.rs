//! `--solver`. The tests that are ignored need `scip` and `ipopt` on the PATH, and `.ci/run` runs them.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::support::{BINARY, Run, Scratch, assert_near};

const CRATES: &str = "var crates integer >= 0; maximize load: crates; subject to room: 2*crates <= 3;";
/// Its variables and rows change places in a `.nl` file. At the solution y = 1, z = 2, and the duals are 3 and 2.
const MIXED: &str = "var z; var y := 3; minimize f: 3*z + y^2; s.t. first: z + 0*y >= 2; s.t. second: log(y) >= 0;";

/// A folder with a model, and with a shell script named `mock`.
fn with_mock(model: &str, script: &str) -> Scratch {
    let scratch = Scratch::with_model(model);
    scratch.write("mock", format!("#!/bin/sh\n{script}\n"));
    fs::set_permissions(scratch.path("mock"), fs::Permissions::from_mode(0o755)).unwrap();
    scratch
}

fn answer(value: &str) -> String {
    format!("printf 'mock: done\\n\\nOptions\\n3\\n1\\n1\\n0\\n1\\n0\\n1\\n1\\n{value}\\nobjno 0 0\\n' > model.sol")
}

fn assert_mixed_is_solved_by(program: &str) {
    let result = Scratch::with_model(MIXED).run(&format!("solve model.mod --json --solver '{program}'")).json();
    assert!(result["status"] == "solved" && result["solver"] == program, "{result}");
    for (part, name, value) in
        [("variables", "z", 2.0), ("variables", "y", 1.0), ("duals", "first", 3.0), ("duals", "second", 2.0)]
    {
        assert_near(&result[part][name], value, 1e-5);
    }
}

#[test]
fn values_and_duals_come_back_under_their_names() {
    assert_mixed_is_solved_by(BINARY);
}

#[test]
fn the_refusal_of_integers_names_the_flag_and_export_keeps_them() {
    let scratch = Scratch::with_model(CRATES);
    scratch.run("solve model.mod").assert_refused("--solver");
    assert_eq!(scratch.run("export model.mod --nl model.nl").exit, Some(0));
    scratch.run("solve model.nl").assert_refused("crates is an integer variable");
    Scratch::with_model("var size in {1, 2, 5};")
        .run("export model.mod --nl a.nl")
        .assert_refused("not integers in a row");
}

#[test]
fn a_claim_of_success_is_checked_on_the_model() {
    for (value, status, words) in
        [("1.000001", "solved", "mock"), ("1.5", "stalled", "not whole"), ("2", "stalled", "room is violated")]
    {
        let run = with_mock(CRATES, &answer(value)).run("solve model.mod --solver ./mock --json");
        assert!(run.json()["status"] == status && run.stdout.contains(words), "{run:#?}");
    }
}

#[test]
fn a_missing_program_a_crash_and_a_cut_off_answer_are_errors() {
    Scratch::with_model(CRATES)
        .run("solve model.mod --solver absent-solver")
        .assert_refused("no program absent-solver");
    let cut = answer("1").replace("objno 0 0\\n", "");
    for (script, words) in [("echo no licence; exit 3", "no licence"), ("true", "no .sol"), (&cut, "cut off")] {
        with_mock(CRATES, script).run("solve model.mod --solver ./mock").assert_refused(words);
    }
}

#[test]
fn the_time_limit_reaches_the_program() {
    let script = format!(
        "stop() {{ {}; exit; }}\ntrap stop INT\nwhile :; do sleep 0.05; done",
        answer("1").replace("0 0", "0 402")
    );
    let result = with_mock(CRATES, &script).run("solve model.mod --solver ./mock --time-limit 1 --json").json();
    assert!(result["status"] == "time_limit" && result["objective"] == 1.0, "{result}");
}

#[test]
#[cfg(target_os = "linux")]
fn the_program_ends_when_proxal_is_killed() {
    use std::io::{BufRead, BufReader, Read};
    let scratch = with_mock(CRATES, "echo begun\nsleep 20 >/dev/null 2>&1\necho outlived");
    let mut command = scratch.command("solve model.mod --solver ./mock --verbose");
    let mut proxal = command.env("TMPDIR", scratch.path("")).stderr(std::process::Stdio::piped()).spawn().unwrap();
    let (mut log, mut rest) = (BufReader::new(proxal.stderr.take().unwrap()), String::new());
    assert!(log.by_ref().lines().any(|line| line.unwrap() == "begun"));
    proxal.kill().unwrap();
    proxal.wait().unwrap();
    log.read_to_string(&mut rest).unwrap();
    assert_eq!(rest, "");
}

#[test]
fn no_file_chooses_a_program_or_reaches_its_environment() {
    let model = format!("{CRATES} option solver './mock'; option mock_options 'secret'; solve;");
    let scratch = with_mock(&model, &format!("[ -z \"$mock_options\" ] && [ ! -e model.mod ] && {}", answer("1")));
    scratch.run("run model.mod").assert_refused("integer");
    assert_eq!(scratch.run("run model.mod --solver ./mock --json").json()["status"], "solved");
    scratch.write("model.mod", format!("{CRATES} option proxal_options 'solver=./mock'; solve;"));
    scratch.run("run model.mod").assert_refused("no option solver");

    let typed = format!("{CRATES}\n:set solver ./mock\nsolve\n:save saved.mod\n");
    assert!(Run::of(&mut scratch.command("repl"), &typed).stdout.contains("load = 1, says ./mock"));
    assert!(!scratch.read("saved.mod").contains("mock"));
}

#[test]
fn a_race_believes_no_wrong_answer() {
    let scratch = with_mock("var x; minimize f: x^2; s.t. c: x^3 >= 8;", &answer("1"));
    let report = scratch.run("race model.mod --solver ./mock --plot profile.svg").stdout;
    assert!(report.ends_with("Of 1 model, proxal solved 1 and ./mock 0.\n"), "{report}");
    assert!(scratch.read("profile.svg").contains("./mock"));
}

#[test]
#[ignore = "needs ipopt"]
fn both_solve_every_model_of_the_race() {
    let report = Scratch::new().run("race --solver ipopt --scale 0.05").stdout;
    assert!(report.contains("Of 7 models, proxal solved 7 and ipopt 7."), "{report}");
}

#[test]
#[ignore = "needs scip"]
fn scip_gets_integers_of_every_group() {
    let model = "var linear integer >= 0; var share >= 0; var flag binary; var in_goal integer; var in_row integer;
        var both in -9..9; var loose integer >= 0.5, suffix relax 1;
        minimize f: (in_goal - 2.6)^2 + (both - 1.4)^2 + linear + share - flag - in_row + loose;
        s.t. ring: in_row^2 + both^2 <= 12; s.t. need: 2*linear >= 3; s.t. some: share >= 0.5; s.t. half: 2*flag <= 1;";
    let result = Scratch::with_model(model).run("solve model.mod --solver scip --json").json();
    let wanted = [
        ("linear", 2.0),
        ("share", 0.5),
        ("flag", 0.0),
        ("in_goal", 3.0),
        ("in_row", 3.0),
        ("both", 1.0),
        ("loose", 0.5),
    ];
    wanted.into_iter().for_each(|(name, value)| assert_near(&result["variables"][name], value, 1e-6));
    let impossible = format!("{CRATES} s.t. least: crates >= 1.2;");
    assert_eq!(
        Scratch::with_model(&impossible).run("solve model.mod --solver scip --json").json()["status"],
        "infeasible"
    );
}

#[test]
#[ignore = "needs scip"]
fn scip_takes_kinks() {
    let model = "var n integer >= 0, <= 9; minimize f: <<2.5; -1, 2>> n + max(n - 1, 0.5*n, 1)/10 - min(n, 7)/10;";
    assert_near(
        &Scratch::with_model(model).run("solve model.mod --solver scip --json").json()["objective"],
        -2.1,
        1e-6,
    );
}

#[test]
#[ignore = "needs ipopt"]
fn ipopt_gives_a_second_opinion_and_its_suffixes() {
    assert_mixed_is_solved_by("ipopt");
    let scratch = Scratch::with_model("var x >= 2; minimize f: x^2; solve; printf '%.3f', x.ipopt_zL_out;");
    assert_eq!(scratch.run("run model.mod --solver ipopt --quiet").stdout, "4.000");
    let results = &scratch.run("compare model.mod --solver ipopt --json").json()["results"];
    assert!(results[0]["method"] == "auto" && results[1]["solver"] == "ipopt", "{results}");
}
