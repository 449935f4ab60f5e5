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

fn printed(script: &str) -> String {
    let run = Scratch::with_model(script).run("run model.mod --quiet");
    assert_eq!(run.exit, Some(0), "{run:#?}");
    run.stdout
}

#[test]
fn a_network_by_nodes_and_arcs_is_the_network_by_rows() {
    let script = "set CITY := {'a', 'b', 'c'}; set ROAD := {('a','b'), ('b','c'), ('a','c')}; param toll default 5;
        minimize cost; node Source: net_out = 4; node At {k in CITY}: net_in = if k = 'c' then 3 else 0;
        arc Enter >= 0, from Source, to At['a'] 0.75;
        arc Flow {(i,j) in ROAD} >= 0, <= 2, from At[i], to At[j], obj cost (if (i,j) in {('a','c')} then toll else 1);
        for {k in 1..3} { let toll := 7 - 2*k; solve; printf '%.4f %.4f\\n', cost, At['c'].body; }";
    assert_eq!(printed(script), "9.0000 3.0000\n7.0000 3.0000\n4.0000 3.0000\n");
    let lost = "subject to c: 0 >= 1; var x, coeff c 1; solve;";
    Scratch::with_model(lost).run("run model.mod").assert_refused("no place");
}

#[test]
fn problems_keep_their_options_and_may_come_before_their_data() {
    let script = "set K; var x {K} integer >= 1.5; minimize f {k in K}: x[k]^2;
        problem All: {k in K} (x[k], f[k]); option relax_integrality 1;
        problem Part {k in K}: x[k], f[k];
        problem Strict: x, f; option relax_integrality 0; option All.tag 'all';
        data; set K := a b; model;
        solve All; print $tag, f['a']; problem Part['b']; problem; fix; solve Strict;";
    let run = Scratch::with_model(script).run("run model.mod --quiet");
    run.assert_refused("integer");
    assert_eq!(run.stdout, "all 2.25\nproblem Part['b'];\nfix x['a'];\n");
}

#[test]
fn an_infinite_value_outlasts_a_solve_that_does_not_use_it() {
    let model = "var x >= 1; var bound; minimize f: x; fix bound := Infinity;";
    assert_eq!(printed(&format!("{model} solve; print bound;")), "Infinity\n");
    Scratch::with_model(&format!("{model} s.t. c: x <= bound;")).run("solve model.mod").assert_refused("not finite");
}

#[test]
fn regular_expressions_find_and_replace() {
    let script = r"print match('déjà vu', 'v.$'), match('a', 'b'), sub('a1b22', '[0-9]+', '<&>'), gsub('a1b22', '[0-9]+', '\&');";
    assert_eq!(printed(script), "6 0 a<1>b22 a&b&\n");
}

#[test]
fn a_missing_last_semicolon_is_a_warning() {
    let run = Scratch::with_model("var x >= 2; minimize f: x^2 # cut").run("solve model.mod --json");
    assert!(run.json()["objective"] == 4.0 && run.stderr.contains("may be cut off"), "{run:#?}");
}

#[test]
fn a_linear_program_with_ties_ends_on_a_vertex() {
    for (size, unit) in [(3, 1.0), (12, 1.0), (12, 1e-4), (25, 1e5)] {
        let script = format!(
            "set N := 1..{size}; var x {{N, N}} >= 0; minimize cost: sum {{i in N, j in N}} (i*j mod 3)*x[i,j];
             s.t. give {{i in N}}: sum {{j in N}} x[i,j] <= {unit}; s.t. take {{j in N}}: sum {{i in N}} x[i,j] = {unit};
             solve; print solve_result, count {{i in N, j in N}} (abs(x[i,j]/{unit} - round(x[i,j]/{unit})) > 1e-7);"
        );
        assert_eq!(printed(&script), "solved 0\n", "{size} in units of {unit}");
    }
}
