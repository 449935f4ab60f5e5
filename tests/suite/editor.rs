//! `proxal lsp`, and the several errors that the commands report at once. `.ci/run` runs the test that needs Neovim.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{BINARY, Run, Scratch, files_under, project};

const FAULTY: &str = "set I;
param price {I} >= 0
var x {I} >= 0;
minimize cost: sum {i in I} price[i]*x[i];
subject to some: sum {i in I} y[i] >= 1;
for {i in I} {
    let x[i] := := 2;
    display x[i];
}
subject to pair {i in I}: x[i,i] <= 2;
var x;
";

struct Session {
    uri: String,
    messages: Vec<Value>,
}

impl Session {
    fn of(scratch: &Scratch, file: &str, text: &str) -> Self {
        let uri = format!("file://{}", scratch.path(file).display()).replace(' ', "%20");
        let opening = [
            json!({"id": "first", "method": "initialize", "params": {"capabilities": {}}}),
            json!({"method": "initialized", "params": {}}),
            json!({"method": "textDocument/didOpen", "params": {"textDocument": {"uri": uri, "text": text}}}),
        ];
        Self { uri, messages: opening.into() }
    }

    /// Asks at a line and a column. Each question has an answer in its place, and the last diagnostics follow them.
    fn ask(mut self, scratch: &Scratch, questions: &[(&str, usize, usize)]) -> Vec<Value> {
        self.messages.extend(questions.iter().enumerate().map(|(id, (method, line, character))| {
            let params = json!({"textDocument": {"uri": self.uri}, "position": {"line": line, "character": character}});
            json!({"id": id, "method": format!("textDocument/{method}"), "params": params})
        }));
        self.messages.extend([json!({"id": "last", "method": "shutdown"}), json!({"method": "exit"})]);
        let framed = |mut message: Value| {
            message["jsonrpc"] = json!("2.0");
            format!("Content-Length: {}\r\n\r\n{message}", message.to_string().len())
        };
        let run = Run::of(&mut scratch.command("lsp"), &String::from_iter(self.messages.into_iter().map(framed)));
        let bodies = run.stdout.split("Content-Length: ").filter_map(|part| part.split_once("\r\n\r\n"));
        let replies: Vec<Value> = bodies.map(|(_, body)| serde_json::from_str(body).unwrap()).collect();
        assert!(replies.iter().any(|reply| reply["id"] == "last"), "{run:#?}");
        let answers = replies.iter().filter(|reply| reply["id"].is_number()).map(|reply| reply["result"].clone());
        let diagnostics = replies.iter().map(|reply| &reply["params"]["diagnostics"]).rfind(|found| found.is_array());
        answers.chain([diagnostics.unwrap().clone()]).collect()
    }
}

fn diagnostics(scratch: &Scratch, file: &str, text: &str) -> Vec<Value> {
    Session::of(scratch, file, text).ask(scratch, &[])[0].as_array().unwrap().clone()
}

#[test]
fn each_mistake_is_told_once_in_the_same_words_by_the_command_and_the_server() {
    let scratch = Scratch::with_model(FAULTY);
    let told = scratch.run("solve model.mod --json").json();
    let errors = told["errors"].as_array().unwrap();
    assert_eq!(Vec::from_iter(errors.iter().map(|error| &error["line"])), [2, 5, 7, 10, 11], "{told}");
    assert_eq!(told["error"], errors[0]);
    let shown = diagnostics(&scratch, "model.mod", &FAULTY.replace('\n', "\r\n"));
    assert_eq!(shown.len(), errors.len());
    for (error, shown) in errors.iter().zip(shown) {
        let words = shown["message"].as_str().unwrap().lines().next().unwrap();
        assert_eq!(error["message"], words.replace(scratch.path("").to_str().unwrap(), ""));
        assert_eq!(error["line"], shown["range"]["start"]["line"].as_u64().unwrap() + 1);
    }
}

#[test]
fn no_example_has_an_error() {
    let scratch = Scratch::with_examples();
    for path in ["mod", "dat", "run"].into_iter().flat_map(|kind| files_under(&scratch.path("examples"), kind)) {
        let found = diagnostics(&scratch, path.to_str().unwrap(), &fs::read_to_string(&path).unwrap());
        assert_eq!(found, [Value::Null; 0], "{}", path.display());
    }
}

