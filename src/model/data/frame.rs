//! Cuts the table out of a file as people save it: below an instrument's lines and a row of units, above a footer, and
//! beside notes. Whatever is passed over is reported, and nothing that could be a row of data is.

use std::borrow::Cow;

use super::Placer;
use crate::syntax::{Atom, Kind, counted};
use crate::tables::{Grid, bare_title, is_summary_label, is_unit, stands_for_number};

/// A header is sought among this many lines.
const MOST_LINES_ABOVE: usize = 200;
/// A row of sums may be rounded by this share.
const ROUNDED: f64 = 5e-3;

pub struct Frame<'a> {
    pub grid: Cow<'a, Grid>,
    /// Whether the first row is known to be the header. If not, it may still turn out to be.
    pub has_header: bool,
    pub skipped: Vec<String>,
}

pub fn filled(row: &[Atom]) -> usize {
    row.iter().filter(|cell| !cell.is_missing()).count()
}

pub fn is_all_text(row: &[Atom]) -> bool {
    row.iter().all(|cell| cell.as_number().is_none())
}

type Test<'a> = &'a dyn Fn(&[Atom]) -> bool;

impl Placer<'_> {
    pub(super) fn texts(&self, row: &[Atom]) -> impl Iterator<Item = &str> {
        row.iter().filter_map(|cell| cell.as_symbol()).map(|text| self.catalog.names.symbols.text(text))
    }

    /// `is_data` tells that a row holds a key of the name that the table is for.
    pub(super) fn frame<'a>(&self, grid: &'a Grid, is_data: Test<'_>) -> Frame<'a> {
        let header = self.header_by_names(grid, is_data).or_else(|| self.header_by_form(grid, is_data));
        let (mut body, mut skipped) = (header.map_or(0, |header| header + 1)..grid.height(), Vec::new());
        skipped.extend(
            header.filter(|&lines| lines > 0).map(|lines| format!("{} above the header", counted(lines, "line"))),
        );
        if header.is_some()
            && body.len() > 1
            && self.is_row_of_units(grid.row(body.start))
            && !is_data(grid.row(body.start))
        {
            body.start += 1;
            skipped.push("the row of units".to_owned());
        }
        let first = body.clone().find(|&row| !is_all_text(grid.row(row))).unwrap_or(body.start);
        let end = self.start_of_footer(grid, first..body.end, is_data);
        if end < body.end {
            let label = self.texts(grid.row(end)).next().unwrap_or_default().chars().take(30).collect::<String>();
            skipped.push(format!("{} below the table, from `{label}` on", counted(body.end - end, "line")));
            body.end = end;
        }
        let width = self.width_without_notes(grid, header.unwrap_or(first.saturating_sub(1)), first..end);
        skipped.extend(width.map(|_| "notes beside the table".to_owned()));
        let grid = match skipped[..] {
            [] => Cow::Borrowed(grid),
            _ => Cow::Owned(grid.cut(header.into_iter().chain(body), width.unwrap_or(usize::MAX))),
        };
        Frame { grid, has_header: header.is_some(), skipped }
    }

    fn could_be_header(&self, grid: &Grid, row: usize, is_data: Test<'_>) -> bool {
        is_all_text(grid.row(row)) && !self.texts(grid.row(row)).any(stands_for_number) && !is_data(grid.row(row))
    }

    /// Whether a title is one that the statement asks for, or a name of the model.
    fn is_known_title(&self, title: &str) -> bool {
        let (bare, catalog) = (bare_title(title), &*self.catalog);
        let is_named = |id: usize| {
            matches!(catalog.entities[id].kind(), Kind::Set | Kind::Param)
                && catalog.name_of(id).eq_ignore_ascii_case(&bare)
        };
        self.is_asked_for(title) || (0..catalog.entities.len()).any(is_named)
    }

    fn is_asked_for(&self, title: &str) -> bool {
        let is_own = self.selection.columns.is_empty() && bare_title(title) == self.catalog.name_of(self.id);
        is_own || self.selection.columns.iter().any(|(asked, _)| asked == title || *asked == bare_title(title))
    }

    /// The line with the most known titles. One that merely begins with such a word, as `Time,10:30` does, loses to a
    /// later one.
    fn header_by_names(&self, grid: &Grid, is_data: Test<'_>) -> Option<usize> {
        let mut best: Option<(usize, usize)> = None;
        for row in (0..grid.height().saturating_sub(1).min(MOST_LINES_ABOVE)).filter(|&row| is_all_text(grid.row(row)))
        {
            let (titles, below) = (grid.row(row), row + 1..grid.height().min(row + 4));
            let is_asked = self.texts(titles).any(|title| self.is_asked_for(title));
            let tops_numbers = below.clone().any(|below| !is_all_text(grid.row(below)));
            let is_wide = filled(titles) > 1 || filled(grid.row(row + 1)) == 1;
            let is_plausible = is_asked && (!self.selection.columns.is_empty() || filled(titles) > 1)
                || tops_numbers && is_wide && self.could_be_header(grid, row, is_data);
            let count =
                if is_plausible { self.texts(titles).filter(|title| self.is_known_title(title)).count() } else { 0 };
            // Data above a line shows that the line is in the table, not at its head.
            let is_later = |(earlier, most): (usize, usize)| {
                count >= most
                    && !self.is_row_of_units(titles)
                    && !(earlier + 1..row).any(|above| {
                        resembles(grid.row(above), grid.row(row + 1)) && (count == most || !grid.follows_gap(row))
                    })
            };
            if count > 0 && best.is_none_or(is_later) {
                best = Some((row, count));
            }
        }
        best.map(|(row, _)| row)
    }

    /// A line of text that stands apart from unlike lines with numbers above it, or that has a row of units below it.
    fn header_by_form(&self, grid: &Grid, is_data: Test<'_>) -> Option<usize> {
        let lines = grid.height().saturating_sub(1).min(MOST_LINES_ABOVE);
        let first_numbers = (0..=lines).take(grid.height()).find(|&row| !is_all_text(grid.row(row)))?;
        let is_header = |row: usize| filled(grid.row(row)) > 1 && self.could_be_header(grid, row, is_data);
        let stands_apart = |&row: &usize| {
            let next = if row + 1 < lines && self.is_row_of_units(grid.row(row + 1)) { row + 2 } else { row + 1 };
            is_header(row)
                && !is_all_text(grid.row(next))
                && (grid.follows_gap(row) || (0..row).all(|above| grid.row(above).len() < grid.row(row).len()))
                && !(0..row).any(|above| resembles(grid.row(above), grid.row(next)) || is_data(grid.row(above)))
        };
        let tops_units = |&row: &usize| {
            self.is_row_of_units(grid.row(row + 1))
                && filled(grid.row(row)) >= filled(grid.row(row + 1))
                && self.could_be_header(grid, row, is_data)
        };
        (first_numbers + 1..lines).find(stands_apart).or(first_numbers.checked_sub(2).filter(tops_units))
    }

    fn is_row_of_units(&self, row: &[Atom]) -> bool {
        let is_neutral = |text: &str| ["-", "unit", "units"].iter().any(|word| text.eq_ignore_ascii_case(word));
        is_all_text(row)
            && (filled(row) > 1 || self.texts(row).any(is_unit))
            && self.texts(row).all(|text| is_unit(text) || is_neutral(text))
    }

    /// The first line below the table: a remark, a row of sums or means, or words where the keys are numbers.
    fn start_of_footer(&self, grid: &Grid, body: std::ops::Range<usize>, is_data: Test<'_>) -> usize {
        if body.len() < 3 || is_all_text(grid.row(body.start)) {
            return body.end;
        }
        let lead = grid.row(body.start).iter().take_while(|cell| cell.is_missing()).count();
        let label = |row: usize| self.texts(grid.row(row)).next().filter(|label| !stands_for_number(label));
        let is_remark = |row: usize| {
            let is_sentence =
                |text: &str| text.split(' ').count() > 3 || text.contains(": ") || text.starts_with(['*', '#', '-']);
            let is_alone = filled(grid.row(row)) == 1 && filled(grid.row(body.start)) > 1;
            is_all_text(grid.row(row))
                && label(row).is_some_and(|text| {
                    is_alone && grid.follows_gap(row) || filled(grid.row(row)) == 1 && is_sentence(text)
                })
        };
        let is_summary = |row: usize| label(row).is_some_and(is_summary_label) && sums_up(grid, body.start..row);
        let leaves_numbers = |row: usize| {
            let is_numbered = || (body.start..row).all(|above| grid.cell(above, lead).as_number().is_some());
            let is_summary = label(row).is_some_and(is_summary_label) && filled(grid.row(row)) > 1;
            grid.cell(row, lead).as_number().is_none()
                && label(row).is_some()
                && (grid.follows_gap(row) || is_summary)
                && is_numbered()
        };
        let is_footer = |&row: &usize| {
            let is_rest_unlike = || {
                (row + 1..body.end)
                    .all(|below| !is_data(grid.row(below)) && grid.cell(below, lead).as_number().is_none())
            };
            let is_rest_text = || {
                (row + 1..body.end)
                    .all(|below| is_all_text(grid.row(below)) || label(below).is_some_and(is_summary_label))
            };
            !is_data(grid.row(row))
                && ((is_remark(row) || is_summary(row)) && is_rest_text() || leaves_numbers(row) && is_rest_unlike())
        };
        (body.end.saturating_sub(MOST_LINES_ABOVE).max(body.start + 2)..body.end).find(is_footer).unwrap_or(body.end)
    }

    /// Where the table ends on the right, if something else stands there: beyond an empty column, or as text that has no
    /// title.
    fn width_without_notes(&self, grid: &Grid, header: usize, body: std::ops::Range<usize>) -> Option<usize> {
        let beyond = |row: usize, width: usize| grid.row(row).get(width..).unwrap_or_default();
        let is_sparse =
            |width: usize| 2 * body.clone().filter(|&row| filled(beyond(row, width)) > 0).count() < body.len() + 2;
        let titles = (!body.is_empty() && header < body.start).then(|| grid.row(header))?;
        let is_aside = |&width: &usize| {
            filled(titles.get(..width).unwrap_or(titles)) > 1
                && is_sparse(width)
                && !self.texts(beyond(header, width)).any(|title| self.is_known_title(title))
                && (titles.len() <= width || !self.takes_matrix())
        };
        let are_words = |row: usize| {
            is_all_text(beyond(row, titles.len())) && !self.texts(beyond(row, titles.len())).any(stands_for_number)
        };
        let has_untitled_words = filled(titles) > 1
            && body.clone().any(|row| grid.row(row).len() > titles.len())
            && body.clone().any(|row| grid.row(row).len() == titles.len())
            && body.clone().all(are_words);
        grid.columns_after_gaps().find(is_aside).or(has_untitled_words.then_some(titles.len()))
    }

    fn takes_matrix(&self) -> bool {
        self.domain.dimension() > 1
    }
}

/// Whether two lines have numbers and text in the same places.
fn resembles(row: &[Atom], other: &[Atom]) -> bool {
    let kinds =
        |(a, b): (&Atom, &Atom)| a.is_missing() || b.is_missing() || a.as_number().is_some() == b.as_number().is_some();
    !is_all_text(row) && row.len() == other.len() && row.iter().zip(other).all(kinds)
}

/// Whether the line after `rows` has their sum or their mean in some column.
fn sums_up(grid: &Grid, rows: std::ops::Range<usize>) -> bool {
    grid.row(rows.end).iter().enumerate().any(|(column, cell)| {
        let sum: f64 = rows.clone().filter_map(|row| grid.cell(row, column).as_number()).sum();
        let is_near =
            |value: f64| [sum, sum / rows.len() as f64].iter().any(|own| (own - value).abs() <= ROUNDED * own.abs());
        cell.as_number().is_some_and(is_near)
    })
}
