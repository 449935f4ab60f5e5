//! An instance as a model in the language, so that the prompt can explore a `.nl` file.

use std::fmt::Write;

use crate::instance::Instance;
use crate::source::{Error, Result};
use crate::syntax::{Function, STATEMENT_WORDS, format_number};

/// Of all formulas together, in bytes.
const LONGEST: usize = 64 << 20;

fn is_reserved(name: &str) -> bool {
    const KEYWORDS: &str =
        "if then else in not and or by div mod less sum prod min max union inter diff cross within Infinity";
    KEYWORDS.split(' ').chain(STATEMENT_WORDS.iter().copied()).chain(Function::names()).any(|word| word == name)
}

/// Every entry is a scalar: `x[1,'a']` becomes `x_1_a`.
pub(crate) fn as_model(instance: &Instance) -> Result<String> {
    let (program, mut taken, mut text) = (&instance.program, rustc_hash::FxHashSet::default(), String::new());
    let mut scalar = |label: &str| {
        let words: Vec<&str> =
            label.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let mut name = words.join("_");
        if !name.starts_with(|first: char| first.is_ascii_alphabetic()) {
            name.insert(0, 'n');
        }
        while is_reserved(&name) || !taken.insert(name.clone()) {
            name.push('_');
        }
        name
    };
    let names: Vec<String> = instance.variables.names().map(&mut scalar).collect();
    for (at, (name, variable)) in names.iter().zip(&program.variables).enumerate() {
        let parts = [(">=", variable.lower), ("<=", variable.upper), (":=", variable.start)];
        let given = parts
            .iter()
            .filter(|(_, value)| value.is_finite())
            .map(|(sign, value)| format!("{sign} {}", format_number(*value)));
        let integer = instance.integers.binary_search(&at).is_ok().then(|| "integer".to_owned());
        _ = writeln!(text, "var {name} {};", Vec::from_iter(integer.into_iter().chain(given)).join(", "));
    }
    let formula = |node, used: usize| {
        let room = LONGEST.saturating_sub(used);
        program.graph.exact_formula(node, &|variable| &names[variable], room).ok_or_else(|| {
            Error::new("the formulas of this .nl file are over the limit of 64 MiB or of 200 levels")
                .with_help("`proxal solve` and `proxal check` read it")
        })
    };
    if let Some((name, _)) = &instance.objective {
        let (sense, body) =
            (if program.maximize { "maximize" } else { "minimize" }, formula(program.objective, text.len())?);
        _ = writeln!(text, "{sense} {}: {body};", scalar(name));
    }
    for (name, row) in instance.rows.names().zip(&program.rows) {
        let (body, [lower, upper]) = (formula(row.body, text.len())?, [row.lower, row.upper].map(format_number));
        let relation = match (row.lower.is_finite(), row.upper.is_finite()) {
            _ if row.is_equality() => format!("{body} = {upper}"),
            (true, true) => format!("{lower} <= {body} <= {upper}"),
            (true, false) => format!("{body} >= {lower}"),
            (false, _) => format!("{body} <= {upper}"),
        };
        _ = writeln!(text, "subject to {}: {relation};", scalar(name));
    }
    Ok(text)
}
