//! What is said about entries and declarations, in the model's own words.

use super::{Catalog, EntityId};
use crate::model::values::Set;
use crate::model::values::printf::data_word;
use crate::source::{Error, Span};
use crate::syntax::{Atom, Declaration, Kind, Values, counted};

impl Catalog {
    #[cold]
    pub fn no_such_entry(&self, id: EntityId, key: &[Atom], domain: &Set, span: Span) -> Error {
        let (name, symbols) = (self.name_of(id), &self.names.symbols);
        if key.len() != domain.dimension() {
            let wanted = counted(domain.dimension(), "subscript");
            return Error::at(span, format!("{name} takes {wanted}, but is given {}", key.len()));
        }
        let error = Error::at(span, format!("{} does not exist", self.entry_name(id, key)));
        match self.nearest_member(key, domain) {
            Some(near) => error.followed_by(&format!("; did you mean {}?", symbols.quoted(near))),
            None => error,
        }
        .with_help(format!("{name} is indexed over {}", domain.describe(symbols)))
    }

    /// A string in the domain that one of the key's strings may be a misspelling of.
    pub fn nearest_member(&self, key: &[Atom], domain: &Set) -> Option<Atom> {
        /// A suggestion is not worth a search through millions of members.
        const SEARCHED: usize = 100_000;
        let symbols = &self.names.symbols;
        let mut rest = key;
        let (own, factor) = domain.factors().iter().find_map(|factor| {
            let own = rest.split_off(..factor.dimension())?;
            (!factor.contains(own)).then_some((own, factor))
        })?;
        own.iter().enumerate().find_map(|(at, &atom)| {
            let words = || factor.members().take(SEARCHED).filter_map(|member| member[at].as_symbol());
            let near = crate::syntax::nearest(&symbols.plain(atom), words().map(|word| symbols.text(word)))?;
            symbols.find(near).map(Atom::symbol).filter(|&near| near != atom)
        })
    }

    #[cold]
    pub fn no_value(&self, id: EntityId, key: &[Atom], span: Span) -> Error {
        let (entity, name) = (&self.entities[id], self.name_of(id));
        let noun = entity.kind().noun();
        let help = match (entity.kind(), key) {
            _ if !entity.given.is_empty() || !entity.given_sets.is_empty() => {
                format!("add it to the data of {name}, or declare {name} with a `default`")
            }
            (Kind::Param, []) => format!("give it in a data file, or with --set {name}=NUMBER"),
            _ => format!("give {name} in a data file, or with --load {name}=FILE"),
        };
        let what = if entity.kind() == Kind::Set { "data" } else { "value" };
        Error::at(span, format!("{noun} {} has no {what}", self.entry_name(id, key))).with_help(help)
    }

    /// `FILE:LINE`
    pub fn place_of(&self, span: Span) -> Option<String> {
        self.sources
            .file(span.file)
            .map(|file| format!("{}:{}", file.name, file.line_and_column(span.start as usize).0))
    }

    pub fn repeated(&self, what: &str, span: Span, first: Span) -> Error {
        let place = self.place_of(first).map_or(String::new(), |place| format!("; the first is at {place}"));
        Error::at(span, format!("{what} is given twice{place}"))
    }

    pub fn already_given(&self, id: EntityId, key: &[Atom], span: Span) -> Error {
        Error::at(span, format!("{} already has its data", self.entry_name(id, key)))
            .with_help(format!("to replace it, say `reset data {0};` or `update data {0};` first", self.name_of(id)))
    }

    pub fn written(&self, declaration: &Declaration) -> &str {
        self.sources.text(declaration.span).unwrap_or_default()
    }

    pub fn declarations(&self, ids: &[EntityId], with_checks: bool) -> String {
        let declarations =
            ids.iter().map(|&id| &self.entities[id].declaration).chain(self.checks.iter().filter(|_| with_checks));
        declarations.flat_map(|declaration| [self.written(declaration), "\n"]).collect()
    }

    /// The names of a trace's variables.
    pub fn names_of(&self, variables: &[(EntityId, usize)]) -> Vec<String> {
        variables.iter().map(|&(id, position)| self.entry_name(id, &self.known_domain(id).member(position))).collect()
    }

    /// A member as a data section would take it: `Oslo` or `(Oslo,2)`.
    pub fn member_word(&self, member: &[Atom]) -> String {
        let words: Vec<String> = member.iter().map(|&atom| data_word(atom, &self.names.symbols)).collect();
        if words.len() == 1 { words.concat() } else { format!("({})", words.join(",")) }
    }

    /// The string that a cell spells, for a set whose members are quoted digits such as '007'.
    pub fn as_spelled(&self, span: Span) -> Option<Atom> {
        self.names.symbols.find(self.sources.text(span)?.trim_matches('"')).map(Atom::symbol)
    }

    /// The error for a value that does not meet a `requirement` of its declaration.
    pub fn wrong_value(&self, id: EntityId, key: &[Atom], value: Atom, requirement: &str, span: Span) -> Error {
        let (entry, shown) = (self.entry_name(id, key), self.names.symbols.quoted(value));
        let error = Error::at(span, format!("{entry} is {shown}, but must be {requirement}"));
        let declaration = &self.entities[id].declaration;
        match self.place_of(declaration.name_span) {
            _ if value.as_symbol().is_some()
                && (declaration.kind != Kind::Param || declaration.values == Values::Real) =>
            {
                error.with_help("only a param that is declared `symbolic` holds text")
            }
            Some(place) => error.with_help(format!("its declaration at {place} says so")),
            None => error,
        }
    }
}
