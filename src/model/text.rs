//! Strings: concatenation and the string functions.

use super::Interpreter;
use super::evaluate::Value;
use super::limits::{MOST_TEXT, at_most};
use crate::source::{Error, Result, Span};
use crate::syntax::{Expression, Link, Symbol, TextFunction, parse_number};

impl Interpreter {
    /// A string, or a number as one.
    pub(super) fn text(&mut self, expression: &Expression) -> Result<String> {
        self.atom(expression).map(|atom| self.names.symbols.plain(atom))
    }

    pub(super) fn new_symbol(&mut self, text: &str, span: Span) -> Result<Symbol> {
        at_most(self.names.symbols.bytes() + text.len(), MOST_TEXT, "bytes of strings", span)?;
        self.spend(8 + text.len() / 16, span)?;
        Ok(self.names.symbols.intern(text))
    }

    pub(super) fn new_text(&mut self, text: &str, span: Span) -> Result<Value> {
        self.new_symbol(text, span).map(Value::Text)
    }

    pub(super) fn concatenate(&mut self, links: &[Link], span: Span) -> Result<Value> {
        let mut text = String::new();
        for link in links {
            text += &self.text(&link.operand)?;
            at_most(text.len(), MOST_TEXT, "bytes of strings", span)?;
        }
        self.new_text(&text, span)
    }

    pub(super) fn text_function(
        &mut self,
        function: TextFunction,
        arguments: &[Expression],
        span: Span,
    ) -> Result<Value> {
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
            TextFunction::Length => text.chars().count() as f64,
            TextFunction::Ichar => text.chars().next().map_or(0.0, |first| f64::from(u32::from(first))),
            TextFunction::Num => {
                parse_number(text.trim()).ok_or_else(|| Error::at(span, format!("'{text}' is not a number")))?
            }
            TextFunction::Num0 => fast_float2::parse_partial(text.trim()).map_or(0.0, |(number, _)| number),
        };
        Ok(Value::number(number))
    }
}
