//! The terms that variables give to rows declared before them, by `coeff`, `obj`, `from` and `to`.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::graph::{Binary, Expr};
use crate::model::catalog::EntityId;
use crate::model::evaluate::Evaluator;
use crate::model::evaluate::machine::Part;
use crate::model::values::Key;
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Kind};

/// For each entry of one constraint or objective.
pub type Terms = FxHashMap<Key, Vec<Term>>;

pub struct Term {
    variable: EntityId,
    key: Key,
    /// Which of the variable's phrases gives it, and with which values of that phrase's dummies.
    phrase: usize,
    dummies: Key,
}

impl Evaluator<'_> {
    /// What `to_come` stands for in one entry of a constraint or an objective.
    pub(in crate::model::evaluate) fn terms_to_come(
        &mut self,
        row: EntityId,
        key: &[Atom],
        span: Span,
    ) -> Result<Expr> {
        let terms = match self.results().columns.get(&row) {
            Some(known) => Arc::clone(known),
            None => Arc::new(self.untraced(|model| model.gather_terms(row))?),
        };
        self.results().columns.insert(row, Arc::clone(&terms));
        let own = terms.get(key).into_iter().flatten().map(|term| self.term(term)).collect::<Result<Vec<_>>>()?;
        Ok(self.graph.sum(&own, span))
    }

    fn term(&mut self, Term { variable, key, phrase, dummies }: &Term) -> Result<Expr> {
        let (coefficient, span) = self.within(*variable, key, Part::Coefficient, |model, declaration| {
            let column = &declaration.columns[*phrase];
            column.over.iter().for_each(|over| model.slots(over).copy_from_slice(dummies));
            let size = column.coefficient.as_ref().map_or(Ok(Expr::constant(1.0)), |size| model.scalar(size))?;
            Ok((size.scaled(if column.is_outflow { -1.0 } else { 1.0 }), column.row.span))
        })?;
        let value = self.entry(*variable, key, None, span)?;
        let value = self.as_scalar(&value, span)?;
        Ok(self.graph.binary(Binary::Product, coefficient, value, span))
    }

    fn gather_terms(&mut self, row: EntityId) -> Result<Terms> {
        let (name, mut terms) = (self.catalog.entities[row].declaration.name, Terms::default());
        for variable in 0..self.catalog.entities.len() {
            let declaration = Arc::clone(&self.catalog.entities[variable].declaration);
            for (phrase, column) in declaration.columns.iter().enumerate().filter(|(_, own)| own.row.name == name) {
                let rows = self.domain(row)?;
                for key in self.domain(variable)?.members() {
                    let mut note = |model: &mut Evaluator<'_>| {
                        let entry = model.key(&column.row.subscripts)?;
                        if entry.len() != rows.dimension() || !rows.contains(&entry) {
                            return Err(model.catalog.no_such_entry(row, &entry, &rows, column.row.span));
                        }
                        let dummies =
                            column.over.as_ref().map_or(Key::new(), |over| Key::from_slice(model.slots(over)));
                        terms.entry(entry).or_default().push(Term { variable, key: key.clone(), phrase, dummies });
                        Ok(true)
                    };
                    self.within(variable, &key, Part::Coefficient, |model, _| {
                        model.for_each_or_once(column.over.as_ref(), &mut note)
                    })?;
                }
            }
        }
        Ok(terms)
    }

    /// A term would be lost in a constraint that has no place for it.
    pub(in crate::model::evaluate) fn check_columns(&self) -> Result<()> {
        let mut columns = self.catalog.entities.iter().flat_map(|entity| &entity.declaration.columns);
        let is_closed = |name| {
            let row = self.catalog.find(name).map(|id| &self.catalog.entities[id].declaration);
            row.is_some_and(|row| row.kind == Kind::Constraint && !row.awaits_columns())
        };
        columns.find(|column| is_closed(column.row.name)).map_or(Ok(()), |column| {
            let name = self.catalog.names.symbols.text(column.row.name);
            Err(Error::at(column.row.span, format!("{name} has no place for this term"))
                .with_help(format!("write `to_come` in {name}, where the terms of later variables belong")))
        })
    }
}
