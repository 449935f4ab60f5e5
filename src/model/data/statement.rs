//! AMPL's data statements: lists, tables, slices, and several names at once.

use std::sync::Arc;

use crate::model::catalog::{Catalog, EntityId, GivenSet, Listed, Manner, Origin, Supply, broken_type};
use crate::model::values::{Key, List};
use crate::source::{Error, Result, Span};
use crate::syntax::data::{Scanner, Token};
use crate::syntax::{Atom, Form, Kind, Values, counted};

/// What one statement gives: keys, each with a value for every name, or members of a set.
struct Records {
    /// The slice in force. Its open positions hold [`Atom::MISSING`].
    template: Key,
    is_transposed: bool,
    /// The params that take the values. `None` stands for one that the command line overrides.
    targets: Vec<Option<EntityId>>,
    members: Option<(List, Vec<Span>)>,
}

impl Records {
    fn new(dimension: usize, targets: Vec<Option<EntityId>>, has_members: bool) -> Records {
        let members = has_members.then(|| (List::new(dimension), Vec::new()));
        Records { template: Key::from_elem(Atom::MISSING, dimension), is_transposed: false, targets, members }
    }

    fn open_positions(&self) -> usize {
        self.template.iter().filter(|atom| atom.is_missing()).count()
    }

    fn fill(&self, mut atoms: impl Iterator<Item = Atom>) -> Key {
        self.template.iter().map(|&atom| if atom.is_missing() { atoms.next().unwrap_or(atom) } else { atom }).collect()
    }
}

/// Reads a data statement into the catalog, where it waits until it is needed.
pub struct DataReader<'a> {
    catalog: &'a mut Catalog,
}

impl<'a> DataReader<'a> {
    pub fn new(catalog: &'a mut Catalog) -> Self {
        Self { catalog }
    }

    /// Reads one statement and returns where it ends.
    pub fn data_statement(&mut self, mut scanner: Scanner<'_>) -> Result<usize> {
        let is_set = scanner.is("set");
        scanner.advance()?;
        if is_set { self.set_data(&mut scanner) } else { self.value_data(&mut scanner) }?;
        Ok(scanner.end())
    }

    fn data_name(&mut self, scanner: &mut Scanner<'_>) -> Result<(EntityId, Span)> {
        let (Token::Word(word), span) = (scanner.token, scanner.span()) else {
            return Err(scanner.unexpected("a name"));
        };
        let id = self
            .catalog
            .entity_spelled(word, span)
            .map_err(|error| error.with_help("this is a data section, which declares nothing; `model;` ends it"))?;
        scanner.advance().map(|()| (id, span))
    }

    fn data_atom(&mut self, scanner: &mut Scanner<'_>, wanted: &str) -> Result<Atom> {
        let atom = scanner.token.atom(&mut self.catalog.names.symbols).ok_or_else(|| scanner.unexpected(wanted))?;
        scanner.advance().map(|()| atom)
    }

    /// What stands between brackets, where `*` is an open position.
    fn template(&mut self, scanner: &mut Scanner<'_>, close: &str) -> Result<Key> {
        let mut template = Key::new();
        while !scanner.accept(close)? {
            template.push(if scanner.accept("*")? {
                Atom::MISSING
            } else {
                self.data_atom(scanner, &format!("a member or `{close}`"))?
            });
        }
        Ok(template)
    }

    fn expect_kind(&self, (id, span): (EntityId, Span), is_set: bool) -> Result<()> {
        let kind = self.catalog.entities[id].kind();
        if (kind == Kind::Set) == is_set {
            return Ok(());
        }
        let word = if is_set { "param" } else { "set" };
        Err(Error::at(
            span,
            format!("{} is a {}, so its data begins with `{word}`", self.catalog.name_of(id), kind.noun()),
        ))
    }

    fn set_data(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        let (id, span) = self.data_name(scanner)?;
        self.expect_kind((id, span), true)?;
        let key = if scanner.accept("[")? { self.template(scanner, "]")? } else { Key::new() };
        let mut records = Records::new(self.catalog.entities[id].declaration.dimension, Vec::new(), true);
        self.records(scanner, &mut records)?;
        self.give_set(id, &key, records, span)
    }

