//! `proxal check` on generated models whose answers are known by construction, and its reports.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use serde_json::{Value, json};

use crate::support::{Scratch, fits};

const SIZE: usize = 4;

fn check(model: &str, flags: &str) -> Value {
    Scratch::with_model(model).run(&format!("check model.mod --json {flags}")).json()
}

/// Rows `body <= 0` in coordinates `A`, `B` and `C` that vanish at the point; then the verdicts on Slater's condition,
/// LICQ, MFCQ and CRCQ; then the number of rows, from the first, that the gravest failure blames.
const FAMILIES: [(&[&str], [&str; 4], usize); 7] = [
    (&["A^2 - B", "C"], ["holds", "holds", "holds", "holds"], 0),
    (&["A", "B", "A + B"], ["holds", "fails", "holds", "holds"], 3),
    (&["A^2 - B", "exp(A^2 - B) - 1", "C"], ["holds", "fails", "holds", "holds"], 2),
    (&["A^4 - B", "-B", "C"], ["holds", "fails", "holds", "fails"], 2),
    (&["A", "B", "-A - B", "C^2 - C"], ["fails", "fails", "fails", "holds"], 3),
    (&["A^2 - B", "A^2 + B", "C"], ["fails", "fails", "fails", "fails"], 2),
    (&["A^2 + B^2", "C"], ["fails", "fails", "fails", "fails"], 1),
];

/// What must not change a verdict.
#[derive(Clone, Debug)]
struct Disguise {
    point: Vec<f64>,
    /// Added to twice the identity, so that the coordinates stay independent.
    mixing: Vec<f64>,
    /// The power of ten that scales each row, and whether it is written as `>=`.
    scales: Vec<(i32, bool)>,
    row_order: Vec<usize>,
    variable_order: Vec<usize>,
}

fn disguises() -> impl Strategy<Value = Disguise> {
    let order = || Just((0..SIZE).collect::<Vec<_>>()).prop_shuffle();
    let numbers = |size: f64, count: usize| prop::collection::vec(-size..size, count);
    (numbers(3.0, SIZE), numbers(0.4, 3 * SIZE), prop::collection::vec((-9..=9, any::<bool>()), SIZE), order(), order())
        .prop_map(|(point, mixing, scales, row_order, variable_order)| Disguise {
            point,
            mixing,
            scales,
            row_order,
            variable_order,
        })
}

fn disguised(rows: &[&str], disguise: &Disguise) -> String {
    let name = |variable: usize| format!("x{}", disguise.row_order[variable]);
    let coordinate = |axis: usize| {
        let weight =
            |variable: usize| disguise.mixing[axis * SIZE + variable] + if variable == axis { 2.0 } else { 0.0 };
        let terms = (0..SIZE).map(|at| format!("({})*({} - ({}))", weight(at), name(at), disguise.point[at]));
        format!("({})", terms.collect::<Vec<_>>().join(" + "))
    };
    let mut model: String =
        disguise.variable_order.iter().map(|&at| format!("var {} := {};\n", name(at), disguise.point[at])).collect();
    for &row in disguise.row_order.iter().filter(|&&row| row < rows.len()) {
        let body = ["A", "B", "C"]
            .iter()
            .enumerate()
            .fold(rows[row].to_owned(), |body, (axis, letter)| body.replace(letter, &coordinate(axis)));
        let (power, is_flipped) = disguise.scales[row];
        let (sign, relation) = if is_flipped { ("-", ">=") } else { ("", "<=") };
        model += &format!("subject to r{row}: {sign}1e{power}*({body}) {relation} 0;\n");
    }
    model
}

#[test]
fn scaling_renaming_and_reordering_change_no_verdict() {
    for (rows, verdicts, blamed) in FAMILIES {
        let config = Config { cases: 12, failure_persistence: None, max_shrink_iters: 0, ..Config::default() };
        let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
        let outcome = runner.run(&disguises(), |disguise| {
            let model = disguised(rows, &disguise);
            let result = check(&model, "--at start");
            for (key, verdict) in ["slater", "licq", "mfcq", "crcq"].into_iter().zip(verdicts) {
                prop_assert_eq!(&result[key]["verdict"], verdict, "{} of\n{}{}", key, model, result[key]);
                let mut names: Vec<String> = serde_json::from_value(result[key]["constraints"].clone()).unwrap();
                names.sort();
                let expected: Vec<String> =
                    (0..if verdict == "fails" { blamed } else { 0 }).map(|row| format!("r{row}")).collect();
                prop_assert_eq!(names, expected, "{} of\n{}", key, model);
            }
            Ok(())
        });
        outcome.unwrap_or_else(|failure| panic!("{failure}"));
    }
}

