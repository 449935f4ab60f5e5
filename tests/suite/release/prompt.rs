//! Every command of the prompt, as a script sends it through a pipe.

use super::{PLAN, assert_plan_solved, copy_of, has_error, type_in};
use crate::support::{Run, Scratch};

/// The command with its shortest form before the bar, the input around it, and text that the output must hold.
/// Scripts may use the short forms, so a new command must not take one over.
const COMMANDS: [(&str, &str, &str); 24] = [
    ("l|oad", ":reset\n@ plan.mod plan.dat\nprint 100 + cost;", "123"),
    ("rel|oad", "let total := 1;\n@\nprint 100 + total;", "107"),
    ("sa|ve", "let total := 1;\n@ plan.run force\n:reset\n:load plan.run\nprint 100 + total;", "101"),
    ("res|et", "@\nprint 100 + _nvars;", "100"),
    ("u|ndo", "let total := 1;\n@\nprint 100 + total;", "107"),
    ("sh|ow", "@", "param total default 7"),
    ("sh|ow", "@ weight", "param weight"),
    ("e|xpand", "@", "make['New York']"),
    ("e|xpand", "@ demand", "make['New York']"),
    ("g|rad", "@", "4*make['New York']"),
    ("g|rad", "@ spare^3", "3*spare^2"),
    ("j|acobian", "@", "2*make['Oslo']"),
    ("j|acobian", "@ cap", "2*make['Oslo']"),
    ("hes|sian", "@", "make['New York']"),
    ("hes|sian", "@ spare^3", "6*spare"),
    ("c|heck", "@\n@ all", "Slater"),
    ("se|t", "@", "max_iter"),
    ("se|t", "@ time_limit 0\n@ time_limit\n@ verbose 0\nsolve\nprint 100 + round(cost);", "134"),
    ("se|t", "@ relax_integers 1\nvar whole integer;\nsolve\nprint 100 + round(cost);", "134"),
    ("st|ep", "@\n@ 3000\nprint 100 + round(cost);", "134"),
    ("pr|oject", "let spare := 50;\n@\nprint 100 + round(spare);", "110"),
    ("sw|eep", "@ total 4 5 2", "20.66"),
    ("pl|ot", "solve\n@", "Convergence"),
    ("hel|p", "@\n@ vectors\n@ sweep", ":jacobian"),
];

#[test]
fn every_command_works_in_full_and_shortened() {
    for (command, input, wanted) in COMMANDS {
        for name in [&command.replace('|', ""), command.split('|').next().unwrap()] {
            let input = input.replace('@', &format!(":{name}"));
            let run = type_in(&copy_of(&["models"]), &format!("repl {PLAN}"), &input);
            assert!(run.stdout.contains(wanted), "{input}: {run:#?}");
        }
    }
}

#[test]
fn help_and_quit_keep_their_other_names() {
    let scratch = Scratch::new();
    for name in [":h", ":?"] {
        assert!(type_in(&scratch, "", name).stdout.contains(":jacobian"), "{name}");
    }
    for name in [":quit", ":q", ":exit", "quit;"] {
        assert_eq!(type_in(&scratch, "", &format!("1 + 1\n{name}\n2 + 2")).stdout, "2\n");
    }
}

#[test]
fn a_session_outlives_an_error_and_answers_in_json() {
    let scratch = copy_of(&["models"]);
    let run = Run::of(&mut scratch.command(&format!("repl {PLAN} --json")), ":nonsense\nsolve\n:plot plot.svg");
    assert!(run.exit == Some(0) && has_error(&run), "{run:#?}");
    assert_plan_solved(&run.json());
    assert!(scratch.read("plot.svg").contains("</svg>"));
    assert_eq!(type_in(&scratch, "repl --json", "1 + 1").json()["format"], 1);
}
