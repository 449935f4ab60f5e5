//! Strings: concatenation and the string functions.

use regex_lite::Regex;

use super::{Evaluator, Value};
use crate::model::values::limits::{MOST_ENTRIES, MOST_ROWS, MOST_TEXT, at_most};
use crate::model::values::printf::write_once;
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Expression, Link, Symbol, TextFunction, parse_number};

impl Evaluator<'_> {
    /// A string, or a number as one.
    pub fn text(&mut self, expression: &Expression) -> Result<String> {
        self.atom(expression).map(|atom| self.catalog.names.symbols.plain(atom))
    }

    pub fn new_symbol(&mut self, text: &str, span: Span) -> Result<Symbol> {
        at_most(self.catalog.names.symbols.bytes() + text.len(), MOST_TEXT, "bytes of strings", span)?;
        self.spend(8 + text.len() / 16, span)?;
        Ok(self.catalog.names.symbols.intern(text))
    }

    pub fn new_text(&mut self, text: &str, span: Span) -> Result<Value> {
        self.new_symbol(text, span).map(Value::Text)
    }

    pub fn concatenate(&mut self, links: &[Link], span: Span) -> Result<Value> {
        let mut text = String::new();
        for link in links {
            text += &self.text(&link.operand)?;
            at_most(text.len(), MOST_TEXT, "bytes of strings", span)?;
        }
        self.new_text(&text, span)
    }

    pub fn text_function(&mut self, function: TextFunction, arguments: &[Expression], span: Span) -> Result<Value> {
        let text = match function {
            TextFunction::Sprintf => self.formatted(arguments, span)?,
            TextFunction::Char => {
                let code = u32::try_from(self.whole_number(&arguments[0])?).ok().and_then(char::from_u32);
                code.ok_or_else(|| Error::at(span, "no character has this code"))?.to_string()
            }
            _ => self.text(&arguments[0])?,
        };
        let number = match function {
            TextFunction::Sprintf | TextFunction::Char => return self.new_text(&text, span),
            TextFunction::Substr => {
                let skipped = self.whole_number(&arguments[1])?.max(1) as usize - 1;
                let length = arguments.get(2).map_or(Ok(i64::MAX), |length| self.whole_number(length))?.max(0) as usize;
                return self.new_text(&text.chars().skip(skipped).take(length).collect::<String>(), span);
            }
            TextFunction::Match => {
                let found = self.regular_expression(&arguments[1], text.len())?.find(&text);
                found.map_or(0.0, |found| text[..found.start()].chars().count() as f64 + 1.0)
            }
            TextFunction::Substitute { everywhere } => return self.substituted(&text, arguments, everywhere, span),
            TextFunction::Length => text.chars().count() as f64,
            TextFunction::Ichar => text.chars().next().map_or(0.0, |first| f64::from(u32::from(first))),
            TextFunction::Num => {
                parse_number(text.trim()).ok_or_else(|| Error::at(span, format!("'{text}' is not a number")))?
            }
            TextFunction::Num0 => fast_float2::parse_partial(text.trim()).map_or(0.0, |(number, _)| number),
        };
        Ok(Value::number(number))
    }

    fn regular_expression(&mut self, pattern: &Expression, searched: usize) -> Result<Regex> {
        let text = self.text(pattern)?;
        self.spend(100 + text.len().saturating_mul(searched) / 16, pattern.span)?;
        Regex::new(&text).map_err(|cause| Error::at(pattern.span, format!("this is no regular expression: {cause}")))
    }

    /// In the replacement, `&` stands for what was matched and `\&` for itself.
    fn substituted(&mut self, text: &str, arguments: &[Expression], everywhere: bool, span: Span) -> Result<Value> {
        let (pattern, replacement) = (self.regular_expression(&arguments[1], text.len())?, self.text(&arguments[2])?);
        let (mut result, mut copied) = (String::new(), 0);
        for found in pattern.find_iter(text).take(if everywhere { usize::MAX } else { 1 }) {
            result += &text[std::mem::replace(&mut copied, found.end())..found.start()];
            let mut letters = replacement.chars().peekable();
            while let Some(letter) = letters.next() {
                match letter {
                    '&' => result += found.as_str(),
                    '\\' => result.push(letters.next_if(|next| matches!(next, '&' | '\\')).unwrap_or(letter)),
                    _ => result.push(letter),
                }
                at_most(result.len(), MOST_TEXT, "bytes of strings", span)?;
            }
        }
        self.new_text(&(result + &text[copied..]), span)
    }

    /// The values of a list, with vectors and sets giving all their entries.
    pub fn atoms(&mut self, items: &[Expression]) -> Result<Vec<Atom>> {
        let mut atoms = Vec::new();
        self.for_each_item(items, &mut |model, item| {
            if model.catalog.names.is_set(item) {
                let set = model.set(item)?;
                at_most(set.len(), MOST_ROWS, "members to print", item.span)?;
                atoms.extend(set.members().flatten());
                return Ok(());
            }
            match model.evaluate(item)? {
                Value::Array(array) => {
                    let array = model.dense(&array, item.span)?;
                    atoms.extend((0..array.len()).map(|index| Atom::number(array.entry(index).coefficient)));
                }
                value => atoms.push(model.as_atom(&value, item.span)?),
            }
            at_most(atoms.len(), MOST_ENTRIES, "or more values to print", item.span)
        })?;
        Ok(atoms)
    }

    /// The first item is the format, which is used again while values remain.
    pub fn formatted(&mut self, items: &[Expression], span: Span) -> Result<String> {
        let Some((format, values)) = items.split_first() else {
            return Err(Error::at(span, "`printf` needs a format"));
        };
        let (pattern, values) = (self.text(format)?, self.atoms(values)?);
        let (mut text, mut values) = (String::new(), &values[..]);
        loop {
            let before = values.len();
            write_once(&mut text, &pattern, &mut values, &self.catalog.names.symbols)
                .map_err(|cause| Error::at(format.span, cause))?;
            at_most(text.len(), MOST_TEXT, "bytes of text", span)?;
            if values.is_empty() || values.len() == before {
                return Ok(text);
            }
        }
    }
}
