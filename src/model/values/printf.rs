//! `printf` and `sprintf`, with C's conversions.

use crate::syntax::{Atom, Symbols, format_number, parse_number};

/// Wider fields and longer fractions than this are mistakes.
const WIDEST_FIELD: usize = 10_000;

pub fn write_once(text: &mut String, mut pattern: &str, values: &mut &[Atom], symbols: &Symbols) -> Result<(), String> {
    while let Some(at) = pattern.find(['%', '\\']) {
        text.push_str(&pattern[..at]);
        let rest = &pattern[at + 1..];
        let plain = match (pattern.as_bytes()[at], rest.bytes().next()) {
            (b'%', Some(b'%')) => '%',
            (b'%', _) => {
                pattern = rest;
                let field = Field::parse(&mut pattern, values)?;
                text.push_str(&field.render(next_value(values)?, symbols)?);
                continue;
            }
            (_, Some(b'n')) => '\n',
            (_, Some(b't')) => '\t',
            (_, Some(b'r')) => '\r',
            (_, Some(same @ (b'\\' | b'"' | b'\''))) => char::from(same),
            _ => {
                text.push('\\');
                pattern = rest;
                continue;
            }
        };
        text.push(plain);
        pattern = &rest[1..];
    }
    text.push_str(pattern);
    Ok(())
}

fn next_value(values: &mut &[Atom]) -> Result<Atom, String> {
    values.split_off_first().copied().ok_or_else(|| "this format needs more values than it is given".to_owned())
}

struct Field {
    flags: String,
    width: usize,
    precision: Option<usize>,
    conversion: char,
}

impl Field {
    fn parse(pattern: &mut &str, values: &mut &[Atom]) -> Result<Field, String> {
        let mut flags = take_while(pattern, |character| "-+ 0#".contains(character)).to_owned();
        let mut size = |pattern: &mut &str| match take_while(pattern, |character| character == '*') {
            "" => Ok(take_while(pattern, |character| character.is_ascii_digit()).parse().unwrap_or(0.0)),
            _ => next_value(values).map(Atom::to_f64),
        };
        let width = size(pattern)?;
        flags.extend((width < 0.0).then_some('-'));
        let precision =
            (!take_while(pattern, |character| character == '.').is_empty()).then(|| size(pattern)).transpose()?;
        take_while(pattern, |character| character == 'l');
        let conversion = pattern.chars().next().filter(|&letter| "difeEgGsqQcoxXu".contains(letter));
        let conversion =
            conversion.ok_or("a `%` begins a conversion such as %d, %g or %s; write %% for the sign itself")?;
        *pattern = &pattern[1..];
        let bounded = |size: f64| (size.abs() as usize).min(WIDEST_FIELD);
        Ok(Field { flags, width: bounded(width), precision: precision.map(bounded), conversion })
    }

    fn render(&self, value: Atom, symbols: &Symbols) -> Result<String, String> {
        let (sign, digits) = match (self.conversion, value.as_number()) {
            ('s', _) => ("", symbols.plain(value).chars().take(self.precision.unwrap_or(usize::MAX)).collect()),
            ('q', _) => ("", data_word(value, symbols)),
            ('Q', _) => ("", symbols.quoted(value)),
            ('c', Some(code)) => ("", char::from_u32(code as u32).unwrap_or('?').to_string()),
            (letter, None) => return Err(format!("%{letter} needs a number, but is given {}", symbols.quoted(value))),
            (_, Some(number)) => {
                let is_negative = if "diu".contains(self.conversion) { number.round() < 0.0 } else { number < 0.0 };
                let sign = if is_negative {
                    "-"
                } else {
                    ["+", " "].into_iter().find(|flag| self.flags.contains(flag)).unwrap_or("")
                };
                (sign, self.digits(number.abs()))
            }
        };
        let padding = self.width.saturating_sub(sign.len() + digits.chars().count());
        Ok(match (self.flags.contains('-'), self.flags.contains('0') && value.to_f64().is_finite()) {
            (true, _) => format!("{sign}{digits}{}", " ".repeat(padding)),
            (_, true) => format!("{sign}{}{digits}", "0".repeat(padding)),
            _ => format!("{}{sign}{digits}", " ".repeat(padding)),
        })
    }

    fn digits(&self, size: f64) -> String {
        let precision = self.precision.unwrap_or(6);
        let digits = match self.conversion.to_ascii_lowercase() {
            _ if !size.is_finite() => return format_number(size),
            'f' => format!("{size:.precision$}"),
            'e' => scientific(size, precision),
            'g' => general(size, precision),
            'o' => format!("{:o}", size.round() as u64),
            'x' => format!("{:x}", size.round() as u64),
            _ => format!("{:0>width$}", format!("{:.0}", size.round()), width = self.precision.unwrap_or(0)),
        };
        if self.conversion.is_ascii_uppercase() { digits.to_uppercase() } else { digits }
    }
}

fn take_while<'a>(text: &mut &'a str, test: impl Fn(char) -> bool) -> &'a str {
    let (taken, rest) = text.split_at(text.find(|character| !test(character)).unwrap_or(text.len()));
    *text = rest;
    taken
}

fn split_exponent(value: f64, decimals: usize) -> (String, i32) {
    let text = format!("{value:.decimals$e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (digits.to_owned(), exponent.parse().unwrap_or(0))
}

fn scientific(value: f64, decimals: usize) -> String {
    let (digits, exponent) = split_exponent(value, decimals);
    format!("{digits}e{exponent:+03}")
}

/// `%g`. As in AMPL, 0 digits means as many as it takes.
pub fn general(value: f64, significant: usize) -> String {
    if significant == 0 || !value.is_finite() || value == 0.0 {
        return format_number(value);
    }
    let trim = |digits: &str| {
        if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }.to_owned()
    };
    match split_exponent(value, significant - 1) {
        (_, exponent) if (-4..significant as i32).contains(&exponent) => {
            trim(&format!("{value:.*}", (significant as i32 - 1 - exponent) as usize))
        }
        (digits, exponent) => format!("{}e{exponent:+03}", trim(&digits)),
    }
}

/// An atom as a data section would take it: in quotes only if it needs them.
pub fn data_word(atom: Atom, symbols: &Symbols) -> String {
    let is_bare = |text: &str| {
        text.starts_with(|first: char| first.is_alphanumeric() || first == '_')
            && text.chars().all(|character| character.is_alphanumeric() || "_.+-".contains(character))
            && parse_number(text).is_none()
    };
    match atom.as_symbol().map(|symbol| symbols.text(symbol)) {
        Some(text) if is_bare(text) => text.to_owned(),
        _ => symbols.quoted(atom),
    }
}