    fn value_data(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        let mut default = self.data_default(scanner)?;
        let (mut set, mut names) = (None, Vec::new());
        if scanner.accept(":")? {
            while !scanner.accept(":=")? {
                names.push(self.data_name(scanner)?);
                if set.is_none() && names.len() == 1 && scanner.accept(":")? {
                    set = names.pop();
                }
            }
        } else {
            names.push(self.data_name(scanner)?);
            default = default.or(self.data_default(scanner)?);
        }
        set.map_or(Ok(()), |set| self.expect_kind(set, true))?;
        let arity = |id: EntityId| self.catalog.entities[id].declaration.arity();
        let dimension = set
            .map(|(id, _)| self.catalog.entities[id].declaration.dimension)
            .or(names.first().map(|&(id, _)| arity(id)));
        let dimension = dimension.ok_or_else(|| scanner.unexpected("a name before `:=`"))?;
        if let Some(&(id, span)) = names.iter().find(|&&(id, _)| arity(id) != dimension) {
            let (name, own) = (self.catalog.name_of(id), counted(arity(id), "subscript"));
            return Err(Error::at(span, format!("{name} takes {own}, but the keys of this table have {dimension}")));
        }
        let targets = names.iter().map(|&name| self.data_target(name, default)).collect::<Result<_>>()?;
        let mut records = Records::new(dimension, targets, set.is_some());
        self.records(scanner, &mut records)?;
        set.map_or(Ok(()), |(id, span)| self.give_set(id, &[], records, span))
    }

    fn data_default(&mut self, scanner: &mut Scanner<'_>) -> Result<Option<Atom>> {
        scanner.accept("default")?.then(|| self.data_atom(scanner, "a default value")).transpose()
    }

    fn data_target(&mut self, (id, span): (EntityId, Span), default: Option<Atom>) -> Result<Option<EntityId>> {
        self.expect_kind((id, span), false)?;
        if !self.catalog.takes_data(id, span)? {
            return Ok(None);
        }
        if let Some(default) = default {
            let entity = &mut self.catalog.entities[id];
            if entity.declaration.restrictions.iter().all(|link| matches!(link.operand.form, Form::Constant(_))) {
                entity.pending.insert(0, Arc::new(Supply::Default(default, span)));
            }
            entity.data_default = default;
        }
        self.catalog.changed_itself(id);
        Ok(Some(id))
    }

    /// Reads up to the closing `;`.
    fn records(&mut self, scanner: &mut Scanner<'_>, records: &mut Records) -> Result<()> {
        while !scanner.is(";") {
            let span = scanner.span();
            match scanner.token {
                Token::End => {
                    let place = self.catalog.place_of(span).unwrap_or_default();
                    self.catalog.warn(format!("the data ends with no `;` at {place}, so the file may be cut off"));
                    break;
                }
                Token::Sign(":=") => scanner.advance()?,
                Token::Sign(":") => self.data_table(scanner, records)?,
                Token::Sign(open @ ("[" | "(")) => {
                    scanner.advance()?;
                    self.slice(scanner, records, if open == "[" { "]" } else { ")" }, span)?;
                }
                _ => self.list_record(scanner, records)?,
            }
        }
        Ok(())
    }

    fn slice(&mut self, scanner: &mut Scanner<'_>, records: &mut Records, close: &str, span: Span) -> Result<()> {
        let is_transposition = scanner.is("tr");
        let template = self.template(scanner, close)?;
        if is_transposition && template.len() == 1 && records.template.len() > 1 {
            records.is_transposed = true;
            return if scanner.is(":") || scanner.is(":=") { Ok(()) } else { self.data_table(scanner, records) };
        }
        if template.len() != records.template.len() {
            let (given, wanted) = (counted(template.len(), "component"), records.template.len());
            let error = Error::at(span, format!("this has {given}, but the declaration says {wanted}"));
            return Err(if records.targets.is_empty() {
                error.with_help(format!("declare the set with `dimen {}`", template.len()))
            } else {
                error
            });
        }
        if records.targets.is_empty() && !template.iter().any(|atom| atom.is_missing()) {
            return self.add_member_record(records, &template, span);
        }
        (records.template, records.is_transposed) = (template, false);
        Ok(())
    }

