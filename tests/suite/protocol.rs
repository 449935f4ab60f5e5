//! `.nl` files on the command line, and the AMPL solver protocol.

use crate::support::{Run, Scratch, assert_near, fits};

/// The optimum is x = 1, y = 1, where `line` has a dual of 4 and y a reduced cost of -6.
const MODEL: &str =
    "var x; var y >= 1; maximize gain: -(x - 3)^2 - y^2; s.t. line: x + y <= 2; s.t. loose: exp(x - y) <= 9;";

fn exported(model: &str) -> Scratch {
    let scratch = Scratch::with_model(model);
    assert_eq!(scratch.run("export model.mod --nl stub.nl").exit, Some(0));
    scratch
}

/// The lines of a `.sol` file after `Options`, with numbers rounded.
fn answer(scratch: &Scratch, name: &str) -> String {
    let rounded = |word: &str| {
        word.parse::<f64>().map_or(word.to_owned(), |number| ((number * 1e4).round() / 1e4 + 0.0).to_string())
    };
    let lines = scratch.read(name).split_once("\n\nOptions\n").unwrap().1.to_owned();
    lines.lines().map(|line| line.split(' ').map(rounded).collect::<Vec<_>>().join(" ")).collect::<Vec<_>>().join(", ")
}

#[test]
fn an_exported_model_is_solved_under_its_own_names() {
    let scratch = exported(MODEL);
    assert_eq!((scratch.read("stub.col"), scratch.read("stub.row")), ("x\ny\n".into(), "loose\nline\ngain\n".into()));
    let result = scratch.run("solve stub.nl --json").json();
    assert_near(&result["objective"], -5.0, 1e-5);
    assert_near(&result["duals"]["line"], 4.0, 1e-5);
    scratch.run("solve stub.nl --set k=1").assert_refused("has its data built in");
}

#[test]
fn names_left_by_another_model_are_not_used() {
    let scratch = exported(MODEL);
    scratch.write("stub.col", "a\nb\nc\n");
    let run = scratch.run("eval stub.nl --json");
    assert!(run.stderr.contains("stub.col are ignored") && run.json()["variables"]["_svar[1]"] == 0.0, "{run:#?}");
}

#[test]
fn a_damaged_file_is_refused_at_its_line() {
    let scratch = exported(MODEL);
    scratch.write("stub.nl", scratch.read("stub.nl").replacen("o44", "o99", 1));
    scratch.run("solve stub.nl").assert_refused("stub.nl:12:2");
    scratch.run("stub -AMPL").assert_refused("loose uses operator 99");
    assert!(!scratch.path("stub.sol").exists());
}

#[test]
fn the_answer_holds_options_sizes_duals_values_code_and_reduced_costs() {
    let scratch = exported(MODEL);
    let run = scratch.run("stub -AMPL");
    assert!(run.exit == Some(0) && fits(&run.stdout, "proxal ...: solved: gain = -..."), "{run:#?}");
    let rest = "0, 4, 1, 1, objno 0 0, suffix 4 2 3 0 0, rc, 0 0, 1 -6, suffix 4 1 13 0 0, ipopt_zL_out, 1 -6";
    assert_eq!(answer(&scratch, "stub.sol"), format!("3, 1, 1, 0, 2, 2, 2, 2, {rest}"));

    scratch.write("a.b.nl", scratch.read("stub.nl").replacen("g3 1 1 0", "g3 1 3 0 0.25", 1));
    scratch.run("a.b.nl -AMPL");
    assert_eq!(answer(&scratch, "a.b.sol"), format!("5, 1, 3, 0, 2, 2, 2, 2, 0.25, {rest}"));
}

#[test]
fn any_status_exits_with_0_and_has_its_code() {
    for (model, settings, code) in [
        ("var x; var y; s.t. low: x + y <= 0; s.t. high: x + y >= 1;", "", 200),
        ("var x; minimize f: x;", "", 300),
        (MODEL, "max_iter=0", 400),
        (MODEL, "time_limit=0", 401),
        ("var x <= 1; minimize f: log(x - 2);", "", 501),
    ] {
        let scratch = exported(model);
        assert_eq!(scratch.run(&format!("stub.nl -AMPL {settings}")).exit, Some(0));
        let answer = answer(&scratch, "stub.sol");
        assert!(answer.contains(&format!("objno 0 {code}")) && !answer.contains("NaN"), "{model}: {answer}");
    }
}

#[test]
fn arguments_win_over_the_environment() {
    let scratch = exported(MODEL);
    let run = |variable: &str, arguments: &str| {
        Run::of(scratch.command(&format!("stub -AMPL {arguments}")).env("proxal_options", variable), "")
    };
    for variable in
        ["max_iter=0", "tol 1e-8  max_iter = 0", "max_iter= 0 wantsol=1", "trace=\"my trace.csv\" max_iter 0"]
    {
        assert!(run(variable, "").stdout.contains("iteration_limit"), "{variable}");
        assert!(run(variable, "max_iter=1e3").stdout.contains("solved"), "{variable}");
    }
    assert!(scratch.path("my trace.csv").exists());
    run("", "max_itr=5").assert_refused("the nearest is max_iter");
    run("tol=tight", "").assert_refused("'tight'");
    assert!(run("mu_strategy=adaptive", "mu_strategy=adaptive").stderr.matches("no effect").count() == 1);
}

#[test]
fn the_version_and_the_options_are_given_at_once() {
    let scratch = Scratch::new();
    assert_eq!(scratch.run("-v").stdout, format!("proxal {}\n", env!("CARGO_PKG_VERSION")));
    assert!(fits(&scratch.run("-=").stdout, "...\nmax_iter Stop after ...\n..."));
}

/// `binary.nl` is the export of [`MODEL`] as the AMPL Solver Library's `fg_write` wrote it again in binary.
#[test]
fn a_binary_file_from_another_writer_gets_the_same_answer() {
    let scratch = exported(MODEL);
    scratch.write("binary.nl", include_bytes!("../data/binary.nl"));
    assert!(["stub", "binary"].iter().all(|stub| scratch.run(&format!("{stub} -AMPL")).exit == Some(0)));
    assert_eq!(answer(&scratch, "binary.sol"), answer(&scratch, "stub.sol"));
}

#[test]
fn pairs_survive_an_export() {
    let scratch = Scratch::with_model(
        "var x >= 0; var y; var z; var w := 1;
         minimize f: (x - 1)^2 + (y - 2)^2 + (z - 5)^2 + (w + 1)^2;
         subject to plain: x >= 0 complements y >= x - 1;
         subject to mixed: 1 <= 2*z <= 4 complements w^3 + w + 2;",
    );
    assert_eq!(scratch.run("export model.mod --nl model.nl").exit, Some(0));
    assert_eq!(scratch.read("model.nl").lines().filter(|line| line.starts_with("5 ")).count(), 2);
    for file in ["model.mod", "model.nl"] {
        let result = scratch.run(&format!("solve {file} --json")).json();
        assert_eq!(result["status"], "solved");
        // x = 0 and y = 2 cost 1, and z stops at its upper end.
        crate::support::assert_near(&result["objective"], 10.0, 1e-6);
    }
}
