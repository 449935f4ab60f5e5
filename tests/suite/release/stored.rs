//! Results, saved sessions and exports that the release wrote.

use proxal::{Loader, Method, Model, Options, SolveResult};
use serde_json::{Value, json};

use super::{PLAN, assert_plan_solved, copy_of, fixture, recorded, succeed, type_in};
use crate::support::assert_near;

/// Each stored result, with the model that it came from.
const RESULTS: [(&str, &str); 16] = [
    ("solved", PLAN),
    ("sprox_alm", PLAN),
    ("sprox_admm", PLAN),
    ("iteration_limit", PLAN),
    ("time_limit", PLAN),
    ("run", "plan.mod plan.dat --set total=4"),
    ("repl", "plan.mod plan.dat --set total=4"),
    ("starts", "wells.mod"),
    ("almost_solved", "root.mod"),
    ("warning", "pinch.mod"),
    ("infeasible", "clash.mod"),
    ("locally_infeasible", "ring.mod"),
    ("unbounded", "slope.mod"),
    ("stalled", "swing.mod"),
    ("evaluation_error", "undefined.mod"),
    ("eval", PLAN),
];

/// Whether `new` holds all of `old`, to the last digit.
fn holds(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (_, Value::Object(old)) => old.iter().all(|(key, old)| new.get(key).is_some_and(|new| holds(new, old))),
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| holds(new, old))
        }
        _ => new == old,
    }
}

fn read(name: &str) -> SolveResult {
    serde_json::from_value(recorded(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

#[test]
fn the_library_reads_every_result_with_nothing_lost() {
    for (name, _) in RESULTS.into_iter().filter(|&(name, _)| name != "eval") {
        let mut old = recorded(name);
        // The list that `run` adds is no part of a result.
        old.as_object_mut().unwrap().remove("solves");
        let new = json!(read(name));
        assert!(holds(&new, &old), "{old} became {new}");
    }
    let undefined = read("evaluation_error");
    assert!(undefined.objective.is_nan() && undefined.constraints.get("root").unwrap().is_nan());
    assert_eq!(read("solved").variables.as_slice(), [4.0, 2.0, 1.0]);
}

#[test]
fn every_result_gives_its_point_to_eval_and_check_and_starts_a_solve() {
    let scratch = copy_of(&["models", "output"]);
    for (name, model) in RESULTS {
        let old = recorded(name);
        let output = |command: &str| succeed(&scratch, &format!("{command} {model} --at {name}.json --json")).json();
        let (evaluation, diagnosis) = (output("eval"), output("check"));
        assert_eq!(evaluation["variables"], old["variables"], "{name}");
        assert_eq!(diagnosis["at"]["source"], "given");
        for objective in [&evaluation["objective"], &diagnosis["at"]["objective"]] {
            match old["objective"].as_f64() {
                Some(expected) => assert_near(objective, expected, 1e-12),
                None => assert!(objective.is_null(), "{name}"),
            }
        }
        let run = scratch.run(&format!("solve {model} --warm-start {name}.json --json"));
        assert!(matches!(run.exit, Some(0 | 1)), "{run:#?}");
        if model == PLAN {
            assert_plan_solved(&run.json());
        }
    }
}

#[test]
fn a_warm_start_begins_at_the_stored_point_and_duals() {
    let scratch = copy_of(&["models", "output"]);
    let mut model = Loader::new().data(fixture("models/plan.dat")).read_file(fixture("models/plan.mod")).unwrap();
    // The paper's methods promise iterate N itself, so no steps show what was read.
    let mut options = Options::default();
    (options.method, options.max_iterations) = (Method::SproxAlm, Some(0));
    for name in ["solved", "sprox_alm", "iteration_limit"] {
        let arguments = format!("solve {PLAN} --warm-start {name}.json --method sprox-alm --max-iter 0 --json");
        for new in [scratch.run(&arguments).json(), json!(model.solve_from(&options, &read(name)).unwrap())] {
            for pointer in
                ["/variables/make['Oslo']", "/variables/make['New York']", "/variables/spare", "/duals/demand"]
            {
                let old = recorded(name).pointer(pointer).unwrap().as_f64().unwrap();
                assert_near(new.pointer(pointer).unwrap(), old, 1e-12);
            }
        }
        assert_plan_solved(&json!(model.solve_from(&Options::default(), &read(name)).unwrap()));
    }

    scratch.write("typed.json", r#"{"variables": {"x": -1.9}}"#);
    for (flag, depth) in [("", -5.0), ("--warm-start starts.json", -32.0), ("--warm-start typed.json", -32.0)] {
        assert_near(&succeed(&scratch, &format!("solve wells.mod --json {flag}")).json()["objective"], depth, 1e-5);
    }
}

#[test]
fn a_session_saved_after_a_solve_keeps_its_point_and_duals() {
    let scratch = copy_of(&["saved"]);
    let run = type_in(&scratch, "", ":load solved.mod\nprint make['Oslo'], make['New York'], spare, demand.dual;");
    assert_eq!(run.stdout.lines().last(), Some("4 2 1 8"));
    assert_plan_solved(&type_in(&scratch, "repl --json", ":load solved.mod\nsolve").json());
    assert_plan_solved(&succeed(&scratch, "solve solved.mod --json").json());
    let mut model = Model::from_file(fixture("saved/solved.mod")).unwrap();
    assert_plan_solved(&json!(model.solve(&Options::default()).unwrap()));
}

#[test]
fn an_edited_session_keeps_its_data_options_and_states() {
    let scratch = copy_of(&["saved"]);
    let facts = [
        "member(2, TOWN) = \"St John's\" and last(TOWN) = 'Tromsø'",
        "card(ROAD) = 2 and ('Tromsø', 2) in ROAD and 'Tromsø' in NEAR['Bergen']",
        "label = 'two words' and table[1, 2] = 2 and table[2, 1] = 3 and scale = 2",
        "target['Bergen'] = 1/3 and target['Tromsø'] = 5",
        "noise = 0.8359624557995227",
        "level['Tromsø'].astatus = 'fix' and least.astatus = 'drop' and count.priority = 9",
        "$proxal_options = 'tol=1e-9 method=sprox-alm'",
    ];
    // The second round reads what this release saved over the old file, which it must know as its own.
    for _ in 0..2 {
        let questions = facts.map(|fact| format!("print if {fact} then 'kept' else 'lost';\n")).concat();
        let run = type_in(&scratch, "", &format!(":load edited.mod\n{questions}"));
        assert_eq!(run.stdout.lines().filter(|&line| line == "kept").count(), facts.len(), "{run:#?}");

        let at_prompt = type_in(&scratch, "repl --json", ":load edited.mod\n:save edited.mod\nsolve").json();
        for result in [at_prompt, succeed(&scratch, "solve edited.mod --json").json()] {
            // One town is held 2 below its target and one is fixed 3 below it, so the misfit is 2*(4 + 9).
            assert_near(&result["objective"], 26.0, 1e-7);
            assert_near(&result["variables"]["count"], 2.5, 1e-7);
            assert_near(&result["duals"]["ceiling[\"St John's\"]"], -8.0, 1e-7);
            assert_eq!(result["method"], "sprox-alm");
        }
    }
}

#[test]
fn an_export_opens_under_its_names() {
    let scratch = copy_of(&["output"]);
    assert_plan_solved(&succeed(&scratch, "solve plan.nl --json").json());
    assert_plan_solved(&json!(Model::from_file(scratch.path("plan.nl")).unwrap().solve(&Options::default()).unwrap()));
}
