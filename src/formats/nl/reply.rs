//! Reads the `.sol` file with which another solver answers an [`Export`].

use std::str::FromStr;

use super::{Export, SUFFIX_OWNER};
use crate::instance::{Instance, Owner, SuffixValues};
use crate::solver::Reply;

/// The lines that are left, of which the last is whole.
struct Lines<'a>(std::iter::Peekable<std::str::Lines<'a>>);

/// What is wrong with the file.
type Flaw = String;

impl<'a> Lines<'a> {
    fn next(&mut self, what: &str) -> Result<&'a str, Flaw> {
        self.0.next().map(str::trim).ok_or_else(|| format!("it is cut off before {what}"))
    }

    fn number<T: FromStr>(&mut self, what: &str) -> Result<T, Flaw> {
        self.next(what).and_then(|word| parsed(word, what))
    }

    /// All of `count` values, or none.
    fn values(&mut self, given: usize, count: usize, what: &str) -> Result<Vec<f64>, Flaw> {
        if given != 0 && given != count {
            return Err(format!("it has {given} of {what}, and the model has {count}"));
        }
        (0..given).map(|_| self.number(what)).collect()
    }
}

fn parsed<T: FromStr>(word: &str, what: &str) -> Result<T, Flaw> {
    word.parse().map_err(|_| format!("it has `{}` in the place of {what}", word.chars().take(40).collect::<String>()))
}

impl Export<'_> {
    /// The answer in the order of `original`, the instance that was exported.
    pub fn read_reply(&self, text: &str, original: &Instance) -> Result<Reply, Flaw> {
        let mut lines = Lines(text[..text.rfind('\n').unwrap_or(0)].lines().peekable());
        let message = Vec::from_iter(lines.0.by_ref().map(str::trim).take_while(|&line| line != "Options"));
        let message = message.join("\n").replace('\u{8}', "").trim().to_owned();
        for _ in 0..lines.number::<usize>("the options")? {
            lines.next("the options")?;
        }
        let mut counts = [0; 4];
        counts.iter_mut().try_for_each(|count| lines.number("the sizes").map(|read| *count = read))?;
        let (rows, variables) = (Vec::from_iter(self.layout.rows.iter().map(|row| row.0)), &self.layout.variables);
        let duals = lines.values(counts[1], rows.len(), "the duals")?;
        let x = lines.values(counts[3], variables.len(), "the values of the variables")?;
        let code = lines.next("the result code")?.strip_prefix("objno").and_then(|rest| rest.split_whitespace().nth(1));
        let code = parsed::<i64>(code.unwrap_or_default(), "the result code")?;

        // Pairs may have added variables and rows at the ends.
        let sizes = [original.program.variables.len(), original.program.rows.len()];
        let in_order = |values: Vec<f64>, order: &[usize], size: usize| {
            let mut placed = vec![0.0; values.len()];
            order.iter().zip(values).for_each(|(&at, value)| placed[at] = value);
            placed.truncate(size);
            placed
        };
        let mut suffixes = Vec::new();
        while lines.0.peek().is_some_and(|line| line.starts_with("suffix")) {
            let mut suffix = suffix(&mut lines)?;
            if let Some((order, size)) = [variables, &rows].into_iter().zip(sizes).nth(suffix.owner as usize) {
                let own = |&(number, value): &(usize, f64)| Some((*order.get(number).filter(|&&at| at < size)?, value));
                suffix.values = suffix.values.iter().filter_map(own).collect();
            }
            suffixes.push(suffix);
        }
        let (x, duals) = (in_order(x, variables, sizes[0]), in_order(duals, &rows, sizes[1]));
        Ok(Reply { message, code: u32::try_from(code).unwrap_or(500), x, duals, suffixes })
    }
}

fn suffix(lines: &mut Lines<'_>) -> Result<SuffixValues, Flaw> {
    const WHAT: &str = "the end of a suffix";
    let head = lines.next(WHAT)?.split_whitespace().skip(1).map(|word| parsed::<usize>(word, WHAT));
    let [kind, count, _, _, table_lines] = head.collect::<Result<Vec<_>, _>>()?[..] else {
        return Err("a suffix does not begin with five numbers".to_owned());
    };
    let name = lines.next(WHAT)?.to_owned();
    (0..table_lines).try_for_each(|_| lines.next(WHAT).map(drop))?;
    let entry = |_| {
        let (number, value) = lines.next(WHAT)?.split_once(char::is_whitespace).unwrap_or_default();
        Ok((parsed(number, WHAT)?, parsed(value.trim(), WHAT)?))
    };
    let values = (0..count).map(entry).collect::<Result<_, Flaw>>()?;
    Ok(SuffixValues { name, owner: Owner::ALL[kind & SUFFIX_OWNER as usize], values })
}
