//! Running the built command, and reading what it prints.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use proptest::test_runner::{Config as ProptestConfig, RngSeed};
use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_proxal");

/// The settings of a property test with so many cases, the same in every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

/// A path in the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The files with this extension under a folder, at any depth, in order.
pub fn files_under(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let found = |path: PathBuf| match path.extension() {
        _ if path.is_dir() => files_under(&path, extension),
        Some(own) if own == extension => vec![path],
        _ => Vec::new(),
    };
    paths.into_iter().flat_map(found).collect()
}

/// Words between spaces, where quotes keep spaces in a word.
pub fn words(line: &str) -> Vec<String> {
    shlex::split(line).unwrap_or_else(|| panic!("unbalanced quotes in {line}"))
}

/// A finished run of the command.
#[derive(Debug)]
pub struct Run {
    /// `None` after a signal.
    pub exit: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command, input: &str) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // The command need not read all of its input.
            scope.spawn(move || stdin.write_all(input.as_bytes()).ok());
            child.wait_with_output().unwrap()
        });
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(!stderr.contains("panicked at"), "{command:?}\n{stderr}");
        Self { exit: output.status.code(), stdout, stderr }
    }

    /// Standard output, which must be one JSON object.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in {self:#?}"))
    }

    /// Asserts the exit code of bad input, and these words on standard error.
    #[track_caller]
    pub fn assert_refused(&self, words: &str) {
        assert!(self.exit == Some(2) && self.stderr.contains(words), "wanted exit 2 and {words:?}, got {self:#?}");
    }
}

/// A folder to run in, which is removed afterwards.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder that holds `model.mod`.
    pub fn with_model(text: &str) -> Self {
        let scratch = Self::new();
        scratch.write("model.mod", text);
        scratch
    }

    /// A folder that holds a copy of `examples/`.
    pub fn with_examples() -> Self {
        let scratch = Self::new();
        for path in ["mod", "dat", "run", "csv", "json"]
            .iter()
            .flat_map(|extension| files_under(&project("examples"), extension))
        {
            scratch.write(path.strip_prefix(project("")).unwrap(), fs::read(&path).unwrap());
        }
        scratch
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `proxal` with these arguments, set to run in this folder and to keep its own files there.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.args(words(arguments)).current_dir(self.0.path()).env_remove("proxal_options").env_remove("NO_COLOR");
        command.envs(["HOME", "XDG_DATA_HOME", "APPDATA"].map(|variable| (variable, self.0.path())));
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments), "")
    }
}

/// The result of `proxal solve --json` on a model, with more flags.
#[track_caller]
pub fn solve(model: &str, flags: &str) -> Value {
    Scratch::with_model(model).run(&format!("solve model.mod --json {flags}")).json()
}

/// Asserts that a JSON number is within `tolerance` of `expected`, relative above 1.
#[track_caller]
pub fn assert_near(found: &Value, expected: f64, tolerance: f64) {
    let is_near = found.as_f64().is_some_and(|found| (found - expected).abs() <= tolerance * expected.abs().max(1.0));
    assert!(is_near, "wanted {expected} within {tolerance}, got {found}");
}

/// Whether text fits a pattern in which `...` matches anything within a line or, alone on a line, any lines.
pub fn fits(text: &str, pattern: &str) -> bool {
    fn lines(text: &str) -> Vec<&str> {
        text.trim_end().lines().map(str::trim_end).collect()
    }
    lines_fit(&lines(text), &lines(pattern))
}

fn lines_fit(lines: &[&str], patterns: &[&str]) -> bool {
    match patterns.split_first() {
        None => lines.is_empty(),
        Some((first, rest)) if first.trim() == "..." => {
            (0..=lines.len()).any(|skipped| lines_fit(&lines[skipped..], rest))
        }
        Some((first, rest)) => lines.first().is_some_and(|line| line_fits(line, first)) && lines_fit(&lines[1..], rest),
    }
}

/// Runs of spaces count as one, since a column's width depends on the digits that `...` hides.
fn line_fits(line: &str, pattern: &str) -> bool {
    let [line, pattern] = [line, pattern].map(|text| text.split_whitespace().collect::<Vec<_>>().join(" "));
    let Some((head, rest)) = pattern.split_once("...") else { return line == pattern };
    let (middle, tail) = rest.rsplit_once("...").unwrap_or(("", rest));
    let inside = line.strip_prefix(head).and_then(|line| line.strip_suffix(tail));
    inside
        .and_then(|inside| middle.split("...").try_fold(inside, |left, piece| Some(left.split_once(piece)?.1)))
        .is_some()
}

#[test]
fn dots_match_anything_and_nothing_else_does() {
    assert!(fits("cost = 1.2345 in 3 ms\nb\nc\nd\n", "cost = 1.23... in ... ms\n...\nd"));
    assert!(fits("a\n", "...\na\n..."));
    for pattern in ["cost = 1.24...\nb", "cost = 1.2345", "...\ncost...\nc", "...= 2...\nb", "cost = 1.2345\nb\nc"] {
        assert!(!fits("cost = 1.2345\nb\n", pattern), "{pattern}");
    }
}