#[test]
fn a_hover_tells_what_the_text_shows_of_the_curvature() {
    let rows = [
        ("sum {i in 1..n} cost[i]*x/n >= if n > 2 then y else 1", "Linear"),
        ("weight*(x - y)^2 + exp(gap) <= log(y)", "Convex"),
        ("-gap >= abs(x)", "Convex"),
        ("x^2 + y^2 >= 1", "Neither"),
        ("x*y = 1", "Neither"),
        ("1 <= gap <= 2", "Neither"),
        ("cost[1]*x^2 <= 1", "does not show"),
        ("x^3 <= 1", "does not show"),
        ("gap^2 <= 1", "does not show"),
    ];
    let mut text = "param n; param cost {1..n}; param weight > 0; var x; var y; var gap = x^2 - 1;".to_owned();
    text.extend(rows.iter().enumerate().map(|(at, (row, _))| format!("\nrow{at}: {row};")));
    let (scratch, questions) = (Scratch::new(), Vec::from_iter((1..=rows.len()).map(|line| ("hover", line, 1))));
    for ((row, word), hover) in rows.iter().zip(Session::of(&scratch, "m.mod", &text).ask(&scratch, &questions)) {
        assert!(hover["contents"]["value"].as_str().unwrap().contains(word), "{row}: {hover}");
    }
}

#[test]
fn names_lead_into_included_files_and_nothing_is_run() {
    let scratch = Scratch::new();
    scratch.write("a b/plant.mod", "set I;\n# Tonnes a day.\nvar make {I};  # `each`\n");
    let text = "model plant.mod;\nprint '\u{1F3ED}', make > out.txt;\nparam own; solve; display make.";
    let questions = [
        ("definition", 1, 16),
        ("hover", 1, 12),
        ("documentSymbol", 0, 0),
        ("completion", 2, 0),
        ("completion", 2, 99),
    ];
    let found = Session::of(&scratch, "a b/go.run", text).ask(&scratch, &questions);
    assert!(found[0]["uri"].as_str().unwrap().ends_with("/a%20b/plant.mod"));
    assert_eq!(found[0]["range"]["start"], json!({"line": 2, "character": 4}));
    assert!(found[1]["contents"]["value"].as_str().unwrap().contains("# Tonnes a day.\nvar make {I};  # `each`"));
    let labels =
        |list: &Value, key: &str| Vec::from_iter(list.as_array().unwrap().iter().map(|item| item[key].clone()));
    assert_eq!(labels(&found[2], "name"), ["own"]);
    assert!(["make", "exp", "minimize"].iter().all(|word| labels(&found[3], "label").contains(&json!(word))));
    assert!(labels(&found[4], "label").contains(&json!("rc")));
    assert!(!scratch.path("out.txt").exists() && !scratch.path("a b/out.txt").exists());
}

#[test]
#[ignore = "needs nvim"]
fn neovim_is_served_with_the_lines_of_the_manual() {
    const TYPING: &str = r#"
        vim.cmd.edit("model.mod")
        local function count_becomes(count) assert(vim.wait(30000, function() return #vim.diagnostic.get(0) == count end)) end
        count_becomes(2)
        vim.api.nvim_buf_set_lines(0, 1, 3, false, { "minimize f: x^2;", "subject to c: x >= 1;" })
        count_becomes(0)
        local at = { textDocument = vim.lsp.util.make_text_document_params(), position = { line = 2, character = 11 } }
        for _, reply in pairs(vim.lsp.buf_request_sync(0, "textDocument/hover", at, 30000)) do io.write(reply.result.contents.value) end"#;
    let page = fs::read_to_string(project("docs/editors.md")).unwrap();
    let scratch = Scratch::with_model("var x;\nminimize f: y^2;\nsubject to c: x >= ;\n");
    scratch.write("test.lua", page.split("```lua").nth(1).unwrap().split("```").next().unwrap().to_owned() + TYPING);
    let folders = std::env::var_os("PATH").unwrap();
    let folders = Path::new(BINARY).parent().map(Path::to_owned).into_iter().chain(std::env::split_paths(&folders));
    let mut neovim = Command::new("nvim");
    neovim.args(["--clean", "--headless", "-n", "-l", "test.lua"]).current_dir(scratch.path(""));
    let run =
        Run::of(neovim.env("PATH", std::env::join_paths(folders).unwrap()).env("XDG_STATE_HOME", scratch.path("")), "");
    assert!(run.stdout.contains("subject to c: x >= 1;") && run.stdout.ends_with("Linear."), "{run:#?}");
}
