//! The command line of a solver that is built on the AMPL Solver Library.

use std::ffi::OsString;
use std::path::PathBuf;

use crate::source::{Error, Result};

pub(super) const USAGE: &str = "\
usage: ipopt [FLAG...] STUB [-AMPL] [KEY=VALUE...]

This is proxal, under the name of Ipopt.

  -s         write STUB.sol, as -AMPL does
  -oFILE     write the answer to FILE
  -e         do not echo the options
  -iLIBRARY  import functions from LIBRARY, before those of AMPLFUNC
  -=         list the keys
  -v         show the version
  -?         show this
";

pub(super) enum Request {
    Version,
    Usage,
    Keys,
    Solve(Call),
}

#[derive(Default)]
pub(super) struct Call {
    pub stub: OsString,
    pub assignments: Vec<String>,
    pub answer: Option<PathBuf>,
    pub libraries: Vec<PathBuf>,
    pub wants_sol: bool,
    pub is_from_ampl: bool,
    pub echoes: bool,
}

impl Request {
    pub fn parse(words: &[OsString]) -> Result<Self> {
        let (mut call, mut words) = (Call { echoes: true, ..Call::default() }, words.iter());
        let (mut stub, mut are_flags_over) = (None, false);
        while let Some(word) = words.next() {
            let text = word.to_string_lossy();
            match &*text {
                "-AMPL" => (call.wants_sol, call.is_from_ampl) = (true, true),
                _ if stub.is_some() => call.assignments.push(text.into_owned()),
                _ if are_flags_over || !text.starts_with('-') => stub = Some(word.clone()),
                "--" => are_flags_over = true,
                "-v" | "--version" => return Ok(Self::Version),
                "-?" | "--help" => return Ok(Self::Usage),
                "-=" | "--print-options" => return Ok(Self::Keys),
                "-s" => call.wants_sol = true,
                "-e" => call.echoes = false,
                _ if text.starts_with("-o") || text.starts_with("-i") => {
                    let path = Some(OsString::from(&text[2..]))
                        .filter(|rest| !rest.is_empty())
                        .or_else(|| words.next().cloned());
                    let path = path.ok_or_else(|| Error::new(format!("{text} needs the name of a file")))?.into();
                    if text.starts_with("-i") {
                        call.libraries.push(path);
                    } else {
                        (call.answer, call.wants_sol) = (Some(path), true);
                    }
                }
                _ => return Err(Error::new(format!("there is no flag {text}")).with_help(USAGE)),
            }
        }
        stub.map(|stub| Self::Solve(Call { stub, ..call }))
            .ok_or_else(|| Error::new("no model is named").with_help(USAGE))
    }
}
