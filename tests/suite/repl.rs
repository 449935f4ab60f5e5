//! The prompt, through a pipe and on a pseudo-terminal.

use std::fs;

use crate::support::{Run, Scratch, assert_near, fits, project};

const MODEL: &str =
    "param total default 2;\nvar x >= 0; var y >= 0;\nminimize f: x^2 + 2*y^2;\nsubject to split: x + y = total;\n";

fn session(scratch: &Scratch, arguments: &str, input: &str) -> Run {
    let run = Run::of(&mut scratch.command(arguments), input);
    assert_eq!(run.exit, Some(0), "{run:#?}");
    run
}

/// Types this after [`MODEL`], and expects no error.
#[track_caller]
fn assert_shows(input: &str, pattern: &str) {
    let run = session(&Scratch::new(), "", &format!("{MODEL}{input}"));
    assert!(run.stderr.is_empty() && fits(&run.stdout, pattern), "{}{}", run.stdout, run.stderr);
}

#[test]
fn statements_run_over_lines_and_brief_ones_need_no_semicolon() {
    assert_shows(
        "param p {i in 1..2}\n  := 10*i\n  + 1;\n1 + p[2]  # comment\ndisplay p[1],\n total\nsum {i in 1..2}\n p[i]\n\
         for {i in 1..2}\n{\n print i;\n}\nif total > 5 then print 'big';\nelse print 'small';\n\
         cap:\n x <= 9;\nparam t {1..2, 1..2};\ndata;\nparam t\n: 1 2 :=\n1 5 6\n2 7 8\n;\nt[2,1]\nlet total := 3\n+ 3;\nsolve\nround(x)",
        "22\np[1] = 11\ntotal = 2\n32\n1\n2\nsmall\n7\nsolved: f = 24\n...\n4",
    );
}

#[test]
fn a_statement_that_fails_changes_nothing() {
    let input = "for {i in 1..3} { let x := i; let total := 1/(2 - i); }\nvar z >= nothing;\nparam total {1..2} := oops;\n\
                 param c {1..2} >= 0;\ndata;\nparam c := 1 5 2 -1;\nparam c := 1 4 2 3;\nminimize g: x\n:nonsense\n:undo 3\n\
                 print x, total, c;\nz";
    let run =
        session(&Scratch::new(), "repl", &format!("{MODEL}{input}").replace(":nonsense", ":show total\n:nonsense"));
    assert_eq!(run.stdout, "param total default 2;\n0 2 4 3\n");
    for words in [
        "division by zero (with i = 2)",
        "c[2] is -1",
        "expected `;`",
        "no command :nonsense",
        "no arguments",
        "z is not declared",
    ] {
        assert!(run.stderr.contains(words), "{words}: {}", run.stderr);
    }
}

#[test]
fn declaring_again_rebuilds_and_undo_takes_back() {
    assert_shows(
        "param half := total/2;\nhalf\nparam total := 10;\nhalf\nlet total := 8;\nhalf\n:undo\n:undo\nhalf\n\
         minimize f: (x - 2)^2;\nsolve\n:undo\nx\n:reset\n:show\n:undo\n:show f",
        "1\n5\n4\nundid let total := 8;\nundid param total := 10;\n1\nsolved...\n...\nundid solve;\n0\nundid :reset\nminimize f: (x - 2)^2;",
    );
}

#[test]
fn derivatives_and_rows_are_shown_as_formulas() {
    assert_shows(
        "let x := 3;\nlet y := 1;\n:grad\n:grad x^2*y\n:hessian x^2*y\n:hessian split\n:jacobian\nc {i in 1..2}: i*x*y <= total;\n:jacobian c[2]\n:expand c",
        "of by value formula\nf x 6 2*x\ny 4 4*y\nby value formula\nx 6 2*x*y\ny 9 x^2\nby value formula\nx, x 2 2*y\nx, y 6 2*x\n\
         every second derivative is 0\nof by value formula\nsplit x 1 1\ny 1 1\nby value formula\nx 2 2*y\ny 6 2*x\n\
         subject to c[1]: x*y <= 2;\nsubject to c[2]: 2*x*y <= 2;",
    );
}

