//! What release 0.1.0 promised: programs written against it keep working, and the files that it wrote open whole.
//!
//! A later release may add to anything here, and may change counts, wording and last digits. If one of these tests
//! fails, repair the code: the fixtures in `tests/release/` stand for files that users hold.

mod commands;
mod json;
mod library;
mod prompt;
mod protocol;
mod stored;

use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use crate::support::{Run, Scratch, assert_near, project};

const METHODS: [&str; 5] = ["auto", "sprox-alm", "sprox-admm", "pprox-pda", "qp-aipp"];
const PLAN: &str = "plan.mod plan.dat";

fn fixture(path: &str) -> PathBuf {
    project("tests/release").join(path)
}

/// The JSON that the release printed.
fn recorded(name: &str) -> Value {
    serde_json::from_slice(&fs::read(fixture(&format!("output/{name}.json"))).unwrap()).unwrap()
}

/// A scratch folder with the files of these folders of fixtures, side by side.
fn copy_of(folders: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    for entry in folders.iter().flat_map(|folder| fs::read_dir(fixture(folder)).unwrap()) {
        let entry = entry.unwrap();
        scratch.write(entry.file_name(), fs::read(entry.path()).unwrap());
    }
    scratch
}

#[track_caller]
fn succeed(scratch: &Scratch, arguments: &str) -> Run {
    let run = scratch.run(arguments);
    assert_eq!(run.exit, Some(0), "{arguments}: {run:#?}");
    run
}

/// At the prompt an error leaves the exit code at 0, and shows only by its mark on standard error.
fn has_error(run: &Run) -> bool {
    run.stderr.lines().any(|line| line.starts_with("  x "))
}

#[track_caller]
fn type_in(scratch: &Scratch, arguments: &str, input: &str) -> Run {
    let run = Run::of(&mut scratch.command(arguments), input);
    assert!(run.exit == Some(0) && !has_error(&run), "{input}: {run:#?}");
    run
}

/// Asserts the closed-form answer of `plan.mod`.
#[track_caller]
fn assert_plan_solved(result: &Value) {
    assert_eq!(result["status"], "solved", "{result}");
    for (pointer, expected) in [
        ("/objective", 34.0),
        ("/variables/make['Oslo']", 4.0),
        ("/variables/make['New York']", 2.0),
        ("/variables/spare", 1.0),
        ("/duals/demand", 8.0),
        ("/reduced_costs/spare", 2.0),
    ] {
        assert_near(result.pointer(pointer).expect(pointer), expected, 1e-4);
    }
}

/// Sends Ctrl-C's signal to a run once it has written a line to standard error, and gives its exit code.
#[cfg(unix)]
fn interrupt(scratch: &Scratch, arguments: &str) -> Option<i32> {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    use nix::sys::signal::{Signal, kill};
    use nix::unistd::Pid;

    let mut child = scratch.command(arguments).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    lines.next();
    kill(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
    lines.for_each(drop);
    child.wait().unwrap().code()
}

/// Options under which a solve of `plan.mod` shows that it has begun, and then makes no headway.
#[cfg(unix)]
const CRAWL: &str = "method=sprox-alm step=1e-12 max_iter=9000000000 time_limit=30 verbose=1";
