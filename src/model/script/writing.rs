//! The statements that write files, which `--allow-write` must permit.

use std::path::PathBuf;

use rustc_hash::FxHashSet;

use super::files::{Reading, beside, open};
use super::{Audience, Flow, Script, Waiting, problems};
use crate::formats::nl::Export;
use crate::source::{Error, Result, Span};
use crate::syntax::{Action, Expression, Mode, Sighting, Statement, sightings};

/// The files that stand for the screen and for nowhere.
const SCREEN: [&str; 2] = ["/dev/stdout", "/dev/stderr"];
const NOWHERE: [&str; 2] = ["/dev/null", "NUL"];

fn is_device(name: &str) -> bool {
    SCREEN.contains(&name) || NOWHERE.contains(&name)
}

fn not_allowed(span: Span) -> Error {
    Error::at(span, "this writes a file, which needs --allow-write").with_help(
        "with that flag a model may write inside the working folder; to print a comparison, put it in parentheses",
    )
}

impl Script<'_, '_> {
    /// Without the flag, a script that is run is refused, and one that is only read skips the statement.
    pub(super) fn may_write(&mut self, span: Span) -> Result<bool> {
        match self.printer.audience {
            _ if self.options.allow_write => Ok(true),
            Audience::Host(_) => Err(not_allowed(span)),
            Audience::Reader(_) => {
                let place = self.model.catalog.place_of(span).unwrap_or_default();
                self.model
                    .catalog
                    .warn(format!("the statement at {place} was skipped: writing a file needs --allow-write"));
                Ok(false)
            }
        }
    }

    /// A long solve should not be spent on a script that must then be refused.
    pub(super) fn refuse_later_writing(&mut self) -> Result<()> {
        if self.options.allow_write || std::mem::replace(&mut self.has_looked_ahead, true) {
            return Ok(());
        }
        let waiting =
            self.waiting.iter().filter_map(|next| if let Waiting::Text(text) = next { Some(text) } else { None });
        let mut ahead: Vec<Reading> = waiting.chain(&self.open).cloned().collect();
        let mut seen = FxHashSet::<PathBuf>::default();
        while let Some(file) = ahead.pop() {
            for sighting in sightings(file.cursor()) {
                match sighting {
                    Sighting::Output(_, Some(name)) if is_device(&name) => {}
                    Sighting::Output(span, _) => return Err(not_allowed(span)),
                    Sighting::Source(name) => {
                        let path = beside(&file.path, &name).canonicalize().ok();
                        if path.is_some_and(|path| path.is_file() && seen.insert(path)) {
                            let path = beside(&file.path, &name);
                            ahead.extend(self.model.attempt(|model| open(model, &path, Mode::Data, Span::NONE)));
                        }
                    }
                }
            }
        }
        Ok(())
    }

    pub(super) fn redirected(&mut self, statement: &Statement, path: &Expression, appends: bool) -> Result<Flow> {
        let name = self.model.text(path)?;
        if SCREEN.contains(&&*name) {
            return self.execute(statement);
        }
        let is_kept = !is_device(&name) && self.may_write(path.span)?;
        if !(is_kept || is_device(&name) || matches!(statement.action, Action::Solve(_))) {
            return Ok(Flow::Next);
        }
        let file = is_kept.then(|| self.model.catalog.outputs.confine(&name, path.span)).transpose()?;
        self.printer.diverted = Some(String::new());
        let (flow, text) = (self.execute(statement), self.printer.diverted.take().unwrap_or_default());
        let flow = flow?;
        file.map_or(Ok(()), |file| self.model.catalog.outputs.print(file, &text, appends)).map(|()| flow)
    }

    /// With no names, it closes every file.
    pub(super) fn close(&mut self, names: &[Expression]) -> Result<()> {
        let names = names.iter().map(|name| self.model.text(name)).collect::<Result<Vec<_>>>()?;
        self.model.catalog.outputs.close(&names)
    }

    /// `write gNAME` and `write bNAME`. Both give text, which every reader of the format takes.
    pub(super) fn export(&mut self, written: &Expression) -> Result<()> {
        if !self.may_write(written.span)? {
            return Ok(());
        }
        let name = self.model.text(written)?;
        let Some(stub) = name.strip_prefix(['g', 'b']).filter(|stub| !stub.is_empty()) else {
            return Err(Error::at(written.span, "`write` takes the letter g and a name, as in `write gplan;`")
                .with_help("that writes plan.nl; no other format is written"));
        };
        problems::settle(self.model)?;
        let instance = self.builder.instance(self.model)?;
        let (export, catalog) = (Export::new(&instance), &mut *self.model.catalog);
        let asked = catalog.option("auxfiles").to_owned();
        for (extension, letter) in [("nl", ""), ("col", "c"), ("row", "r")] {
            if asked.contains(letter) {
                let file = catalog.outputs.confine(&format!("{stub}.{extension}"), written.span)?;
                catalog.outputs.replace(&file, |out| export.write(extension, out))?;
            }
        }
        Ok(())
    }
}