#[test]
fn steps_go_on_from_each_other_and_converge() {
    let last_lines = |input: &str| {
        let output = session(&Scratch::new(), "", &format!("{MODEL}{input}\nprint x, y;")).stdout;
        output[output.rfind("variable").unwrap()..].to_owned()
    };
    assert_eq!(last_lines(":step 2\n:step\n:step 2"), last_lines(":step 5"));
    assert_shows(
        ":set beta 0.5\n:step 6000\nprintf '%.4f %.4f %.4f\\n', x, y, split.dual;",
        "Algorithm 1 with ... beta = 0.5\n...\nequality y\nsplit -2.66666...\n1.3333 0.6667 2.6667",
    );
}

#[test]
fn project_moves_the_point_and_check_judges_it() {
    assert_shows(
        "disc: x^2 + y^2 <= 25;\nlet x := 6;\nlet y := 8;\n:project\nprint round(x, 6), round(y, 6);\n:project\nsolve\n:check",
        "moved by 5 onto X\n...\n3 4\nthe point is already in X...\nsolved...\n...\nNumerically...LICQ...\n...",
    );
}

#[test]
fn a_sweep_solves_for_each_value_and_leaves_the_model_alone() {
    let scratch = Scratch::new();
    let run = session(
        &scratch,
        "",
        &format!(
            "{MODEL}:set tol 1e-10\n:sweep total 3 9 3\n:plot sweep.svg\nprint total, x;\nsolve\n:plot\n:plot solve.svg"
        ),
    );
    let pattern = "total status iterations f x y\n3 solved ... 6 2 1\n6 solved ... 24 4 2\n9 solved ... 54 6 3\n...\nsaved sweep.svg\n2 0\n...\n...Convergence...\n...";
    assert!(fits(&run.stdout, pattern), "{run:#?}");
    assert!(scratch.read("sweep.svg").contains("Sweep") && scratch.read("solve.svg").contains("Convergence"));
}

#[test]
fn a_newcomers_guesses_are_answered() {
    let run = session(&Scratch::new(), "", &format!("{MODEL}help\nhelp sets\nx = 3\n:sweep x 1 2 3\n:solve"));
    assert!(run.stdout.contains(":sweep PARAM") && run.stdout.contains("Sets hold"), "{run:#?}");
    for words in ["`let x := ...;`", "`fix x;`", "without the colon"] {
        assert!(run.stderr.contains(words), "{words}: {}", run.stderr);
    }
}

#[test]
fn options_are_set_listed_and_checked() {
    let input = ":set max_iter 0\n:set tol -1\n:set total 3\n:set\nsolve\n:set max_iter\nsolve\nvar n integer;\n:set relax_integers 1\nsolve";
    let run = session(&Scratch::new(), "", &format!("{MODEL}{input}"));
    assert!(
        fits(&run.stdout, "...\nmax_iter 0 ...\n...\niteration_limit...\n...\nsolved...\n...\nsolved...\n..."),
        "{run:#?}"
    );
    assert!(run.stderr.contains("tol") && run.stderr.contains("let total := 3;"), "{run:#?}");
}

#[test]
fn files_are_loaded_reloaded_and_saved_without_loss() {
    let scratch = Scratch::with_model(MODEL);
    scratch.write("my data.dat", "param total := 6;");
    let input = ":load 'my data.dat'\nlet total := 9;\n:reload\ntotal\nsolve\n:save saved.mod\n:save saved.mod\n:save model.mod\n:quit\nprint 'not reached';";
    let run = session(&scratch, "repl model.mod", input);
    assert!(
        fits(
            &run.stdout,
            "loaded my data.dat\nloaded model.mod and my data.dat\n6\n...\nsaved saved.mod\nsaved saved.mod"
        ),
        "{run:#?}"
    );
    assert!(run.stderr.contains("model.mod exists") && scratch.read("model.mod") == MODEL, "{run:#?}");
    assert_near(&scratch.run("eval saved.mod --json").json()["objective"], 24.0, 1e-5);
    assert_near(
        &session(&scratch, "repl model.mod --set total=3 --json", "display total\nsolve").json()["objective"],
        6.0,
        1e-5,
    );
    scratch.run("repl absent.mod").assert_refused("no such file");
}

