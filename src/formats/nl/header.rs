//! The ten lines of counts that begin a `.nl` file.

use std::ops::Range;

use super::cursor::{Cursor, Encoding};
use crate::source::Result;

/// The format has room for this many options.
const MOST_OPTIONS: usize = 9;
/// As the second option, this says that a tolerance follows the options.
const WITH_TOLERANCE: i64 = 3;
/// The header's code for IEEE numbers with the most significant byte first.
const BIG_ENDIAN: i64 = 2;

/// The options on a `.nl` file's first line, which the `.sol` file must repeat.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Greeting {
    pub options: Vec<i64>,
    /// AMPL's `vbtol`.
    pub tolerance: Option<f64>,
}

pub(super) struct Header {
    pub greeting: Greeting,
    pub variables: usize,
    pub rows: usize,
    pub objectives: usize,
    pub logical_rows: usize,
    pub nonlinear_rows: usize,
    pub defined_variables: usize,
    pub jacobian_entries: usize,
    pub gradient_entries: usize,
    /// The integer variables stand at the end of each of four groups.
    pub integers: [Range<usize>; 4],
}

impl Header {
    /// Leaves the cursor at the first segment, set to the file's encoding.
    pub fn read(cursor: &mut Cursor<'_>) -> Result<Self> {
        let form = cursor.letter("its header")?.to_ascii_lowercase();
        if !matches!(form, b'g' | b'b') {
            return Err(cursor.error("this is not a .nl file, which begins with `g` for text or `b` for binary"));
        }
        let greeting = greeting(cursor)?;
        let [variables, rows, objectives, _, _, logical_rows] = counts(
            cursor,
            3,
            ["variables", "constraints", "objectives", "ranges", "equalities", "logical constraints"],
        )?;
        let [nonlinear_rows] = counts(cursor, 1, ["nonlinear constraints"])?;
        counts(cursor, 0, [])?;
        let [in_rows, in_objectives, in_both] = counts(cursor, 2, ["nonlinear variables"; 3])?;
        let arithmetic = integers(cursor)?.get(2).copied();
        let [binary, linear, of_both, of_rows, of_objectives] = counts(cursor, 2, ["integer variables"; 5])?;
        let [jacobian_entries, gradient_entries] = counts(cursor, 2, ["nonzeros"; 2])?;
        counts(cursor, 0, [])?;
        let defined_variables = counts(cursor, 5, ["defined variables"; 5])?.iter().sum();

        let groups = [
            (of_both, in_both),
            (of_rows, in_rows),
            (of_objectives, in_objectives.max(in_rows)),
            (binary + linear, variables),
        ];
        if groups.iter().any(|&(count, end)| count > end || end > variables) || nonlinear_rows > rows {
            return Err(cursor.error("the header counts more nonlinear or integer parts than the model has in all"));
        }
        cursor.encoding = match (form, arithmetic) {
            (b'g', _) => Encoding::Text,
            (_, Some(BIG_ENDIAN)) => Encoding::BigEndian,
            _ => Encoding::LittleEndian,
        };
        Ok(Self {
            greeting,
            variables,
            rows,
            objectives,
            logical_rows,
            nonlinear_rows,
            defined_variables,
            jacobian_entries,
            gradient_entries,
            integers: groups.map(|(count, end)| end - count..end),
        })
    }
}

fn greeting(cursor: &mut Cursor<'_>) -> Result<Greeting> {
    let count = if cursor.is_at_line_end() { 0 } else { cursor.count("the number of options")? };
    if count > MOST_OPTIONS {
        return Err(cursor.error(format!("a .nl file has at most {MOST_OPTIONS} options")));
    }
    let options: Vec<i64> = (0..count).map(|_| cursor.integer("an option")).collect::<Result<_>>()?;
    let tolerance = (options.get(1) == Some(&WITH_TOLERANCE)).then(|| cursor.finite("a tolerance")).transpose()?;
    integers(cursor)?;
    Ok(Greeting { options, tolerance })
}

/// The rest of a line.
fn integers(cursor: &mut Cursor<'_>) -> Result<Vec<i64>> {
    let mut found = Vec::new();
    while !cursor.is_at_line_end() {
        found.push(cursor.integer("an entry of the header")?);
    }
    cursor.end_line().map(|()| found)
}

/// A line of counts. Older writers leave out those after the first `required`.
fn counts<const N: usize>(cursor: &mut Cursor<'_>, required: usize, names: [&str; N]) -> Result<[usize; N]> {
    let mut counts = [0; N];
    for (at, name) in names.iter().enumerate() {
        if at < required || !cursor.is_at_line_end() {
            counts[at] = cursor.count(&format!("the number of {name}"))?;
        }
    }
    integers(cursor).map(|_| counts)
}
