//! Numbers and interned strings in one machine word.

use std::cmp::Ordering;
use std::fmt::Write;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// An interned name or string.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Symbol(u32);

impl Symbol {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A number or a string: what a set holds, a subscript is, and a param stores.
///
/// Strings are kept in bit patterns of NaN that arithmetic never produces, so a numeric table is as
/// compact as a `Vec<f64>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Atom(u64);

const SYMBOL_TAG: u64 = 0xFFFC << 48;

impl Atom {
    /// Stands where no value has been given.
    pub const MISSING: Atom = Atom(u64::MAX);

    pub fn number(value: f64) -> Atom {
        // Adding zero turns -0 into 0, so that equal numbers are equal atoms.
        Atom(if value.is_nan() { f64::NAN } else { value + 0.0 }.to_bits())
    }

    pub fn symbol(symbol: Symbol) -> Atom {
        Atom(SYMBOL_TAG | u64::from(symbol.0))
    }

    pub fn as_number(self) -> Option<f64> {
        (self.0 < SYMBOL_TAG).then(|| f64::from_bits(self.0))
    }

    pub fn as_symbol(self) -> Option<Symbol> {
        (self.0 >> 32 == SYMBOL_TAG >> 32).then_some(Symbol(self.0 as u32))
    }

    /// The number, or NaN for anything else.
    pub fn to_f64(self) -> f64 {
        f64::from_bits(self.0)
    }

    pub fn is_missing(self) -> bool {
        self == Atom::MISSING
    }
}

impl Default for Atom {
    fn default() -> Atom {
        Atom::MISSING
    }
}

/// The text of every [`Symbol`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Symbols {
    text: String,
    ends: Vec<usize>,
    table: HashTable<u32>,
}

fn slice<'a>(text: &'a str, ends: &[usize], index: u32) -> &'a str {
    let index = index as usize;
    &text[if index == 0 { 0 } else { ends[index - 1] }..ends[index]]
}

impl Symbols {
    pub fn intern(&mut self, word: &str) -> Symbol {
        if let Some(symbol) = self.find(word) {
            return symbol;
        }
        let index = self.ends.len() as u32;
        self.text.push_str(word);
        self.ends.push(self.text.len());
        let rehash = |&index: &u32| FxBuildHasher.hash_one(slice(&self.text, &self.ends, index));
        self.table.insert_unique(FxBuildHasher.hash_one(word), index, rehash);
        Symbol(index)
    }

    pub fn find(&self, word: &str) -> Option<Symbol> {
        let same = |&index: &u32| slice(&self.text, &self.ends, index) == word;
        self.table.find(FxBuildHasher.hash_one(word), same).map(|&index| Symbol(index))
    }

    pub fn text(&self, symbol: Symbol) -> &str {
        slice(&self.text, &self.ends, symbol.0)
    }

    pub fn all(&self) -> impl Iterator<Item = Symbol> + use<> {
        (0..self.ends.len() as u32).map(Symbol)
    }

    /// The length of all strings together.
    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    /// An atom as the language spells it: `3` or `'Oslo'`.
    pub fn quoted(&self, atom: Atom) -> String {
        let mut text = String::new();
        self.write_quoted(&mut text, atom);
        text
    }

    /// An atom as `print` writes it: `3` or `Oslo`.
    pub fn plain(&self, atom: Atom) -> String {
        atom.as_symbol().map_or_else(|| format_number(atom.to_f64()), |symbol| self.text(symbol).to_owned())
    }

    /// An entry's name: `x`, `x[3]` or `ship['Oslo',2]`.
    pub fn entry(&self, name: Symbol, key: &[Atom]) -> String {
        let mut text = String::new();
        self.write_entry(&mut text, name, key);
        text
    }

    pub fn write_entry(&self, text: &mut String, name: Symbol, key: &[Atom]) {
        text.push_str(self.text(name));
        if !key.is_empty() {
            self.write_key(text, key, ['[', ']']);
        }
    }

    /// A member of a set: `3` or `('Oslo',2)`.
    pub fn member(&self, key: &[Atom]) -> String {
        if let [only] = key {
            return self.quoted(*only);
        }
        let mut text = String::new();
        self.write_key(&mut text, key, ['(', ')']);
        text
    }

    fn write_key(&self, text: &mut String, key: &[Atom], [open, close]: [char; 2]) {
        text.push(open);
        for (position, &atom) in key.iter().enumerate() {
            if position > 0 {
                text.push(',');
            }
            self.write_quoted(text, atom);
        }
        text.push(close);
    }

    fn write_quoted(&self, text: &mut String, atom: Atom) {
        let Some(symbol) = atom.as_symbol() else { return write_number(text, atom.to_f64()) };
        let word = self.text(symbol);
        let _ = if word.contains('\'') && !word.contains('"') {
            write!(text, "\"{}\"", word.replace('\n', "\\\n"))
        } else {
            write!(text, "'{}'", word.replace('\'', "''").replace('\n', "\\\n"))
        };
    }

    /// Numbers in order, then strings in order.
    pub fn compare(&self, left: Atom, right: Atom) -> Ordering {
        match (left.as_symbol(), right.as_symbol()) {
            (Some(left), Some(right)) => self.text(left).cmp(self.text(right)),
            (None, None) => left.to_f64().total_cmp(&right.to_f64()),
            (left, right) => left.is_some().cmp(&right.is_some()),
        }
    }
}

/// The shortest text that reads back as the same number.
pub(crate) fn format_number(value: f64) -> String {
    let mut text = String::new();
    write_number(&mut text, value);
    text
}

fn write_number(text: &mut String, value: f64) {
    let _ = if value.is_infinite() {
        text.write_str(if value > 0.0 { "Infinity" } else { "-Infinity" })
    } else if value.fract() == 0.0 && value.abs() < 1e15 {
        write!(text, "{}", value as i64)
    } else if value.is_nan() || (1e-4..1e15).contains(&value.abs()) {
        write!(text, "{value}")
    } else {
        let scientific = format!("{value:e}");
        let (digits, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
        write!(text, "{digits}e{:+03}", exponent.parse::<i32>().unwrap_or(0))
    };
}

/// Reads a whole word as a number of the language, such as `-1.5d-3` or `Infinity`.
pub(crate) fn parse_number(word: &str) -> Option<f64> {
    let digits = word.strip_prefix(['-', '+']).unwrap_or(word);
    if digits.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
        return fast_float2::parse(word).ok().or_else(|| fast_float2::parse(word.replacen(['d', 'D'], "e", 1)).ok());
    }
    let sign = if word.starts_with('-') { -1.0 } else { 1.0 };
    digits.eq_ignore_ascii_case("infinity").then_some(sign * f64::INFINITY)
}

/// The text of a quoted string, in which a doubled quote stands for one.
pub(crate) fn unquote(literal: &str) -> String {
    let (quote, doubled) = if literal.starts_with('"') { ("\"", "\"\"") } else { ("'", "''") };
    literal[1..literal.len() - 1].replace(doubled, quote).replace("\\\n", "\n")
}
