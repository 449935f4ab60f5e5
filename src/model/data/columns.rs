//! Which column of a table with a header is meant. None is taken on a guess.

use super::sheet::Sheet;
use crate::model::catalog::{Catalog, EntityId, Supply};
use crate::source::{Error, Result, Span, listed};
use crate::syntax::{Atom, Kind, nearest};
use crate::tables::{Selection, bare_title};

pub struct Columns<'a> {
    catalog: &'a Catalog,
    id: EntityId,
    sheet: &'a Sheet<'a>,
    header: usize,
    /// Empty where there is none.
    titles: Vec<String>,
}

impl<'a> Columns<'a> {
    /// `None` if the sheet has no header.
    pub fn new(catalog: &'a Catalog, id: EntityId, sheet: &'a Sheet<'a>) -> Option<Self> {
        let header = sheet.header?;
        let title = |column: usize| Some(sheet.cell(header, column)).filter(|cell| !cell.is_missing());
        let titles = (0..sheet.width)
            .map(|column| title(column).map_or(String::new(), |cell| catalog.names.symbols.plain(cell)));
        Some(Self { catalog, id, sheet, header, titles: titles.collect() })
    }

    pub fn all(&self) -> impl Iterator<Item = usize> + use<> {
        0..self.titles.len()
    }

    pub fn title(&self, column: usize) -> &str {
        &self.titles[column]
    }

    fn name(&self) -> &str {
        self.catalog.name_of(self.id)
    }

    fn titled(&self, is_match: impl Fn(&str) -> bool) -> Vec<usize> {
        self.all().filter(|&column| is_match(&self.titles[column])).collect()
    }

    /// Those with this very title, or else with it and a unit.
    fn called(&self, name: &str) -> Vec<usize> {
        Some(self.titled(|title| title == name))
            .filter(|found| !found.is_empty())
            .unwrap_or_else(|| self.titled(|title| bare_title(title) == name))
    }

    /// The columns that the statement asks for, or else the one whose title is exactly the name. It may be neither.
    pub fn named(&self, selection: &Selection) -> Result<Vec<usize>> {
        if selection.columns.is_empty() {
            let own = self.called(self.name());
            return if own.len() > 1 { Err(self.refusal(&own)) } else { Ok(own) };
        }
        let find = |(asked, span): &(String, Span)| match self.called(asked)[..] {
            [column] => Ok(column),
            [] => {
                let near = nearest(asked, self.titles.iter().map(String::as_str));
                let hint = near.map_or(String::new(), |near| format!("; did you mean \"{near}\"?"));
                Err(Error::at(*span, format!("the table has no column \"{asked}\"{hint}"))
                    .with_help(format!("its columns are {}", self.listed(self.all()))))
            }
            [_, second, ..] => {
                Err(Error::at(self.sheet.span(self.header, second), format!("two columns are called \"{asked}\"")))
            }
        };
        selection.columns.iter().map(find).collect()
    }

    /// The kind of the other declared name that is exactly this column's title.
    pub fn owner(&self, column: usize) -> Option<Kind> {
        let id = self.catalog.find(self.catalog.names.symbols.find(&bare_title(&self.titles[column]))?)?;
        (id != self.id).then(|| self.catalog.entities[id].kind())
    }

    /// Whether some param asks for this column, or is named as it is but for case.
    pub fn serves_a_param(&self, column: usize) -> bool {
        let (title, bare) = (&self.titles[column], bare_title(&self.titles[column]));
        let asks = |supply: &Supply| matches!(supply, Supply::Table(_, selection) if selection.columns.iter().any(|(asked, _)| asked == title || *asked == bare));
        let mut params = self.catalog.entities.iter().enumerate().filter(|(_, entity)| entity.kind() == Kind::Param);
        params.any(|(id, param)| {
            self.catalog.name_of(id).eq_ignore_ascii_case(&bare) || param.pending.iter().any(|supply| asks(supply))
        })
    }

    pub fn differs_in_case(&self, column: usize) -> bool {
        self.owner(column).is_none() && bare_title(&self.titles[column]).to_lowercase() == self.name().to_lowercase()
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = Atom> + Clone {
        self.sheet.rows.clone().map(move |row| self.sheet.cell(row, column))
    }

    /// pandas and R put them first, with no title, and keep their gaps when rows are filtered out.
    pub fn holds_row_numbers(&self, column: usize) -> bool {
        let is_unnamed = self.titles[column].is_empty() || self.titles[column].starts_with("Unnamed: ");
        let is_count = |cell: Atom| cell.as_number().is_some_and(|number| number >= 0.0 && number.fract() == 0.0);
        is_unnamed && column < 2 && self.titles.len() > 1 && self.cells(column).all(is_count)
    }

    /// Of the columns that are left, the one whose title differs only in case, or else the only one that fits.
    pub fn choose(&self, left: &[usize], fits: impl Fn(usize) -> bool) -> Result<usize> {
        let such = |test: &dyn Fn(usize) -> bool| Vec::from_iter(left.iter().copied().filter(|&column| test(column)));
        let found = [such(&|column| self.differs_in_case(column)), such(&fits), left.to_vec()];
        match found.iter().find(|found| !found.is_empty()).map_or(&[][..], |found| found) {
            &[only] => Ok(only),
            several => Err(self.refusal(several)),
        }
    }

    fn listed(&self, columns: impl Iterator<Item = usize>) -> String {
        let quoted = |column: usize| format!("\"{}\"", self.titles[column]);
        listed(Vec::from_iter(columns.filter(|&column| !self.titles[column].is_empty()).map(quoted)).iter())
    }

    pub fn refusal(&self, candidates: &[usize]) -> Error {
        let (name, span) = (self.name(), self.sheet.grid.row_span(self.header));
        let message = match candidates {
            [] => format!("this table has no column for {name}; its columns are {}", self.listed(self.all())),
            _ => format!("{name} could be in the columns {}", self.listed(candidates.iter().copied())),
        };
        let file = self
            .catalog
            .sources
            .file(span.file)
            .map_or("FILE", |file| file.name.split(", sheet ").next().unwrap_or_default());
        let file = std::path::Path::new(file).file_name().map_or(file.into(), |name| name.to_string_lossy());
        let example =
            candidates.iter().map(|&column| self.title(column)).find(|title| !title.is_empty()).unwrap_or("HEADER");
        let rows = if self.catalog.entities[self.id].kind() == Kind::Set {
            ", or number its rows with `rows` in place of the column"
        } else {
            ""
        };
        Error::at(span, message)
            .with_help(format!("say which, as in `load {name} from \"{file}\" column \"{example}\";`{rows}"))
    }
}
