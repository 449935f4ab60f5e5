//! The letters and numbers of a `.nl` file, the same whether it is text or binary.

use std::ffi::CString;

use crate::source::{Error, Result, Span};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

pub(super) struct Cursor<'a> {
    pub file: &'a str,
    pub encoding: Encoding,
    bytes: &'a [u8],
    /// Where the last item began, and where it ended.
    start: usize,
    at: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8], file: &'a str) -> Self {
        Self { file, encoding: Encoding::Text, bytes, start: 0, at: 0 }
    }

    /// An error at the last item. In a text file its span refers to file 0.
    #[cold]
    pub fn error(&self, message: impl AsRef<str>) -> Error {
        let message = message.as_ref();
        if matches!(self.bytes.first(), Some(b'b' | b'B')) {
            Error::new(format!("{}, byte {}: {message}", self.file, self.start))
        } else {
            Error::at(Span { file: 0, start: self.start as u32, end: self.at as u32 }, message)
        }
    }

    #[cold]
    pub fn cut_short(&mut self, missing: &str) -> Error {
        (self.start, self.at) = (self.bytes.len().saturating_sub(1), self.bytes.len());
        self.error(format!("the file ends before {missing}")).with_help("it may have been cut short; write it again")
    }

    pub fn remaining(&self) -> usize {
        self.bytes.len() - self.at
    }

    /// Whether only blank lines are left.
    pub fn is_finished(&mut self) -> bool {
        self.skip_while(|byte| byte.is_ascii_whitespace());
        self.remaining() == 0
    }

    fn skip_while(&mut self, is_skipped: impl Fn(u8) -> bool) {
        while self.encoding == Encoding::Text && self.bytes.get(self.at).is_some_and(|&byte| is_skipped(byte)) {
            self.at += 1;
        }
    }

    fn take(&mut self, length: usize, wanted: &str) -> Result<&'a [u8]> {
        let Some(taken) = self.bytes[self.at..].get(..length) else { return Err(self.cut_short(wanted)) };
        (self.start, self.at) = (self.at, self.at + length);
        Ok(taken)
    }

    /// The bytes of a binary number, least significant first.
    fn binary<const N: usize>(&mut self, wanted: &str) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.take(N, wanted)?);
        if self.encoding == Encoding::BigEndian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn letter(&mut self, wanted: &str) -> Result<u8> {
        self.skip_while(|byte| byte.is_ascii_whitespace());
        Ok(self.take(1, wanted)?[0])
    }

    /// Whether a line of text holds nothing more but a comment.
    pub fn is_at_line_end(&mut self) -> bool {
        self.skip_while(|byte| matches!(byte, b' ' | b'\t' | b'\r'));
        matches!(self.bytes.get(self.at), None | Some(b'\n' | b'#'))
    }

    /// The last line needs its newline too: without it, the last number may have lost digits.
    pub fn end_line(&mut self) -> Result<()> {
        if self.encoding != Encoding::Text {
            return Ok(());
        }
        if !self.is_at_line_end() {
            self.word("the end of the line")?;
            return Err(self.error("expected the end of the line"));
        }
        self.skip_while(|byte| byte != b'\n');
        if self.remaining() == 0 {
            return Err(self.cut_short("the newline of its last line"));
        }
        self.at += 1;
        Ok(())
    }

    fn word(&mut self, wanted: &str) -> Result<&'a [u8]> {
        if self.is_at_line_end() && self.remaining() == 0 {
            return Err(self.cut_short(wanted));
        }
        self.start = self.at;
        self.skip_while(|byte| !byte.is_ascii_whitespace() && byte != b'#');
        Ok(&self.bytes[self.start..self.at])
    }

    pub fn integer(&mut self, wanted: &str) -> Result<i64> {
        if self.encoding != Encoding::Text {
            return Ok(i32::from_le_bytes(self.binary(wanted)?).into());
        }
        whole_number(self.word(wanted)?).ok_or_else(|| self.error(format!("expected {wanted}, a whole number")))
    }

    pub fn short(&mut self, wanted: &str) -> Result<i64> {
        if self.encoding == Encoding::Text {
            self.integer(wanted)
        } else {
            Ok(i16::from_le_bytes(self.binary(wanted)?).into())
        }
    }

    /// How many items follow. Each takes a byte at least, which bounds what a damaged file can make us allocate.
    pub fn count(&mut self, wanted: &str) -> Result<usize> {
        match usize::try_from(self.integer(wanted)?) {
            Ok(count) if count <= self.remaining() => Ok(count),
            Ok(count) => Err(self
                .error(format!("{wanted} is {count}, more than the remaining {} bytes can hold", self.remaining()))
                .with_help("the file is damaged or cut short; write it again")),
            Err(_) => Err(self.error(format!("{wanted} is negative"))),
        }
    }

    /// One of `count` things, numbered from 0.
    pub fn index(&mut self, count: usize, wanted: &str) -> Result<usize> {
        let index = self.integer(wanted)?;
        let inside = usize::try_from(index).ok().filter(|&index| index < count);
        inside
            .ok_or_else(|| self.error(format!("{wanted} is {index}, but the header declares {count}, numbered from 0")))
    }

    pub fn real(&mut self, wanted: &str) -> Result<f64> {
        if self.encoding != Encoding::Text {
            return Ok(f64::from_le_bytes(self.binary(wanted)?));
        }
        fast_float2::parse(self.word(wanted)?).map_err(|_| self.error(format!("expected {wanted}, a number")))
    }

    pub fn finite(&mut self, wanted: &str) -> Result<f64> {
        let value = self.real(wanted)?;
        if value.is_finite() { Ok(value) } else { Err(self.error(format!("{wanted} is {value}"))) }
    }

    /// A string argument: its length, and in a text file a colon, and then its bytes.
    pub fn text(&mut self) -> Result<CString> {
        const WANTED: &str = "the length of a string";
        let length = if self.encoding == Encoding::Text {
            let start = self.at;
            self.skip_while(|byte| byte.is_ascii_digit());
            let length = whole_number(&self.bytes[start..self.at]);
            let has_colon = self.take(1, WANTED)? == b":";
            length.filter(|_| has_colon).ok_or_else(|| self.error(format!("expected {WANTED} and a colon")))? as usize
        } else {
            self.count(WANTED)?
        };
        CString::new(self.take(length, "the end of a string")?).map_err(|_| self.error("this string holds a zero byte"))
    }

    pub fn name(&mut self) -> Result<String> {
        let bytes = if self.encoding == Encoding::Text {
            self.word("a name")?
        } else {
            let length = self.count("the length of a name")?;
            self.take(length, "a name")?
        };
        Ok(String::from_utf8_lossy(bytes).into_owned())
    }
}

/// Most words of a file are short whole numbers, and checking each for UTF-8 first would double their cost.
fn whole_number(word: &[u8]) -> Option<i64> {
    let (sign, digits) = word.strip_prefix(b"-").map_or((1, word), |digits| (-1, digits));
    let append = |value: i64, &digit: &u8| value.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)?.into());
    digits.iter().try_fold(0, append).filter(|_| !digits.is_empty()).map(|value| sign * value)
}
