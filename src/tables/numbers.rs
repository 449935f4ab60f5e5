//! Numbers as spreadsheets show them: decimal commas, thousands separators, percentages and currency signs.

use super::Grid;
use crate::syntax::{Atom, Symbols, parse_number};

/// A number that means the same in every country. A `d` exponent is not one here: `2D5` is more often a label.
pub(super) fn plain_number(text: &str) -> Option<f64> {
    match text.strip_prefix(['+', '-']).unwrap_or(text) {
        "inf" | "Inf" | "∞" => Some(if text.starts_with('-') { f64::NEG_INFINITY } else { f64::INFINITY }),
        digits if digits.contains(['d', 'D']) && !digits.contains('.') => None,
        _ => parse_number(text),
    }
}

/// The value of a cell if `mark` is the decimal mark, and then the other of `.` and `,` may group thousands.
fn read_with(text: &str, mark: char) -> Option<f64> {
    const CURRENCIES: [char; 6] = ['$', '€', '£', '¥', ' ', '\u{A0}'];
    let (text, is_percentage) = text.strip_suffix('%').map_or((text, false), |rest| (rest, true));
    let text = text.trim_matches(CURRENCIES);
    let (text, sign) = text.strip_prefix(['-', '−', '–']).map_or((text, 1.0), |rest| (rest, -1.0));
    let text = text.trim_start_matches(CURRENCIES).trim_start_matches('+');
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
    let groups: Vec<&str> =
        whole.split([if mark == '.' { ',' } else { '.' }, ' ', '\u{A0}', '\u{202F}', '\'', '’']).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    if groups.len() > 1 && !is_grouped || !text.starts_with(|first: char| first.is_ascii_digit() || first == mark) {
        return None;
    }
    let point = if text.contains(mark) { "." } else { "" };
    let exponent = if is_percentage { "e-2" } else { "" };
    fast_float2::parse::<f64, _>(format!("{}{point}{fraction}{exponent}", groups.concat()))
        .ok()
        .map(|value| sign * value)
}

pub(super) fn readings(text: &str) -> [Option<f64>; 2] {
    if text.bytes().any(|byte| byte.is_ascii_digit()) {
        ['.', ','].map(|mark| read_with(text, mark))
    } else {
        [None; 2]
    }
}

/// Reads the cells whose value depends on the decimal mark, which the file's other cells reveal.
/// A cell that stays in doubt becomes text, and is refused if a number is wanted of it.
pub(super) fn localize(grid: &mut Grid, text: &str, delimiter: u8, symbols: &mut Symbols) {
    let written = |index: usize| &text[grid.places[index][0] as usize..grid.places[index][1] as usize];
    let (mut has_points, mut has_commas, mut has_grouping_points) = (false, false, false);
    let mut doubtful = Vec::new();
    for (index, cell) in grid.cells.iter().enumerate() {
        let is_plain = cell.as_number().is_some();
        // Only three digits after the point could be a group of thousands.
        if is_plain && written(index).rfind('.').is_none_or(|point| written(index).len() - point != 4) {
            has_points |= written(index).contains('.');
            continue;
        }
        let [with_point, with_comma] = readings(written(index));
        has_points |= with_point.is_some() && with_comma.is_none();
        has_commas |= with_comma.is_some() && with_point.is_none();
        has_grouping_points |= with_comma.is_some() && with_point.is_none() && written(index).contains('.');
        let is_marked_as_text = written(index).starts_with('\'');
        doubtful
            .extend(with_point.or(with_comma).filter(|_| !is_marked_as_text).map(|_| (index, with_point, with_comma)));
    }
    for (index, with_point, with_comma) in doubtful {
        let is_european = has_commas || delimiter == b';' && !has_points;
        let value = match (with_point, with_comma, written(index).contains('.')) {
            (Some(one), Some(other), _) if one == other => Some(one),
            (None, only, _) | (only, None, _) => only,
            _ if has_points && has_commas => None,
            (_, grouped, true) if is_european => grouped.filter(|_| has_grouping_points),
            (_, decimal, false) if is_european => decimal,
            (decimal, _, true) => decimal,
            (grouped, _, false) => grouped.filter(|_| has_points),
        };
        grid.cells[index] = value.map_or_else(|| Atom::symbol(symbols.intern(written(index))), Atom::number);
    }
}

/// Completes "this cell ..." for a text that stands where a number must, with what to do about it.
pub(crate) fn why_not_a_number(text: &str) -> (String, String) {
    match readings(text) {
        [Some(one), Some(other)] if one != other => (
            format!("is `{text}`, which could mean {one} or {other}"),
            "save the numbers without thousands separators, or with a fourth decimal".to_owned(),
        ),
        [Some(_), _] | [_, Some(_)] => (
            format!("is `{text}`, which is stored as text"),
            "convert the cell to a number, and save the sheet again".to_owned(),
        ),
        _ if text == super::workbook::UNCALCULATED => (
            "is a formula whose value is not stored in the file".to_owned(),
            "open the workbook in a spreadsheet program, and save it again".to_owned(),
        ),
        _ if text.starts_with('#') => (
            format!("is the spreadsheet error `{text}`, not a number"),
            "repair the formula, and save the sheet again".to_owned(),
        ),
        _ => (
            format!("is `{text}`, not a number"),
            "write a number; only a param that is declared `symbolic` holds text".to_owned(),
        ),
    }
}
