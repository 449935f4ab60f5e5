//! Reads text as editors and spreadsheets save it. Every text file that a user gives passes through here.

use std::io::{ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Encoding, MACINTOSH, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Error, Result, Span};

/// Spans count bytes in 32 bits, and decoding can triple a file's size.
const LARGEST_FILE: u64 = 1 << 30;
/// How much of a file is looked at to recognize UTF-16 that has no byte-order mark.
const SAMPLE_BYTES: usize = 4096;

/// The file's text, with `\n` as its only line ending. A failure is reported at `asked_at`.
pub(crate) fn read_text(path: &Path, asked_at: Span) -> Result<String> {
    let fail = |cause: &str| Error::at(asked_at, format!("cannot read {}: {cause}", path.display()));
    let bytes = read_bytes(path).map_err(|error| match error.kind() {
        ErrorKind::NotFound => fail("there is no such file"),
        ErrorKind::IsADirectory => fail("it is a folder"),
        ErrorKind::FileTooLarge => fail("it is over the limit of 1 GiB for a file"),
        _ => fail(&error.to_string()),
    })?;
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err(fail("it is a workbook or an archive, not text")
            .with_help("`load` reads .xlsx and .ods workbooks; save any other as one of those, or as CSV"));
    }
    decode(bytes).map(normalize).map_err(fail)
}

fn read_bytes(path: &Path) -> std::io::Result<Vec<u8>> {
    let file = std::fs::File::open(path)?;
    let size = file.metadata()?.len();
    if size > LARGEST_FILE {
        return Err(ErrorKind::FileTooLarge.into());
    }
    let mut bytes = Vec::with_capacity(size as usize + 1);
    // A pipe or a device has no size to go by.
    if file.take(LARGEST_FILE + 1).read_to_end(&mut bytes)? as u64 > LARGEST_FILE {
        return Err(ErrorKind::FileTooLarge.into());
    }
    Ok(bytes)
}

fn decode(bytes: Vec<u8>) -> Result<String, &'static str> {
    let marked = Encoding::for_bom(&bytes).or_else(|| unmarked_utf16(&bytes).map(|encoding| (encoding, 0)));
    let text = match marked {
        Some((encoding, mark)) if encoding != UTF_8 => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .ok_or("its UTF-16 text is damaged or cut short")?
            .into_owned(),
        Some((_, mark)) => UTF_8.decode_without_bom_handling(&bytes[mark..]).0.into_owned(),
        None => String::from_utf8(bytes).unwrap_or_else(|error| legacy(error.as_bytes())),
    };
    match memchr::memchr(0, text.as_bytes()) {
        Some(_) => Err("it is not text in UTF-8, UTF-16 or Windows-1252"),
        None => Ok(text),
    }
}

/// One line from a pipe, whose encoding cannot be judged as a whole. Of UTF-16, the ASCII in it is read.
#[cfg(feature = "cli")]
pub(crate) fn decode_line(mut bytes: Vec<u8>) -> String {
    if bytes.contains(&0) {
        bytes.retain(|byte| !matches!(byte, 0 | 0xFE | 0xFF));
    }
    normalize(String::from_utf8(bytes).unwrap_or_else(|error| legacy(error.as_bytes())))
}

/// In mostly Latin UTF-16, every other byte is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    let zeros = |parity: usize| sample.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(parity, _)| zeros(parity) * 4 > sample.len())
        .map(|found| found.1)
}

/// Text that is not UTF-8. Lines that end in a lone CR mark Excel's "Macintosh" format, which has its own code page.
fn legacy(bytes: &[u8]) -> String {
    let is_macintosh =
        bytes.contains(&b'\r') && !bytes.contains(&b'\n') && bytes.iter().any(|b| (0x80..0x91).contains(b));
    if is_macintosh { MACINTOSH } else { WINDOWS_1252 }.decode_without_bom_handling(bytes).0.into_owned()
}

/// Each combining accent, the Latin letters that take it, and what they become.
const ACCENTS: [(char, &str, &str); 13] = [
    ('\u{300}', "AEIOUaeiou", "ÀÈÌÒÙàèìòù"),
    ('\u{301}', "AEIOUYaeiouyCcLlNnRrSsZz", "ÁÉÍÓÚÝáéíóúýĆćĹĺŃńŔŕŚśŹź"),
    ('\u{302}', "AEIOUaeiouCcGgHhJjSsWwYy", "ÂÊÎÔÛâêîôûĈĉĜĝĤĥĴĵŜŝŴŵŶŷ"),
    ('\u{303}', "ANOanoIiUu", "ÃÑÕãñõĨĩŨũ"),
    ('\u{304}', "AaEeIiOoUu", "ĀāĒēĪīŌōŪū"),
    ('\u{306}', "AaEeGgIiOoUu", "ĂăĔĕĞğĬĭŎŏŬŭ"),
    ('\u{307}', "CcEeGgIZz", "ĊċĖėĠġİŻż"),
    ('\u{308}', "AEIOUaeiouyY", "ÄËÏÖÜäëïöüÿŸ"),
    ('\u{30A}', "AaUu", "ÅåŮů"),
    ('\u{30B}', "OoUu", "ŐőŰű"),
    ('\u{30C}', "CcDdEeLlNnRrSsTtZz", "ČčĎďĚěĽľŇňŘřŠšŤťŽž"),
    ('\u{327}', "CcGgKkLlNnRrSsTt", "ÇçĢģĶķĻļŅņŖŗŞşŢţ"),
    ('\u{328}', "AaEeIiUu", "ĄąĘęĮįŲų"),
];

/// macOS may write `ü` as `u` and an accent, which looks the same but would be another name.
fn compose_accents(text: &str) -> String {
    let mut composed = String::with_capacity(text.len());
    for character in text.chars() {
        let accent = ACCENTS.iter().find(|accent| accent.0 == character);
        let joined =
            accent.and_then(|(_, plain, accented)| accented.chars().nth(plain.find(composed.chars().next_back()?)?));
        if joined.is_some() {
            composed.pop();
        }
        composed.push(joined.unwrap_or(character));
    }
    composed
}

/// Makes every line end in `\n`, joins accents to their letters, and drops byte-order marks and DOS's end-of-file mark.
pub(crate) fn normalize(mut text: String) -> String {
    if memchr::memchr(b'\r', text.as_bytes()).is_some() {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    if memchr::memmem::find(text.as_bytes(), "\u{FEFF}".as_bytes()).is_some() {
        text = text.replace('\u{FEFF}', "");
    }
    // In UTF-8, each of the combining accents begins with this byte.
    if memchr::memchr(0xCC, text.as_bytes()).is_some() {
        text = compose_accents(&text);
    }
    text.truncate(text.trim_end_matches('\u{1A}').len());
    text
}