#[test]
fn the_slater_point_is_strictly_feasible() {
    let model = "var x >= 0; var y; minimize f: y; subject to line: x + 2*y = 1; subject to ball: x^2 + y^2 <= 0.21;";
    let slater = &check(model, "--at start")["slater"];
    let [x, y] = ["x", "y"].map(|name| slater["point"][name].as_f64().unwrap());
    assert!(
        x > 0.0 && x * x + y * y < 0.21 && (x + 2.0 * y - 1.0).abs() < 1e-9 && slater["margin"].as_f64().unwrap() > 0.0
    );
}

#[test]
fn a_dependence_is_written_in_the_rows_own_units() {
    let model = "var x; var y; subject to a: x + y = 0; subject to b: 10*x - 10*y >= 0; subject to c: 3*x + y <= 0;";
    let detail = check(model, "--at start")["licq"]["detail"].to_string();
    let spellings =
        ["grad c = 2 grad a + 0.1 grad b", "grad b = -20 grad a + 10 grad c", "grad a = -0.05 grad b + 0.5 grad c"];
    assert!(spellings.iter().any(|spelling| detail.contains(spelling)), "{detail}");
}

#[test]
fn near_a_threshold_the_verdict_is_unknown() {
    let model = "var x; var y; subject to a: x + y = 0; subject to b: x + 1.000000000003*y = 0;";
    assert_eq!(check(model, "--at start")["licq"]["verdict"], "unknown");
    let nearly_tight = "var x := 1; var y; subject to a: x + y <= 1; subject to b: x + y <= 1 + 1e-8;";
    assert_eq!(check(nearly_tight, "--at start")["licq"]["verdict"], "unknown");
}

#[test]
fn hundreds_of_active_rows_need_no_enumeration() {
    let model = "var x {1..400} >= 0; subject to again {i in 1..400}: exp(x[i]) + x[i]^3 >= 1;
                 subject to pair {i in 1..399}: x[i] + x[i+1] >= 0; subject to bowl: x[7]^2 <= x[300];";
    let crcq = &check(model, "--at start")["crcq"];
    assert_eq!((&crcq["verdict"], crcq["constraints"].as_array().unwrap().len()), (&json!("fails"), 2));
}

#[test]
fn a_saved_result_gives_the_verdicts_of_its_solve() {
    let scratch = Scratch::with_examples();
    scratch.write("result.json", scratch.run("solve examples/broken/relay.mod --set reach=6 --json").stdout);
    let result = scratch.run("check examples/broken/relay.mod --set reach=5.5 --at result.json --json").json();
    assert_eq!(result["at"]["violated"], json!(["west_link", "east_link"]));
    let result = scratch.run("check examples/broken/relay.mod --set reach=6 --at result.json --json").json();
    assert_eq!(
        (&result["active"], &result["second_order"]["verdict"]),
        (&json!(["west_link", "east_link"]), &json!("holds"))
    );
    scratch.run("check examples/broken/pipes.mod --at result.json").assert_refused("no value for direct");
    scratch.run("check examples/broken/pipes.mod --time-limit -1").assert_refused("0 or more seconds");
}

#[test]
fn no_time_leaves_unknowns_and_no_false_failure() {
    let result =
        Scratch::with_examples().run("check examples/broken/relay.mod --set reach=6 --time-limit 0 --json").json();
    assert_eq!(result["at"]["status"], "time_limit");
    assert!(result.as_object().unwrap().values().all(|finding| finding["verdict"] != "fails"), "{result}");
}

#[test]
fn a_failed_solve_names_its_likely_cause() {
    let scratch = Scratch::with_examples();
    let run = scratch.run("solve examples/broken/relay.mod --tol 1e-15 --max-iter 40");
    assert!(fits(&run.stdout, "...\nlikely cause: MFCQ fails here...west_link and east_link...\n..."), "{run:#?}");
    for harmless in ["pipes.mod --max-iter 1", "relay.mod --set reach=6"] {
        assert!(!scratch.run(&format!("solve examples/broken/{harmless}")).stdout.contains("likely cause"));
    }
}

/// A network of tanks with one equation for each level, in groups that are fed from one another at random.
/// `fault` breaks the tank `at`.
fn cascade(count: usize, fault: &str, at: usize, seed: u8) -> String {
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
    let is_hit = |kind: &str, tank: usize| fault == kind && tank == at;
    let level = |tank: usize| if is_hit("units", tank) { format!("(1e-7*h{tank})") } else { format!("h{tank}") };
    let (mut variables, mut rows) = (String::new(), String::new());
    for tank in 0..count {
        let start = if is_hit("units", tank) { 1e7 } else { 1.0 };
        variables += &format!("var h{tank} >= 0{}, := {start};\n", if is_hit("bound", tank) { ", <= 0.1" } else { "" });
        let (feed, share, law, source) = (
            random.random_range(1.0..4.0),
            random.random_range(0.2..1.0),
            random.random_range(0..3),
            random.random_range(0..4),
        );
        let (own, inflow) =
            (level(tank), if tank % 5 == 0 { "0".to_owned() } else { level(tank - 1 - source % (tank % 5)) });
        let outflow = [format!("{own}^2 + {own}"), format!("{own}*exp({own}/4)"), format!("{own} + log(1 + {own})")];
        let body = format!("{} - {share}*{inflow}", outflow[law]);
        rows.extend((!is_hit("dropped", tank)).then(|| format!("subject to tank{tank}: {body} = {feed};\n")));
        rows.extend(is_hit("implied", tank).then(|| format!("subject to again: 2*({body}) = 2*{feed};\n")));
        rows.extend(is_hit("fixed", tank).then(|| format!("fix h{tank} := 20;\n")));
    }
    variables + &rows
}

