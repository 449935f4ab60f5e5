//! `include` inside a data statement, which stands for the words of another file.

use super::files::{Reading, beside, open};
use crate::model::data::DataReader;
use crate::model::evaluate::Evaluator;
use crate::source::{Error, Result};
use crate::syntax::Mode;
use crate::syntax::data::{Scanner, Token};

const DEEPEST: usize = 20;

/// Reads the data statement at which a file stands, and returns where it ends in that file.
pub fn read_data(model: &mut Evaluator<'_>, reading: &Reading) -> Result<usize> {
    let mut pieces = Vec::new();
    let (end, _) = cut(model, reading, 0, &mut pieces)?;
    let cursors = Vec::from_iter(pieces.iter().map(Reading::cursor));
    DataReader::new(model.catalog).data_statement(Scanner::joining(cursors[0], &cursors[1..])?).map(|_| end)
}

/// Adds the stretches of text up to the statement's end. Returns how far it has read, and whether it met the `;`.
fn cut(model: &mut Evaluator<'_>, file: &Reading, depth: usize, pieces: &mut Vec<Reading>) -> Result<(usize, bool)> {
    let (mut scanner, mut offset) = (Scanner::new(file.cursor())?, file.offset);
    while !scanner.is(";") && scanner.token != Token::End {
        let (word, is_include) = (scanner.span(), scanner.is("include"));
        scanner.advance()?;
        let name = match scanner.token {
            Token::Word(name) if is_include => name,
            Token::Quoted(name) if is_include => &name[1..name.len() - 1],
            _ => continue,
        };
        let path = beside(&file.path, name);
        // It may be an ordinary member of a set.
        if !path.is_file() && !name.contains(['.', '/']) {
            continue;
        }
        if depth == DEEPEST {
            return Err(Error::at(word, format!("data is included beyond the depth limit of {DEEPEST}")));
        }
        pieces.push(Reading { offset, end: word.start as usize, ..file.clone() });
        model.catalog.outputs.flush()?;
        let inner = open(model, &path, Mode::Data, scanner.span())?;
        let (end, has_ended) = cut(model, &inner, depth + 1, pieces)?;
        if has_ended && (Reading { offset: end, ..inner }).has_more() {
            return Err(Error::at(scanner.span(), format!("{name} ends this statement, and then goes on"))
                .with_help("a file that is included inside a statement holds a part of that statement alone"));
        }
        offset = scanner.end();
        if has_ended {
            return Ok((offset, true));
        }
        scanner.advance()?;
    }
    pieces.push(Reading { offset, end: scanner.end(), ..file.clone() });
    Ok((scanner.end(), scanner.is(";")))
}
