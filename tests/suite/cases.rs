//! Runs the models under `tests/cases/`, whose comments hold their expected results.
//!
//! ```text
//! # run: solve --method sprox-alm        the command; the file and --json are added
//! # expect: objective = 4 +- 0.005       a number; without a margin, within 1e-5, relative above 1
//! # expect: status = solved              a word
//! # expect: conflict = {low, high}       a list, in any order
//! # expect: warnings has Slater          text somewhere in the value
//! # expect: exit = 2                     `exit` and `stderr` are keys too
//! ```
//!
//! A case runs in its own folder, so flags can name the files beside it. One that may write runs in a scratch folder.

use std::fs;
use std::path::Path;
use std::process::Command;

use rayon::prelude::*;
use serde_json::{Value, json};

use crate::support::{BINARY, Run, Scratch, files_under, project, words};

fn result_of(case: &Path, line: &str) -> Value {
    let (command, flags) = line.split_once(' ').unwrap_or((line, ""));
    let (mut proxal, scratch, mut folder) = (Command::new(BINARY), Scratch::new(), case.parent().unwrap().to_owned());
    if flags.contains("--allow-write") {
        folder = scratch.path(".");
        fs::copy(case, folder.join(case.file_name().unwrap())).unwrap();
    }
    proxal.current_dir(folder).arg(command).arg(case.file_name().unwrap()).args(words(flags)).arg("--json");
    let run = Run::of(&mut proxal, "");
    let mut result = run.json();
    // An error may quote the lines that hold the expectations.
    result["stderr"] =
        json!(run.stderr.lines().filter(|line| !line.contains("# expect:")).collect::<Vec<_>>().join("\n"));
    result["exit"] = json!(run.exit);
    result
}

/// The value at a path such as `curvature.cost.verdict`.
fn look_up<'a>(value: &'a Value, path: &str) -> Option<&'a Value> {
    value.get(path).or_else(|| path.split_once('.').and_then(|(key, rest)| look_up(value.get(key)?, rest)))
}

fn holds(value: &Value, relation: &str, wanted: &str) -> bool {
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let (number, margin) = wanted.split_once(" +- ").map_or((wanted, None), |(number, margin)| (number, Some(margin)));
    match (relation, wanted.strip_prefix('{').and_then(|list| list.strip_suffix('}')), number.parse::<f64>()) {
        ("has", ..) => text.contains(wanted),
        ("=", Some(list), _) => {
            let names: Vec<&str> = list.split(", ").filter(|name| !name.is_empty()).collect();
            value.as_array().is_some_and(|found| {
                found.len() == names.len() && names.iter().all(|name| found.contains(&json!(name)))
            })
        }
        ("=", _, Ok(number)) => {
            let margin = margin.map_or(1e-5 * number.abs().max(1.0), |margin| margin.parse().unwrap());
            value.as_f64().is_some_and(|found| (found - number).abs() <= margin)
        }
        ("=", ..) => text == wanted,
        _ => panic!("there is no relation `{relation}`"),
    }
}

fn failures_of(case: &Path) -> Vec<String> {
    let text = fs::read_to_string(case).unwrap();
    let (mut result, mut failures) = (Value::Null, Vec::new());
    for line in text.lines() {
        if let Some(command) = line.strip_prefix("# run: ") {
            result = result_of(case, command);
        } else if let Some(expectation) = line.strip_prefix("# expect: ") {
            let [path, relation, wanted] = expectation.splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
            let found = look_up(&result, path);
            if !found.is_some_and(|value| holds(value, relation, wanted)) {
                failures.push(format!(
                    "{}: wanted {expectation}, got {}",
                    case.display(),
                    found.unwrap_or(&result["stderr"])
                ));
            }
        }
    }
    failures.extend((!text.contains("# expect: ")).then(|| format!("{} expects nothing", case.display())));
    failures
}

/// `CASE=lasso cargo test cases` runs only the cases with that in their path.
#[test]
fn every_case_holds() {
    let mut cases = files_under(&project("tests/cases"), "mod");
    cases.retain(|case| case.to_string_lossy().contains(&std::env::var("CASE").unwrap_or_default()));
    assert!(!cases.is_empty(), "no case was found");
    let failures: Vec<String> = cases.par_iter().flat_map(|case| failures_of(case)).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
