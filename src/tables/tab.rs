//! AMPL's own `.tab` files: a first line with two counts, and then words as in a data section.

use super::Grid;
use crate::source::{Error, Result};
use crate::syntax::data::{Scanner, Token};
use crate::syntax::{Atom, Cursor, Symbols};

pub(super) const FIRST_WORD: &str = "ampl.tab";

pub(super) fn parse(file: u32, text: &str, symbols: &mut Symbols) -> Result<Grid> {
    let (mut scanner, mut width) = (Scanner::new(Cursor { file, text, offset: FIRST_WORD.len() })?, 0);
    for _ in 0..2 {
        let Token::Number(count @ 0.0..1e6) = scanner.token else {
            return Err(scanner.unexpected("a number of columns"));
        };
        width += count as usize;
        scanner.advance()?;
    }
    let (mut grid, mut count, mut last) = (Grid::new(file), 0, scanner.span());
    while scanner.token != Token::End {
        let cell = scanner.token.atom(symbols).or(scanner.is(".").then_some(Atom::MISSING));
        last = scanner.span();
        grid.push(cell.ok_or_else(|| scanner.unexpected("a value"))?, last.start as usize, last.end as usize);
        count += 1;
        if count == width {
            grid.end_row();
            count = 0;
        }
        scanner.advance()?;
    }
    if count == 0 { Ok(grid) } else { Err(Error::at(last, format!("the last row has {count} of its {width} cells"))) }
}