#[test]
fn the_first_finding_names_the_culprit() {
    use rayon::prelude::*;
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[16; 32]);
    let mut cases = Vec::new();
    for (seed, fault) in (0..30).zip(["", "dropped", "fixed", "implied", "bound", "units"].into_iter().cycle()) {
        let count = random.random_range(50..=500);
        cases.push((fault, count, random.random_range(0..count), seed));
    }
    cases.par_iter().for_each(|&(fault, count, at, seed)| {
        let report = Scratch::with_model(&cascade(count, fault, at, seed)).run("check model.mod").stdout;
        let first = report.split("\n\n").nth(1).unwrap_or_default();
        let mut words = first.split(|letter: char| !letter.is_alphanumeric());
        let is_right = match fault {
            "" => report.starts_with("no check fails\n") && first.starts_with("Proved"),
            _ => words.any(|word| [format!("h{at}"), format!("tank{at}")].contains(&word.to_owned())),
        };
        assert!(is_right, "{fault} at {at} of {count}, seed {seed}\n{report}");
    });
}

#[test]
fn a_variable_bound_is_offered_as_a_repair() {
    // On the unit circle, x + y is at most the root of 2, which y <= 0.5 lowers to 1.366. At y = 0.6 it is 1.4.
    let model = "var t; var x; var y <= 0.5; s.t. east: x = cos(t); s.t. north: y = sin(t); s.t. need: x + y >= 1.4;";
    let report = Scratch::with_model(model).run("check model.mod --json").json();
    let advice = report["feasible"]["advice"].as_str().unwrap();
    assert!(advice.contains("y.ub from 0.5 to 0.6") && advice.contains("need from 1.4 to 1.36603"), "{report}");
}

#[test]
fn a_narrow_dip_is_found_and_no_witness_is_no_proof() {
    let shape = |model: &str| {
        Scratch::with_model(model).run("check model.mod --at start --json").json()["curvature"]["f"].clone()
    };
    let dip = shape("var x >= 0, <= 1000; minimize f: x^2 + 0.01*exp(-1e4*(x - 617.3)^2);");
    assert_eq!([&dip["verdict"], &dip["basis"]], ["nonconvex", "proved"]);
    let hidden = shape(
        "var x {1..9} >= 0, <= 1000; minimize f: sum {i in 1..9} x[i]^2 + exp(-1e4*sum {i in 1..9} (x[i] - 617.3)^2);",
    );
    assert_eq!(hidden["verdict"], "unknown");
}

#[test]
fn the_plot_shows_each_part_of_the_equations() {
    let scratch = Scratch::with_model(
        "var a; var b; var c; var d; s.t. p: a = 1; s.t. q: a^3 = 1; s.t. r: b = a; s.t. s: c + d = b;",
    );
    scratch.run("check model.mod --plot parts.svg");
    let picture = scratch.read("parts.svg");
    // Seven entries, and a sample of each part in the legend.
    assert_eq!(picture.matches("<circle").count(), 10);
    assert!(["too many equations", "square", "too few equations"].iter().all(|part| picture.contains(part)));
}

#[test]
fn pairs_get_their_own_kinds_of_stationarity() {
    // At the origin the multipliers are the objective's slopes.
    for (objective, kind) in [("x + y", "strong"), ("-x", "mordukhovich"), ("-x - y", "clarke"), ("x - y", "weak")] {
        let model = format!("var x >= 0; var y; minimize f: {objective}; subject to pair: x >= 0 complements y >= 0;");
        let found = Scratch::with_model(&model).run("check model.mod --at start --json").json();
        assert_eq!([&found["stationarity"], &found["mpcc_licq"]["verdict"]], [kind, "holds"], "{objective}");
    }
}

#[test]
fn ranges_refute_a_nonconvex_model_and_no_feasible_one() {
    let check = |least: f64| {
        let model = format!(
            "var a >= 0, <= 2; var b >= 0, <= 3; var c; var other; s.t. area: c = a*b; s.t. need: c^3 = {least}^3; s.t. aside: other^2 = 2;"
        );
        Scratch::with_model(&model).run("check model.mod --json").json()["feasible"].clone()
    };
    assert_eq!([&check(6.01)["verdict"], &check(6.01)["basis"], &check(6.0)["verdict"]], ["fails", "proved", "holds"]);
    assert!(!check(6.01)["constraints"].to_string().contains("aside"));
}
