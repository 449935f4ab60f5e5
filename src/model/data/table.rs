//! Gives params and sets their values from CSV and JSON.

use super::Placer;
use crate::model::catalog::{Catalog, EntityId};
use crate::model::values::{Key, List, Set};
use crate::source::{Error, Result, SourceFile, Span};
use crate::syntax::{Atom, Kind, counted, parse_number};
use crate::tables::{Grid, Json, Node, Table};

impl Placer<'_> {
    pub(super) fn read_table(&mut self, id: EntityId, domain: &Set, table: &Table) -> Result<()> {
        match (table, self.catalog.entities[id].kind()) {
            (_, kind) if self.selection.numbers_rows && (kind != Kind::Set || domain.dimension() > 0) => {
                let (name, span) = (self.catalog.name_of(id), self.catalog.entities[id].declaration.name_span);
                Err(Error::at(span, format!("`rows` is for a set with no subscripts, which {name} is not")))
            }
            (Table::Doubtful(grids), _) => self.read_doubtful(id, domain, grids),
            (Table::Grid(grid), Kind::Set) if domain.dimension() == 0 => self.set_from_table(grid),
            (Table::Grid(grid), Kind::Set) => self.sets_from_grid(id, domain, grid),
            (Table::Grid(grid), _) => self.values_from_grid(id, domain, grid),
            (Table::Json(node), _) => {
                let node = self.unwrapped(id, domain, node);
                match node.to_grid().filter(|_| self.catalog.entities[id].kind() != Kind::Set) {
                    Some(grid) if !self.is_nested(domain, node) => self.values_from_grid(id, domain, &grid),
                    None if self.selection.has_choice()
                        && (!has_records(node) || self.catalog.entities[id].kind() != Kind::Set) =>
                    {
                        Err(Error::at(
                            node.span,
                            "`column` and `rows` need an array of records that have the same keys",
                        ))
                    }
                    _ => self.walk_json(id, domain, node, &mut Key::new()),
                }
            }
        }
    }

    /// Lines like `4,5` under one title are one column if only that fits, or if the title is the column's.
    fn read_doubtful(&mut self, id: EntityId, domain: &Set, [apart, joined]: &[Grid; 2]) -> Result<()> {
        let mut read = |grid: &Grid| {
            self.read_table(id, domain, &Table::Grid(grid.clone())).map(|()| std::mem::take(&mut self.found))
        };
        let (as_two, as_one) = (read(apart), read(joined));
        let is_titled = self.frame(joined, &|_| false).has_header || self.selection.has_choice();
        let chosen = match (as_two, as_one) {
            (Ok(_), Ok(_)) if !is_titled && self.catalog.entities[id].declaration.dimension < 2 => {
                let message = "this could be two columns, or one with decimal commas";
                return Err(Error::at(apart.row_span(apart.height() - 1), message)
                    .with_help("give each column a title, or for decimal commas begin the file with the line sep=;"));
            }
            (_, Ok(_)) => joined,
            _ => apart,
        };
        self.read_table(id, domain, &Table::Grid(chosen.clone()))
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
                match (has_records(node), key) {
                    (true, []) => self.set_from_table(&grid),
                    (true, _) => self.set_from_grid(id, key, &grid.cut(1..grid.height(), usize::MAX)),
                    (false, _) => self.set_from_grid(id, key, &grid),
                }
            }
            (_, Some(Atom::MISSING)) if self.catalog.entities[id].has_default() => Ok(()),
            (_, None | Some(Atom::MISSING)) => Err(wanted(self, "one value")),
            (_, Some(value)) => {
                self.found.values.extend(domain.position(key).map(|position| (position, value, node.span)));
                Ok(())
            }
        }
    }
}

fn has_records(node: &Node) -> bool {
    matches!(&node.json, Json::Array(items) if matches!(items.first(), Some(Node { json: Json::Object(_), .. })))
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
