//! `:help`.

use super::session::Session;
use super::usage;
use crate::cli::text::Table;
use crate::source::{Error, Result};
use crate::syntax::{Function, nearest};

const START: &str = "\
Type a model, with `;` after each declaration, and solve it:

  var x >= 0;
  var y >= 0;
  maximize area: x*y;
  subject to fence: 2*x + y <= 100;
  solve
  display x, y, fence.dual

An expression alone prints its value. Declaring a name again replaces it.
Tab completes; Ctrl-C stops a solve or clears the line.
";

/// Each topic with other words that lead to it. The examples of all topics, in order, make one working session.
const TOPICS: [(&str, &str, &str); 8] = [
    (
        "model",
        "var param minimize maximize subject constraint objective",
        "\
A model declares data, variables, an objective and constraints. Braces index any of them.

  param n default 3;
  param weight {i in 1..n} := i;
  var x {1..n} >= 0, <= 1, := 0.5;
  var total = sum {i in 1..n} x[i];
  minimize cost: sum {i in 1..n} weight[i]*x[i]^2;
  subject to enough: total >= 1;

For a variable, `:=` gives a start and `=` names an expression.
",
    ),
    (
        "sets",
        "in within union setof",
        "\
Sets hold numbers, strings or tuples, and index everything else.

  set CITIES := {'Oslo', 'Rome', 'Bern'};
  set ROUTES := {a in CITIES, b in CITIES: a < b};
  display card(ROUTES), {(a, 'Rome') in ROUTES} length(a)

They combine by union, inter, diff, symdiff and cross; 1..10 by 3 is a range.
",
    ),
    (
        "data",
        "csv json table",
        "\
Data follows `data;` and ends at `model;` or any command.

  param demand {CITIES} >= 0;
  data;
  param demand := Oslo 3  Rome 5  Bern 2;
  model;

`:load FILE.dat` reads a data file, and `load demand from \"demand.csv\";` a CSV or JSON table.
",
    ),
    (
        "vectors",
        "matrix dot quad norm",
        "\
An indexed name without subscripts is a vector or a matrix.

  param A {i in 1..2, j in 1..n} := i + j;
  subject to rows: A*x <= 10;
  subject to ball: norm(x) <= 2;
  dot(weight, x .* x)

Reductions: sum, dot, quad(x, Q), sumsq, norm, norm1 and logsumexp.
",
    ),
    (
        "solve",
        "solve_result",
        "\
`solve` starts from the present point and duals, so solving again after a change is quick.

  solve
  let n := 4;
  solve
  display solve_result

`:set` lists the solver's options.
",
    ),
    (
        "display",
        "suffixes dual slack body rc print printf",
        "\
`display` prints values and tables, and `printf` formats them as in C.

  display x, x.rc, x.lb, x.ub
  display enough.dual, enough.slack, enough.body
  printf {i in 1..n}: \"%d %.3f\\n\", i, x[i];

A dual is the change of the optimal objective per unit increase of the row's bound.
",
    ),
    (
        "let",
        "fix unfix drop restore for repeat if scripts",
        "\
Commands change data, the point and what is in the model.

  let x[1] := 0.2;
  fix x[2] := 0;
  drop ball;
  for {k in 3..5} { let n := k; solve; }
  unfix x[2];
  restore ball;

There are also `repeat while ... { }` and `if ... then ... else ...`. `:undo` takes a change back.
",
    ),
    ("functions", "", "The functions are:\n"),
];

pub(super) fn topics<'a>() -> impl Iterator<Item = &'a str> {
    TOPICS.iter().map(|topic| topic.0).chain(usage::ALL.iter().map(|command| command.name))
}

pub(super) fn run(session: &mut Session, topic: &str) -> Result<()> {
    let word = topic.trim_start_matches(':');
    let command = usage::ALL.iter().find(|command| command.name == word);
    let page =
        TOPICS.iter().find(|(name, others, _)| *name == word || others.split_whitespace().any(|other| other == word));
    session.print(&match (command, page) {
        _ if topic.is_empty() => overview(),
        (Some(command), _) => format!(
            ":{} {}\n    {}\n\nFor example:\n\n  {}\n",
            command.name, command.arguments, command.summary, command.example
        ),
        (_, Some(("functions", _, text))) => {
            let names: Vec<&str> = Function::names().collect();
            names.chunks(10).fold((*text).to_owned(), |text, line| text + "    " + &line.join(" ") + "\n")
        }
        (_, Some((_, _, text))) => (*text).to_owned(),
        _ => {
            let hint = nearest(word, topics()).map_or(String::new(), |near| format!("; did you mean {near}?"));
            return Err(
                Error::new(format!("there is no help on {word}{hint}")).with_help(":help alone lists the topics")
            );
        }
    });
    Ok(())
}

fn overview() -> String {
    let mut table = Table::new("<<", &["command", "does"]);
    usage::ALL.iter().for_each(|command| {
        table.push([format!(":{} {}", command.name, command.arguments), command.summary.to_owned()])
    });
    format!("{START}\n{}\nTopics for :help: {}\n", table.render(), TOPICS.map(|topic| topic.0).join(", "))
}
