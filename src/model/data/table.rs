//! Gives params and sets their values from CSV and JSON.

use super::Placer;
use super::sheet::Sheet;
use crate::model::catalog::{Catalog, EntityId, GivenSet};
use crate::model::values::{Key, List, Set};
use crate::source::{Error, Result, SourceFile, Span};
use crate::syntax::{Atom, Kind, counted, parse_number};
use crate::tables::{Grid, Json, Node, Table};

impl Placer<'_> {
    pub(super) fn read_table(&mut self, id: EntityId, domain: &Set, table: &Table) -> Result<()> {
        match (table, self.catalog.entities[id].kind()) {
            (Table::Grid(grid), Kind::Set) if domain.dimension() == 0 => self.set_from_grid(id, &[], grid, true),
            (Table::Grid(grid), Kind::Set) => self.sets_from_grid(id, domain, grid),
            (Table::Grid(grid), _) => self.values_from_grid(id, domain, grid),
            (Table::Json(node), _) => {
                let node = self.unwrapped(id, domain, node);
                match node.to_grid().filter(|_| self.catalog.entities[id].kind() != Kind::Set) {
                    Some(grid) if !self.is_nested(domain, node) => self.values_from_grid(id, domain, &grid),
                    _ => self.walk_json(id, domain, node, &mut Key::new()),
                }
            }
        }
    }

    /// In `{"cost": ..., "need": ...}`, the part for this name.
    fn unwrapped<'a>(&self, id: EntityId, domain: &Set, node: &'a Node) -> &'a Node {
        let name = Atom::symbol(self.catalog.entities[id].declaration.name);
        let is_key = domain.factors().first().is_some_and(|first| first.contains(&[name]));
        match &node.json {
            Json::Object(fields) if !is_key => {
                fields.iter().find(|field| field.0 == name).map_or(node, |field| &field.2)
            }
            _ => node,
        }
    }

    /// Whether an array holds objects keyed by members, as opposed to records.
    fn is_nested(&self, domain: &Set, node: &Node) -> bool {
        let (Json::Array(items), [_, columns]) = (&node.json, domain.factors()) else { return false };
        matches!(items.first().map(|first| &first.json), Some(Json::Object(fields)) if fields.iter().all(|field| columns.contains(&[field.0])))
    }

    /// Each level of nesting gives the next subscripts: an object by its keys, an array by position.
    fn walk_json(&mut self, id: EntityId, domain: &Set, node: &Node, key: &mut Key) -> Result<()> {
        if key.len() >= domain.dimension() {
            return self.json_entry(id, domain, node, key);
        }
        let (depth, mut passed) = (key.len(), 0);
        let factor = domain.factors().iter().find(|factor| {
            passed += factor.dimension();
            passed - factor.dimension() == depth
        });
        match (&node.json, factor) {
            (Json::Object(fields), _) => {
                refuse_repeated_keys(self.catalog, fields)?;
                for (label, span, inner) in fields {
                    key.extend(self.json_key(*label, *span, factor, domain.dimension() - depth, inner));
                    self.walk_json(id, domain, inner, key)?;
                    key.truncate(depth);
                }
            }
            (Json::Array(items), Some(factor)) if items.len() == factor.len() => {
                for (member, inner) in factor.members().zip(items) {
                    key.extend(member);
                    self.walk_json(id, domain, inner, key)?;
                    key.truncate(depth);
                }
            }
            (Json::Array(items), Some(factor)) => {
                let (have, set) = (counted(items.len(), "item"), factor.describe(&self.catalog.names.symbols));
                return Err(Error::at(
                    node.span,
                    format!("this array has {have}, but {} needs one for each of {set}", self.catalog.name_of(id)),
                ));
            }
            _ => {
                let (name, wanted) = (self.catalog.name_of(id), counted(domain.dimension(), "subscript"));
                return Err(Error::at(
                    node.span,
                    format!("expected an object or an array here, since {name} takes {wanted}"),
                ));
            }
        }
        Ok(())
    }

    /// An object's key is one subscript, or several with commas between them if a plain value follows.
    fn json_key(&mut self, label: Atom, span: Span, factor: Option<&Set>, wanted: usize, inner: &Node) -> Key {
        let text = self.catalog.names.symbols.plain(label);
        let parts: Vec<&str> = text
            .trim_matches(['(', ')', '[', ']'])
            .split(',')
            .map(|part| part.trim().trim_matches(['\'', '"']))
            .collect();
        if wanted > 1 && parts.len() == wanted && inner.leaf().is_some() {
            return parts
                .iter()
                .map(|part| {
                    parse_number(part)
                        .map_or_else(|| Atom::symbol(self.catalog.names.symbols.intern(part)), Atom::number)
                })
                .collect();
        }
        let spelled = self
            .catalog
            .as_spelled(span)
            .filter(|&text| factor.is_some_and(|factor| !factor.contains(&[label]) && factor.contains(&[text])));
        Key::from_elem(spelled.unwrap_or(label), 1)
    }

    fn json_entry(&mut self, id: EntityId, domain: &Set, node: &Node, key: &[Atom]) -> Result<()> {
        if !domain.contains(key) {
            return Err(self.catalog.no_such_entry(id, key, domain, node.span));
        }
        let wanted = |model: &Self, what: &str| {
            Error::at(node.span, format!("expected {what} for {}", model.catalog.entry_name(id, key)))
        };
        match (self.catalog.entities[id].kind(), node.leaf()) {
            (Kind::Set, _) => {
                let grid = node.to_grid().ok_or_else(|| wanted(self, "an array of members"))?;
                let has_records = matches!(&node.json, Json::Array(items) if matches!(items.first(), Some(Node { json: Json::Object(_), .. })));
                self.set_from_grid(id, key, &grid, has_records)
            }
            (_, Some(Atom::MISSING)) if self.catalog.entities[id].has_default() => Ok(()),
            (_, None | Some(Atom::MISSING)) => Err(wanted(self, "one value")),
            (_, Some(value)) => {
                self.found.values.extend(domain.position(key).map(|position| (position, value, node.span)));
                Ok(())
            }
        }
    }

    /// One tuple a line. If a header is possible, it is recognized as [`Self::member_sheet`] tells.
    fn set_from_grid(&mut self, id: EntityId, key: &[Atom], grid: &Grid, may_have_header: bool) -> Result<()> {
        let dimension = self.catalog.entities[id].declaration.dimension;
        let is_one_line = dimension == 1 && grid.height() == 1 && grid.row(0).len() > 1;
        let sheet =
            if may_have_header && !is_one_line { self.member_sheet(id, grid, dimension) } else { Sheet::plain(grid) };
        let first = sheet
            .column_named(self.catalog.name_of(id), &self.catalog.names.symbols)
            .filter(|_| dimension == 1)
            .unwrap_or(0);
        let (count, mut members) = (if is_one_line { sheet.width } else { sheet.rows.len() }, List::new(dimension));
        let place = |at: usize| if is_one_line { grid.span(0, at) } else { grid.row_span(sheet.rows.start + at) };
        let mut is_ascending = true;
        for at in 0..count {
            let row = if is_one_line { &grid.row(0)[at..=at] } else { sheet.row(sheet.rows.start + at) };
            let member = row.get(first..first + dimension).filter(|member| !member.contains(&Atom::MISSING));
            let Some(member) = member.filter(|_| row.len() == dimension || sheet.header.is_some()) else {
                let (name, filled) = (self.catalog.name_of(id), row.iter().filter(|cell| !cell.is_missing()).count());
                let message =
                    format!("a member of {name} has {}, but this has {filled}", counted(dimension, "component"));
                return Err(Error::at(place(at), message));
            };
            // Sorted numbers cannot repeat, which spares a large edge list its hash table.
            let numbers =
                |member: &[Atom]| member.iter().map(|atom| atom.to_f64()).collect::<smallvec::SmallVec<[f64; 4]>>();
            is_ascending = is_ascending && (at == 0 || numbers(members.member(at - 1)) < numbers(member));
            if is_ascending {
                members.push(member);
            } else if let Some(earlier) = members.insert(member) {
                return Err(self.catalog.repeated(
                    &format!("the member {}", self.catalog.names.symbols.member(member)),
                    place(at),
                    place(earlier),
                ));
            }
        }
        let places: Vec<Span> = (0..count).map(place).collect();
        let span = places.first().copied().unwrap_or(grid.origin());
        self.found.sets.push((key.into(), GivenSet { members: members.into(), span, places }));
        Ok(())
    }

    /// An indexed set: each line has the subscripts, and then one member.
    fn sets_from_grid(&mut self, id: EntityId, domain: &Set, grid: &Grid) -> Result<()> {
        let (arity, dimension) = (domain.dimension(), self.catalog.entities[id].declaration.dimension);
        let sheet = Sheet::with_header(grid, &|row| row.len() >= arity && domain.contains(&row[..arity]), 1);
        let (mut keys, mut sets) = (List::new(arity), Vec::<(List, Vec<Span>)>::new());
        for row in sheet.rows.clone() {
            let (cells, span) = (sheet.row(row), grid.row_span(row));
            if cells.len() != arity + dimension || cells.contains(&Atom::MISSING) {
                let wanted = counted(arity + dimension, "cell");
                return Err(Error::at(
                    span,
                    format!("expected {wanted}: the subscripts of {}, then a member", self.catalog.name_of(id)),
                ));
            }
            let at = keys.insert(&cells[..arity]).unwrap_or(sets.len());
            sets.resize_with(keys.len(), || (List::new(dimension), Vec::new()));
            if let Some(first) = sets[at].0.insert(&cells[arity..]) {
                return Err(self.catalog.repeated("this member", span, sets[at].1[first]));
            }
            sets[at].1.push(span);
        }
        for (at, (members, places)) in sets.into_iter().enumerate() {
            self.found
                .sets
                .push((keys.member(at).into(), GivenSet { members: members.into(), span: places[0], places }));
        }
        Ok(())
    }
}

/// The names in a JSON data file, each with its value.
pub fn named_tables(catalog: &mut Catalog, file: u32, source: &SourceFile) -> Result<Vec<(String, Span, Node)>> {
    let root = Node::parse(file, &source.text, &mut catalog.names.symbols)?;
    let Json::Object(fields) = root.json else {
        return Err(Error::at(root.span, "a JSON data file is an object that maps names to their values")
            .with_help("to give one name this file, pass --load NAME=FILE"));
    };
    refuse_repeated_keys(catalog, &fields)?;
    Ok(fields.into_iter().map(|(name, span, node)| (catalog.names.symbols.plain(name), span, node)).collect())
}

fn refuse_repeated_keys(catalog: &Catalog, fields: &[(Atom, Span, Node)]) -> Result<()> {
    let mut seen = List::new(1);
    fields.iter().try_for_each(|&(key, span, _)| match seen.insert(&[key]) {
        Some(first) => {
            Err(catalog.repeated(&format!("the key {}", catalog.names.symbols.quoted(key)), span, fields[first].1))
        }
        None => Ok(()),
    })
}
