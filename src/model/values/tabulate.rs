//! Arranges displayed values on the page, in the forms of AMPL's data statements.

use indexmap::IndexSet;

pub struct Column {
    pub title: String,
    pub cells: Vec<String>,
    /// Text stands to the left, and numbers line up at their decimal points.
    pub is_text: bool,
}

#[derive(Clone, Copy)]
pub struct Style {
    pub width: usize,
    /// A longer list is folded into several columns, or becomes a matrix.
    pub longest_list: usize,
}

fn width_of(text: &str) -> usize {
    text.chars().count()
}

fn widest<'a>(texts: impl IntoIterator<Item = &'a String>) -> usize {
    texts.into_iter().map(|text| width_of(text)).max().unwrap_or(0)
}

impl Column {
    /// The title and then the cells, all of one width.
    fn lines(&self) -> Vec<String> {
        let whole_part = |cell: &str| cell.find(['.', 'e']).filter(|_| cell != ".").unwrap_or(cell.len());
        let point = self.cells.iter().map(|cell| whole_part(cell)).max().unwrap_or(0);
        let indent = |cell: &str| if self.is_text { 0 } else { point - whole_part(cell) };
        let cells: Vec<String> = self.cells.iter().map(|cell| " ".repeat(indent(cell)) + cell).collect();
        let (inner, outer) = (widest(&cells), widest(&cells).max(width_of(&self.title)));
        let pad = |text: &str, lead: usize| {
            format!("{}{text}{}", " ".repeat(lead), " ".repeat(outer - lead - width_of(text)))
        };
        let title = pad(&self.title, if self.is_text { 0 } else { (outer - width_of(&self.title)) / 2 });
        std::iter::once(title)
            .chain(cells.iter().map(|cell| pad(cell, if self.is_text { 0 } else { (outer - inner) / 2 })))
            .collect()
    }
}

/// The header line and one line for each row.
fn side_by_side(labels: &[Column], values: &[Column]) -> Vec<String> {
    let mut lines = vec![String::new(); labels[0].cells.len() + 1];
    for (at, column) in labels.iter().chain(values).enumerate() {
        let gap = if at == 0 {
            ""
        } else if at < labels.len() {
            " "
        } else if values.len() == 1 {
            "  "
        } else {
            "   "
        };
        lines.iter_mut().zip(column.lines()).for_each(|(line, cell)| *line += &format!("{gap}{cell}"));
    }
    lines
}

fn headed(labels: &[Column], values: &[Column]) -> String {
    let mut lines = side_by_side(labels, values);
    lines[0] = format!(":{}  :=", &lines[0][1..]);
    joined(&lines)
}

fn joined(lines: &[String]) -> String {
    lines.iter().flat_map(|line| [line.trim_end(), "\n"]).collect()
}

pub fn table(labels: Vec<Column>, mut values: Vec<Column>, style: Style) -> String {
    if labels.is_empty() || labels[0].cells.is_empty() {
        let line = |column: &Column| {
            column
                .cells
                .first()
                .map_or(format!("{}; # empty\n", column.title), |cell| format!("{} = {cell}\n", column.title))
        };
        return values.iter().map(line).collect();
    }
    if values.len() > 1 {
        return headed(&labels, &values) + ";\n";
    }
    let (title, is_long) = (std::mem::take(&mut values[0].title), labels[0].cells.len() > style.longest_list);
    if let Some(text) = (is_long && labels.len() == 2).then(|| matrix(&title, &labels, &values[0], style)).flatten() {
        return text;
    }
    let lines = side_by_side(&labels, &values).split_off(1);
    let lines = if is_long && labels.len() == 1 { folded(&lines, style.width) } else { lines };
    format!("{title}{} :=\n{};\n", if labels.len() == 1 { " [*]" } else { "" }, joined(&lines))
}

/// Runs a long list down several columns.
fn folded(lines: &[String], width: usize) -> Vec<String> {
    /// As in AMPL.
    const MOST_COLUMNS: usize = 4;
    const GAP: &str = "    ";
    let columns = ((width + GAP.len()) / (widest(lines) + GAP.len())).clamp(1, MOST_COLUMNS);
    let height = lines.len().div_ceil(columns);
    (0..height)
        .map(|row| lines[row..].iter().step_by(height).map(String::as_str).collect::<Vec<_>>().join(GAP))
        .collect()
}

/// Rows and columns, in as many blocks as the width needs. `None` if most cells would be empty.
fn matrix(title: &str, labels: &[Column], values: &Column, style: Style) -> Option<String> {
    let distinct = |at: usize| {
        let mut members: IndexSet<&String> = labels[at].cells.iter().collect();
        if !labels[at].is_text {
            members.sort_by(|a, b| a.parse().unwrap_or(0.0_f64).total_cmp(&b.parse().unwrap_or(0.0)));
        }
        members
    };
    let is_transposed = distinct(1).len() > distinct(0).len();
    let [down, across] = if is_transposed { [1, 0] } else { [0, 1] };
    let (rows, titles) = (distinct(down), distinct(across));
    if rows.len() * titles.len() > 4 * values.cells.len() {
        return None;
    }
    let empty = |title: &&String| Column {
        title: (*title).clone(),
        cells: vec![".".to_owned(); rows.len()],
        is_text: values.is_text,
    };
    let mut columns: Vec<Column> = titles.iter().map(empty).collect();
    for (at, cell) in values.cells.iter().enumerate() {
        columns[titles.get_index_of(&labels[across].cells[at])?].cells[rows.get_index_of(&labels[down].cells[at])?] =
            cell.clone();
    }
    let rows =
        [Column { title: String::new(), cells: rows.into_iter().cloned().collect(), is_text: labels[down].is_text }];
    let (mut blocks, mut rest) = (Vec::new(), &columns[..]);
    while !rest.is_empty() {
        let mut used = widest(&rows[0].cells) + "  :=".len();
        let fits = |column: &&Column| {
            used += 3 + width_of(&column.lines()[0]);
            used <= style.width
        };
        let count = rest.iter().take_while(fits).count().max(1);
        blocks.push(headed(&rows, rest.split_off(..count)?));
    }
    Some(format!("{title} [*,*]{}\n{};\n", if is_transposed { " (tr)" } else { "" }, blocks.join("\n")))
}

pub fn set(title: &str, members: &[String], width: usize) -> String {
    let line = format!("set {title} := {};\n", members.join(" "));
    if members.is_empty() || width_of(&line) <= width {
        return line;
    }
    let cell = widest(members) + 3;
    let pad = |member: &String| member.clone() + &" ".repeat(cell - width_of(member));
    let lines: Vec<String> = members.chunks((width / cell).max(1)).map(|row| row.iter().map(pad).collect()).collect();
    format!("set {title} :=\n{};\n", joined(&lines).trim_end())
}