#[test]
fn the_examples_in_the_help_run() {
    let scratch = Scratch::new();
    let examples = |topics: &str| {
        let pages =
            session(&scratch, "", &topics.split(", ").map(|topic| format!(":help {topic}\n")).collect::<String>())
                .stdout;
        pages
            .lines()
            .filter(|line| line.starts_with("  ") && !line.starts_with("   "))
            .flat_map(|line| [line, "\n"])
            .collect::<String>()
    };
    let overview = session(&scratch, "", ":help").stdout;
    for input in [examples(""), examples(overview.rsplit_once("Topics for :help: ").unwrap().1.trim())] {
        let run = session(&scratch, "", &input);
        assert!(run.stderr.is_empty() && run.stdout.contains("solved"), "{input}{run:#?}");
    }
    let manual = fs::read_to_string(project("docs/repl.md")).unwrap();
    for command in overview.lines().filter(|line| line.starts_with(':')) {
        assert!(
            manual.contains(&format!("`{}", command.split("  ").next().unwrap())),
            "{command} is not in the manual"
        );
    }
}

/// The tutorial's `text` blocks are one session: what follows a prompt is typed, and the rest is what is shown.
#[test]
fn the_tutorial_is_a_true_transcript() {
    let page = fs::read_to_string(project("docs/tutorial.md")).unwrap();
    let lines = page.split("```text\n").skip(1).flat_map(|block| block.split("```").next().unwrap().lines());
    let (mut input, mut expected) = (String::new(), String::new());
    for line in lines {
        match ["proxal> ", "   ...> ", "  data> "].iter().find_map(|prompt| line.strip_prefix(prompt)) {
            Some(typed) => input.extend([typed, "\n"]),
            None => expected.extend([line, "\n"]),
        }
    }
    let scratch = Scratch::with_examples();
    scratch.write("typed", input);
    let screen = fs::File::create(scratch.path("screen")).unwrap();
    let mut command = scratch.command("");
    command
        .stdin(fs::File::open(scratch.path("typed")).unwrap())
        .stdout(screen.try_clone().unwrap())
        .stderr(screen)
        .status()
        .unwrap();
    assert!(fits(&scratch.read("screen"), &expected), "{}", scratch.read("screen"));
}

#[cfg(unix)]
#[test]
fn a_terminal_completes_remembers_and_survives_ctrl_c() {
    use crate::terminal::Terminal;

    /// Keys that are typed before the prompt is there would go to the terminal's own line editing.
    fn enter(terminal: &mut Terminal, prompt: &str, keys: &str) {
        terminal.wait_for("\x1b[?2004h");
        terminal.wait_for(prompt);
        terminal.type_keys(keys);
    }
    let scratch = Scratch::with_model(MODEL);
    let mut terminal = Terminal::start(scratch.command(""));
    enter(&mut terminal, "proxal> ", ":lo\t mod\t\r");
    terminal.wait_for("loaded model.mod");
    enter(&mut terminal, "proxal> ", "para\t several :=\r");
    enter(&mut terminal, "...> ", "20*tot\t + 1;\r");
    enter(&mut terminal, "proxal> ", "var abandoned\r");
    enter(&mut terminal, "...> ", "\x03");
    enter(
        &mut terminal,
        "proxal> ",
        "\x1b[200~param pasted := 1;\r:set method sprox-alm\r:set step 1e-12\r:set max_iter 1e15\r\x1b[201~\r",
    );
    enter(&mut terminal, "proxal> ", "solve\r");
    terminal.wait_for("stationarity");
    terminal.interrupt();
    terminal.wait_for("interrupted");
    enter(&mut terminal, "proxal> ", "disp\t sev\t + pasted, spl\t.lb, solve_result_num\r");
    terminal.wait_for("several + pasted = 42\r\nsplit.lb = 2\r\nsolve_result_num = 402");
    enter(&mut terminal, "proxal> ", "\x04");
    drop(terminal);

    let mut terminal = Terminal::start(scratch.command("repl model.mod"));
    enter(&mut terminal, "proxal> ", "\x12several :=\r");
    enter(&mut terminal, "proxal> ", "let total := 2;\rseveral*3\r");
    terminal.wait_for("123\r\n");
    enter(&mut terminal, "proxal> ", "\x1b[A\r");
    terminal.wait_for("123\r\n");
}
