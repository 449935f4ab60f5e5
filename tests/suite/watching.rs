//! Looking into a solve: the iteration table, the trace, plots and Ctrl-C.

use crate::support::{Scratch, assert_near, fits};

const VALLEY: &str =
    "var x := -1.2; var y := 1; minimize depth: 100*(y - x^2)^2 + (1 - x)^2; s.t. disc: x^2 + y^2 <= 3;";

/// The words in an SVG file, which must be well-formed.
fn captions(svg: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    document
        .descendants()
        .filter(|node| node.has_tag_name("text"))
        .filter_map(|node| Some(node.text()?.trim().to_owned()))
        .collect()
}

#[test]
fn the_trace_and_the_table_run_from_the_start_to_the_result() {
    let scratch = Scratch::with_model(VALLEY);
    let run = scratch.run("solve model.mod --json --verbose --trace trace.csv");
    let (result, trace) = (run.json(), scratch.read("trace.csv"));
    assert_eq!(
        trace.lines().next(),
        Some("iteration,gradients,seconds,objective,stationarity,feasibility,complementarity,gap")
    );
    let rows: Vec<Vec<f64>> =
        trace.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    let (first, last) = (&rows[0], &rows[rows.len() - 1]);
    assert!(first[0] == 0.0 && (first[3] - 24.2).abs() < 1e-9 && rows.is_sorted_by_key(|row| row[0] as u64));
    assert_near(&result["iterations"], last[0], 0.0);
    assert_near(&result["objective"], last[3], 1e-6);
    assert!(fits(&run.stderr, &format!("iteration objective ...\n0 24.2 ...\n...\n{} ...", last[0])), "{}", run.stderr);
}

#[test]
fn watching_does_not_change_the_result() {
    let scratch = Scratch::with_examples();
    let [plain, watched] =
        ["", "--verbose --plot"].map(|flags| scratch.run(&format!("solve examples/ball_qp.mod --json {flags}")).json());
    assert!(["variables", "iterations", "evaluations"].iter().all(|key| plain[key] == watched[key]));
}

#[test]
fn two_variables_get_contours_and_their_names_stay_text() {
    let scratch = Scratch::with_model(
        "set S = {'<b>&', 'c'}; var v {S} := 1; minimize cost: sum {s in S} (v[s] - 3)^2; s.t. disc: sumsq(v) <= 4;",
    );
    assert_eq!(scratch.run("solve model.mod --plot plot.svg").exit, Some(0));
    let captions = captions(&scratch.read("plot.svg"));
    for wanted in ["stationarity", "1e-", "v['<b>&']", "contours of cost", "shaded: infeasible", "iterates"] {
        assert!(captions.iter().any(|caption| caption.contains(wanted)), "{wanted} is not in {captions:?}");
    }
}

#[test]
fn any_solve_can_be_plotted() {
    for model in [
        "",
        "var x; minimize f: x^2;",
        "var x; var y; maximize f: x + y;",
        "var x >= 1, <= 1; var y >= 2, <= 2; minimize f: x*y;",
        "var x <= 1; var y; minimize f: log(x - 2) + y;",
        "var x >= 2, <= 1; var y; s.t. c: x + y = 1e300;",
    ] {
        let scratch = Scratch::with_model(model);
        assert!(matches!(scratch.run("solve model.mod --plot plot.svg").exit, Some(0 | 1)), "{model}");
        assert!(captions(&scratch.read("plot.svg")).contains(&"Convergence".to_owned()), "{model}");
        assert!(scratch.run("solve model.mod --plot").stdout.contains("Convergence"), "{model}");
    }
}

#[test]
fn a_terminal_chart_in_a_pipe_is_plain_and_fits_80_columns() {
    let stdout = Scratch::with_model(VALLEY).run("solve model.mod --plot").stdout;
    let charts = stdout.split("solved:").next().unwrap();
    assert!(
        fits(charts, "Convergence: residual against iteration\n...\n* stationarity...\n...\n...* iterates"),
        "{stdout}"
    );
    assert!(charts.is_ascii() && !charts.contains('\u{1b}') && charts.lines().all(|line| line.len() <= 80), "{stdout}");
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_the_solve_with_its_point_and_its_files() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let scratch = Scratch::with_model(VALLEY);
    let mut command = scratch
        .command("solve model.mod --method sprox-alm --step 1e-12 --max-iter 9000000000 --time-limit 30 --verbose --plot plot.svg --json");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // The table's first line shows that the solve has begun.
    BufReader::new(child.stderr.take().unwrap()).read_line(&mut String::new()).unwrap();
    assert!(Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.code() == Some(1) && result["status"] == "interrupted", "{result}");
    assert_near(&result["variables"]["x"], -1.2, 0.01);
    assert!(scratch.read("plot.svg").contains("</svg>"));
}

#[cfg(unix)]
#[test]
fn a_terminal_gets_a_live_line_and_colour_unless_told_otherwise() {
    use crate::terminal::Terminal;

    let scratch = Scratch::with_model(VALLEY);
    let mut terminal = Terminal::start(
        scratch.command("solve model.mod --method sprox-alm --step 1e-12 --max-iter 9000000000 --time-limit 30"),
    );
    terminal.wait_for("objective 24.");
    terminal.interrupt();
    assert!(terminal.wait_for("interrupted").ends_with("\u{1b}[33minterrupted"));

    let mut command = scratch.command("solve model.mod --plot");
    command.env("NO_COLOR", "1");
    assert!(!Terminal::start(command).wait_for("iterations of auto").contains('\u{1b}'));
}