    fn list_record(&mut self, scanner: &mut Scanner<'_>, records: &mut Records) -> Result<()> {
        let (span, count) = (scanner.span(), records.open_positions());
        let labels = self.labels(scanner, count)?;
        let key = records.fill(labels.into_iter());
        self.add_member_record(records, &key, span)?;
        (0..records.targets.len()).try_for_each(|column| self.value_record(scanner, records.targets[column], &key))
    }

    fn labels(&mut self, scanner: &mut Scanner<'_>, count: usize) -> Result<Key> {
        let label = |_| {
            let is_keyword = (scanner.is("param") || scanner.is("set"))
                && scanner.cursor.text[..scanner.cursor.offset].ends_with('\n');
            let next_line = scanner.cursor.rest().split('\n').next().filter(|_| is_keyword);
            if next_line.is_some_and(|line| line.contains(':')) {
                return Err(scanner.unexpected("`;` to end the statement before"));
            }
            self.data_atom(scanner, "a member or a subscript")
        };
        (0..count).map(label).collect()
    }

    /// `: columns := rows`. More lines of column labels, each after a `:`, give more of the subscripts.
    fn data_table(&mut self, scanner: &mut Scanner<'_>, records: &mut Records) -> Result<()> {
        let (span, mut header) = (scanner.span(), Vec::<Vec<Atom>>::new());
        while !scanner.accept(":=")? {
            if scanner.accept(":")? || header.is_empty() {
                header.push(Vec::new());
            }
            let label = self.data_atom(scanner, "a column label or `:=`")?;
            header.last_mut().into_iter().for_each(|line| line.push(label));
        }
        let open = records.open_positions();
        if open < header.len().max(1)
            || records.targets.len() > 1
            || header.iter().any(|line| line.len() != header[0].len())
        {
            return Err(Error::at(span, format!("this table does not fit: it is for {}", counted(open, "subscript")))
                .with_help(
                    "a table gives one name with two subscripts; a slice such as [*,*,1] holds any others fixed",
                ));
        }
        let mut is_first = true;
        while !matches!(scanner.token, Token::End | Token::Sign(";" | ":" | "[" | "("))
            && (is_first || open > header.len())
        {
            let row = self.labels(scanner, open - header.len())?;
            for column in 0..header.first().map_or(0, Vec::len) {
                let (row, column) = (row.iter().copied(), header.iter().map(|line| line[column]));
                let key = if records.is_transposed {
                    records.fill(column.chain(row))
                } else {
                    records.fill(row.chain(column))
                };
                self.table_cell(scanner, records, &key)?;
            }
            is_first = false;
        }
        Ok(())
    }

    fn table_cell(&mut self, scanner: &mut Scanner<'_>, records: &mut Records, key: &[Atom]) -> Result<()> {
        match (records.targets.first(), scanner.token) {
            (Some(&target), _) => return self.value_record(scanner, target, key),
            (None, Token::Word("+")) => self.add_member_record(records, key, scanner.span())?,
            (None, Token::Word("-") | Token::Sign(".")) => {}
            _ => return Err(scanner.unexpected("`+` or `-`")),
        }
        scanner.advance()
    }

    fn add_member_record(&mut self, records: &mut Records, key: &[Atom], span: Span) -> Result<()> {
        let Some((members, places)) = &mut records.members else { return Ok(()) };
        if let Some(first) = members.insert(key) {
            return Err(self.catalog.repeated(
                &format!("the member {}", self.catalog.names.symbols.member(key)),
                span,
                places[first],
            ));
        }
        places.push(span);
        Ok(())
    }

