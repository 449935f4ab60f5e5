//! Ipopt's options, from the environment, the arguments and the option file, of which the last is the strongest.

use std::path::Path;

use indexmap::IndexMap;

use crate::cli::settings::{pairs, split_quoted};
use crate::source::{Error, Result, Span, read_text};
use crate::syntax::{nearest, parse_number};

const KEYS: &str = include_str!("keys.txt");
/// The keys of the linear solvers depend on how Ipopt was built, so all that begin like this are passed over.
const LINEAR_SOLVERS: [&str; 10] =
    ["ma27_", "ma28_", "ma57_", "ma77_", "ma86_", "ma97_", "mumps_", "pardiso", "spral_", "wsmp_"];
const SYNONYMS: [(&str, &str); 2] = [("maxit", "max_iter"), ("outlev", "print_level")];

#[derive(Default)]
pub(super) struct Options {
    values: IndexMap<String, String>,
    /// A line for each that did not come from the file.
    pub echo: String,
}

/// Each key with what it takes.
fn keys() -> impl Iterator<Item = (&'static str, &'static str)> + Clone {
    let lines = KEYS.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_once(':'));
    lines.flat_map(|(takes, keys)| keys.split_whitespace().map(move |key| (key, takes)))
}

pub(super) fn listing() -> String {
    let mut lines = Vec::from_iter(keys().map(|(key, takes)| format!("{key:<50}{takes}").trim_end().to_owned() + "\n"));
    lines.sort();
    lines.concat()
}

/// `takes` is a range such as `(0 1]`, some words, or nothing.
fn is_taken(value: &str, takes: &str) -> bool {
    let Some(range) = takes.strip_prefix(['(', '[']) else {
        return takes.is_empty() || takes.split(' ').any(|word| word.eq_ignore_ascii_case(value));
    };
    let ends = range
        .trim_end_matches([')', ']'])
        .split_once(' ')
        .and_then(|(low, high)| low.parse().ok().zip(high.parse().ok()));
    parse_number(value).zip(ends).is_some_and(|(number, (low, high)): (f64, (f64, f64))| {
        (number > low || number == low && takes.starts_with('['))
            && (number < high || number == high && takes.ends_with(']'))
    })
}

impl Options {
    /// `name` is the one that the program was called by.
    pub fn gather(name: &str, arguments: &[String]) -> Result<Self> {
        let variables = ["ipopt", name].map(|name| std::env::var(format!("{name}_options")).unwrap_or_default());
        let mut options = Self::default();
        let words = Vec::from_iter(variables.iter().chain(arguments).flat_map(|text| split_quoted(text)));
        pairs(&words).into_iter().try_for_each(|(key, value)| options.set(key, value))?;
        options.echo = options.values.iter().map(|(key, value)| format!("{key}={value}\n")).collect();
        let file = options.text("option_file_name").unwrap_or("ipopt.opt").to_owned();
        if Path::new(&file).is_file() {
            let text = read_text(Path::new(&file), Span::NONE)?;
            let lines = text.lines().zip(1..).map(|(line, number)| (split_quoted(without_comment(line)), number));
            let words =
                Vec::from_iter(lines.flat_map(|(words, number)| words.into_iter().map(move |word| (word, number))));
            // In a file, the first value of a key counts.
            for pair in words.chunks(2).rev() {
                let set = options.set(&pair[0].0, pair.get(1).map_or("", |(value, _)| value));
                set.map_err(|error| error.followed_by(&format!(", at {file}:{}", pair[0].1)))?;
            }
        }
        Ok(options)
    }

    fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let key = key.to_lowercase();
        let key = SYNONYMS.iter().find(|(synonym, _)| *synonym == key).map_or(&*key, |(_, own)| own);
        // `resto.tol` is for the restoration phase alone.
        let plain = key.rsplit('.').next().unwrap_or(key);
        let is_of_solver = LINEAR_SOLVERS.iter().any(|beginning| plain.starts_with(beginning));
        let Some(takes) =
            keys().find(|(known, _)| *known == plain).map(|(_, takes)| takes).or(is_of_solver.then_some(""))
        else {
            let hint = nearest(plain, keys().map(|(known, _)| known))
                .map_or(String::new(), |near| format!("; did you mean {near}?"));
            return Err(Error::new(format!("Unknown keyword \"{key}\"{hint}")));
        };
        if !is_taken(value, takes) {
            return Err(Error::new(format!("{key} cannot be \"{value}\": it takes {}", takes.replace(' ', ", "))));
        }
        self.values.insert(key.to_owned(), value.to_owned());
        Ok(())
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.values.get(key).map(String::as_str)
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.text(key).and_then(parse_number)
    }

    pub fn is(&self, key: &str, word: &str) -> bool {
        self.text(key).is_some_and(|value| value.eq_ignore_ascii_case(word))
    }

    pub fn is_yes(&self, key: &str) -> bool {
        self.is(key, "yes")
    }
}

/// A `#` begins a comment only at the start of a word.
fn without_comment(line: &str) -> &str {
    let mut signs = line.match_indices('#').map(|(at, _)| &line[..at]);
    signs.find(|before| before.chars().next_back().is_none_or(char::is_whitespace)).unwrap_or(line)
}
