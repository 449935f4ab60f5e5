//! The layout of a table that has labels above its columns.

use rustc_hash::FxHashMap;

use super::layout::{Attempt, Fitting};
use crate::model::values::{Key, Set};
use crate::source::{Error, Result};
use crate::syntax::Atom;

impl Fitting<'_> {
    /// Labels above the columns, and perhaps before the rows. For a vector, that is labels above one line.
    pub fn labelled(&self, is_transposed: bool) -> Attempt {
        let sheet = &self.sheet;
        let (across, down) = match (self.domain.factors(), is_transposed) {
            ([rows @ .., columns], false) => (columns.clone(), Set::product(rows.to_vec())),
            ([rows, columns], true) => (rows.clone(), columns.clone()),
            _ => return None,
        };
        let header = sheet.header.or(sheet.rows.clone().next())?;
        let body = sheet.rows.start.max(header + 1)..sheet.rows.end;
        let (titles, depth) = (sheet.row(header), down.dimension());
        let width = body.clone().map(|row| sheet.row(row).len()).max()?;
        let has_row_labels = depth > 0
            && (width > across.len()
                || sheet.header.is_none()
                || self.lookup(&across, header, &[0]).is_err()
                || sheet.cell(body.start, 0).as_symbol().is_some());
        let lead = if has_row_labels { depth } else { 0 };
        // R leaves out the corner above the row labels.
        let corner =
            if titles.len() + lead == width && sheet.header.is_some() && self.lookup(&across, header, &[0]).is_ok() {
                0
            } else {
                lead
            };
        let has_corner = titles.get(..corner)?.iter().all(|cell| cell.as_number().is_none());
        let labels: Vec<_> = (corner..titles.len()).map(|column| self.lookup(&across, header, &[column])).collect();
        let is_data = sheet.header.is_none()
            && (depth == 0 || self.lookup(&down, header, &(0..depth).collect::<Vec<_>>()).is_ok());
        if across.dimension() != 1
            || !has_corner
            || is_data
            || 2 * labels.iter().filter(|label| label.is_ok()).count() < labels.len().max(1)
        {
            return None;
        }
        let row_labels: Vec<usize> = (0..lead).collect();
        let rows: Vec<_> = body
            .clone()
            .enumerate()
            .map(|(at, row)| if has_row_labels { self.lookup(&down, row, &row_labels) } else { Ok(at) })
            .collect();
        if !has_row_labels && rows.len() != down.len() {
            return None;
        }
        Some(self.distinct(labels, &across, &|at| (header, corner + at)).and_then(|columns| {
            let (rows, mut placed) = (self.distinct(rows, &down, &|at| (body.start + at, 0))?, Vec::new());
            for (row, down_position) in body.clone().zip(rows) {
                if sheet.row(row).len() > lead + columns.len() {
                    return Err(Error::at(sheet.span(row, lead + columns.len()), "this cell has no label above it"));
                }
                for (at, &across_position) in columns.iter().enumerate() {
                    let position = if is_transposed {
                        across_position * down.len() + down_position
                    } else {
                        down_position * across.len() + across_position
                    };
                    self.place(&mut placed, position, (row, lead + at), true)?;
                }
            }
            Ok(placed)
        }))
    }

    /// The positions of labels that must be different members of `set`.
    fn distinct(
        &self,
        labels: Vec<Result<usize, Key>>,
        set: &Set,
        cell: &dyn Fn(usize) -> (usize, usize),
    ) -> Result<Vec<usize>> {
        let (symbols, mut seen) = (&self.model.names.symbols, FxHashMap::default());
        let span = |at: usize| self.sheet.span(cell(at).0, cell(at).1);
        let check = |(at, label): (usize, Result<usize, Key>)| match label {
            Ok(position) => match seen.insert(position, at) {
                Some(first) => Err(self.model.repeated(
                    &format!("the label {}", symbols.member(&set.member(position))),
                    span(at),
                    span(first),
                )),
                None => Ok(position),
            },
            Err(key) if key.contains(&Atom::MISSING) => Err(Error::at(span(at), "a label is missing here")),
            Err(key) => {
                let hint = self
                    .model
                    .nearest_member(&key, set)
                    .map_or(String::new(), |near| format!("; did you mean {}?", symbols.quoted(near)));
                Err(Error::at(span(at), format!("{} has no index {} here{hint}", self.name(), symbols.member(&key)))
                    .with_help(format!("these labels must be among {}", set.describe(symbols))))
            }
        };
        labels.into_iter().enumerate().map(check).collect()
    }
}