    fn value_record(&mut self, scanner: &mut Scanner<'_>, target: Option<EntityId>, key: &[Atom]) -> Result<()> {
        let (span, value) = (scanner.span(), scanner.token.atom(&mut self.catalog.names.symbols));
        match (target, value) {
            (Some(id), Some(value)) => self.give_value(id, key, value, span)?,
            (None, Some(_)) => {}
            _ if scanner.is(".") => {}
            _ => {
                let entry = target
                    .map_or_else(|| self.catalog.names.symbols.member(key), |id| self.catalog.entry_name(id, key));
                return Err(scanner
                    .unexpected(&format!("a value for {entry}"))
                    .with_help("each value follows its subscripts, and `.` stands for a value that is left out"));
            }
        }
        scanner.advance()
    }

    fn may_replace(&self, id: EntityId) -> bool {
        let entity = &self.catalog.entities[id];
        self.catalog.manner != Manner::Strict
            || entity.origin == Origin::Updatable
            || !matches!(entity.kind(), Kind::Set | Kind::Param)
    }

    fn give_value(&mut self, id: EntityId, key: &[Atom], value: Atom, span: Span) -> Result<()> {
        // Text among numbers usually means that the columns have slipped, so it is reported before its consequences.
        let declaration = &self.catalog.entities[id].declaration;
        let values = if declaration.kind == Kind::Param { declaration.values } else { Values::Real };
        if let Some(requirement) = value.as_symbol().and_then(|_| broken_type(values, value)) {
            return Err(self.catalog.wrong_value(id, key, value, requirement, span));
        }
        let may_replace = self.may_replace(id);
        let entity = &mut self.catalog.entities[id];
        if !may_replace && entity.given.get(key).is_some() {
            return Err(self.catalog.already_given(id, key, span));
        }
        if !matches!(entity.pending.last().map(|last| &**last), Some(Supply::Values(_))) {
            entity.pending.push(Arc::new(Supply::Values(Listed::new(key.len()))));
        }
        let Some(Supply::Values(listed)) = entity.pending.last_mut().map(Arc::make_mut) else { return Ok(()) };
        listed.replaces |= may_replace;
        match listed.keys.insert(key) {
            None => listed.values.push((value, span)),
            Some(at) if may_replace => listed.values[at] = (value, span),
            Some(at) => {
                let first = listed.values[at].1;
                let error = self.catalog.repeated(&self.catalog.entry_name(id, key), span, first);
                return Err(if key.is_empty() {
                    error.with_help("a param without indexing takes one value")
                } else {
                    error
                });
            }
        }
        Ok(())
    }

    fn give_set(&mut self, id: EntityId, key: &[Atom], records: Records, span: Span) -> Result<()> {
        let (Some((members, places)), true) = (records.members, self.catalog.takes_data(id, span)?) else {
            return Ok(());
        };
        if key.len() != self.catalog.entities[id].declaration.arity() {
            let wanted = counted(self.catalog.entities[id].declaration.arity(), "subscript");
            return Err(Error::at(
                span,
                format!("{} takes {wanted}, but is given {}", self.catalog.name_of(id), key.len()),
            ));
        }
        let (may_replace, given) = (self.may_replace(id), GivenSet { members: members.into(), span, places });
        let entity = &mut self.catalog.entities[id];
        let had_data = entity.given_sets.get(key).is_some();
        if !matches!(entity.pending.last().map(|last| &**last), Some(Supply::Sets(_))) {
            entity.pending.push(Arc::new(Supply::Sets(Listed::new(key.len()))));
        }
        let Some(Supply::Sets(listed)) = entity.pending.last_mut().map(Arc::make_mut) else { return Ok(()) };
        listed.replaces |= may_replace;
        match listed.keys.insert(key) {
            None if may_replace || !had_data => listed.values.push(given),
            Some(at) if may_replace => listed.values[at] = given,
            _ => return Err(self.catalog.already_given(id, key, span)),
        }
        self.catalog.changed_itself(id);
        Ok(())
    }
}
