//! The exit code and the JSON of each command in `commands.txt`, against what the release printed.

use std::fs;

use serde_json::{Value, json};

use super::{copy_of, fixture, recorded};

/// Counts, times, wording and witnesses: only their types are promised.
const VARYING: &str = "iterations evaluations seconds parameters residuals count warnings notes message help \
    detail advice basis margin point";
/// These vary too where a solve fails, since it may end anywhere.
const POINT: &str = "objective variables constraints duals reduced_costs";
/// Lists whose order means nothing.
const UNORDERED: &str = "conflict active constraints";

fn is_among(key: &str, keys: &str) -> bool {
    keys.split_whitespace().any(|listed| listed == key)
}

/// What a reader of `old` would miss in `new`. Values count only if `is_settled`.
fn losses(old: &Value, new: &Value, path: &str, is_settled: bool) -> Vec<String> {
    let is_kept = match (old, new) {
        (Value::Object(entries), Value::Object(_)) => {
            let has_failed = old["status"].as_str().is_some_and(|status| !status.ends_with("solved"));
            let compare = |(key, old): (&String, &Value)| {
                let varies = is_among(key, VARYING) || has_failed && is_among(key, POINT);
                match new.get(key) {
                    Some(new) => losses(old, new, &format!("{path}/{key}"), is_settled && !varies),
                    None => vec![format!("{path}/{key} is gone")],
                }
            };
            return entries.iter().flat_map(compare).collect();
        }
        (Value::Array(_), Value::Array(sentences)) if !is_settled => sentences.iter().all(Value::is_string),
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            let [mut old, mut new] = [old.clone(), new.clone()];
            if is_among(path.rsplit('/').next().unwrap(), UNORDERED) {
                old.sort_by_key(Value::to_string);
                new.sort_by_key(Value::to_string);
            }
            return old.iter().zip(&new).flat_map(|(old, new)| losses(old, new, path, is_settled)).collect();
        }
        (Value::Number(old), Value::Number(new)) if old.is_u64() => new.is_u64() && (!is_settled || old == new),
        (Value::Number(old), Value::Number(new)) => {
            let [old, new] = [old, new].map(|number| number.as_f64().unwrap());
            !is_settled || (old - new).abs() <= 1e-4 * old.abs().max(1.0)
        }
        (Value::String(_), Value::String(_)) | (Value::Null, Value::Number(_) | Value::String(_)) if !is_settled => {
            true
        }
        _ => old == new,
    };
    Vec::from_iter((!is_kept).then(|| format!("{path} was {old} and is {new}")))
}

#[test]
fn exit_codes_keys_types_and_answers_are_kept() {
    let scratch = copy_of(&["models"]);
    let mut lost = Vec::new();
    for line in fs::read_to_string(fixture("commands.txt")).unwrap().lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        let (name, exit, arguments) = (words[0], words[1].parse().ok(), words[2..].join(" "));
        let run = scratch.run(&format!("{arguments} --json"));
        lost.extend(losses(&recorded(name), &run.json(), name, true));
        for found in [run.exit, scratch.run(&arguments).exit] {
            lost.extend((found != exit).then(|| format!("{name} exits with {found:?}")));
        }
    }
    assert!(lost.is_empty(), "{lost:#?}");
}

#[test]
fn a_number_that_is_not_finite_is_null() {
    let scratch = copy_of(&["models"]);
    for command in ["solve", "eval"] {
        let output = scratch.run(&format!("{command} undefined.mod --json")).json();
        assert!(output["objective"].is_null() && output["constraints"]["root"].is_null(), "{output}");
    }
}

#[test]
fn the_comparison_allows_additions_and_finds_losses() {
    let old = json!({"status": "solved", "objective": 1.0, "iterations": 3, "conflict": ["a", "b"], "failure": null});
    let is_lost = |key: &str, value: Value| {
        let mut new = old.clone();
        new[key] = value;
        !losses(&old, &new, "", true).is_empty()
    };
    assert!(!is_lost("added", json!(1)) && !is_lost("iterations", json!(9)) && !is_lost("conflict", json!(["b", "a"])));
    assert!(is_lost("status", json!("optimal")) && is_lost("objective", json!(1.1)) && is_lost("failure", json!("")));
    assert!(
        is_lost("iterations", json!(3.5)) && is_lost("iterations", json!(null)) && is_lost("conflict", json!(["a"]))
    );
    assert_eq!(losses(&old, &json!({}), "", true).len(), 5);
}
