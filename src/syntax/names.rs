//! What the parser must know of earlier declarations.

use super::{Kind, Symbol, Symbols};
use crate::source::{Error, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Signature {
    pub kind: Kind,
    /// How many subscripts it takes.
    pub arity: u8,
    /// The length of a set's members.
    pub dimension: u8,
    /// Whether it is written in vector notation, and so may take subscripts beyond those of its indexing.
    pub is_open: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    pub symbols: Symbols,
    signatures: Vec<Option<Signature>>,
    /// Those that `suffix` statements declared.
    pub suffixes: Vec<Symbol>,
    /// Set when a statement fails for using an undeclared name, so that the caller can try it again later.
    pub missed: bool,
}

impl Names {
    pub fn signature(&self, name: Symbol) -> Option<Signature> {
        self.signatures.get(name.index()).copied().flatten()
    }

    pub fn set_signature(&mut self, name: Symbol, signature: Option<Signature>) {
        if self.signatures.len() <= name.index() {
            self.signatures.resize(name.index() + 1, None);
        }
        self.signatures[name.index()] = signature;
    }

    pub fn declare_suffix(&mut self, name: &str) -> Symbol {
        let name = self.symbols.intern(name);
        self.suffixes.extend((!self.suffixes.contains(&name)).then_some(name));
        name
    }

    pub fn declared(&self) -> impl Iterator<Item = &str> {
        self.symbols.all().filter(|&name| self.signature(name).is_some()).map(|name| self.symbols.text(name))
    }

    /// The error for a name that is not declared, with the nearest that is.
    pub fn unknown<'a>(&'a self, name: &str, span: Span, others: impl Iterator<Item = &'a str>) -> Error {
        let error = Error::at(span, format!("{name} is not declared"));
        match nearest(name, self.declared().chain(others)) {
            Some(near) => error.followed_by(&format!("; did you mean {near}?")),
            None => error.with_help("declare it before this statement, with `param`, `var` or `set`"),
        }
    }
}

/// The candidate that `word` is most likely a misspelling of.
pub(crate) fn nearest<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    /// Comparing costs the product of the lengths, and nobody types names this long.
    const LONGEST: usize = 100;
    let (length, lowered) = (word.chars().count(), word.to_lowercase());
    let allowed = if length == 1 { 0 } else { length.div_ceil(3) };
    candidates
        .filter(|candidate| length <= LONGEST && candidate.len().abs_diff(word.len()) <= allowed + 2)
        .map(|candidate| (strsim::osa_distance(&lowered, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// `1 subscript` or `2 subscripts`.
pub(crate) fn counted<T: std::fmt::Display + PartialEq + From<u8>>(count: T, noun: &str) -> String {
    format!("{count} {noun}{}", if count == T::from(1) { "" } else { "s" })
}
