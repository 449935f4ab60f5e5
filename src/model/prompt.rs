//! What a prompt needs of the interpreter: one statement at a time, and formulas to look into.

use std::path::{Path, PathBuf};

use super::entity::EntityId;
use super::script::{Flow, Reading, Run};
use super::set::Key;
use super::trace::Trace;
use super::{Host, Interpreter, Manner, Source};
use crate::graph::{Expr, Graph, NodeId};
use crate::source::{Error, Result, Span};
use crate::syntax::{Kind, Mode, parse_expression};

/// What errors call the text that was typed.
const TYPED: &str = "input";

/// Typed text that has been run in part.
pub(crate) struct Typed(Reading);

impl Typed {
    pub fn mode(&self) -> Mode {
        self.0.mode
    }

    pub fn rest(&self) -> &str {
        self.0.cursor().rest()
    }
}

/// What running one more statement came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ran {
    /// There was none left.
    Nothing,
    OnlyPrinted,
    Changed,
    Quit,
}

#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    Objective,
    Constraints,
    /// Any expression. The name of a constraint means its body.
    Written(&'a str),
}

/// Some expressions in a graph of their own.
pub(crate) struct Formulas {
    pub graph: Graph,
    pub roots: Vec<(String, NodeId)>,
    /// Whether there were more than were asked for.
    pub has_more: bool,
    /// For each of the graph's variables: its name, its present value, and its place in the order of declaration.
    pub names: Vec<String>,
    pub x: Vec<f64>,
    pub ranks: Vec<(usize, usize)>,
}

impl Interpreter {
    /// Runs a model and data files, or data files alone. What they declare replaces what has the same name.
    pub fn load_files(&mut self, files: &[PathBuf], host: &mut dyn Host) -> Result<()> {
        self.manner = if self.entities.is_empty() { Manner::Strict } else { Manner::Replacing };
        let is_data = |path: &Path| super::script::has_extension(path, &["dat", "json", "csv", "tsv"]);
        match files {
            [model, data @ ..] if !is_data(model) => self.run(Source::File(model), data, host),
            _ => self.run(Source::Text { name: TYPED, text: "" }, files, host),
        }?;
        self.entered(Self::settle_what_can_be)
    }

    pub fn typed(&mut self, text: &str, mode: Mode) -> Typed {
        Typed(self.begin(TYPED, text, mode))
    }

    pub fn run_next(&mut self, typed: &mut Typed, host: &mut dyn Host) -> Result<Ran> {
        self.manner = Manner::Typed;
        let mut run = Run::solving(host);
        self.entered(|model| match model.step(&mut typed.0, &mut run, true)? {
            Flow::Stop => Ok(Ran::Quit),
            Flow::EndOfFile => Ok(Ran::Nothing),
            _ if run.has_only_printed => Ok(Ran::OnlyPrinted),
            _ => model.settle_what_can_be().map(|()| Ran::Changed),
        })
    }

    /// Bad data must fail the statement that brought it, not every later one.
    fn settle_what_can_be(&mut self) -> Result<()> {
        for id in 0..self.entities.len() {
            if self.entities[id].pending.is_some() {
                let settled = self.prepare(id);
                self.unless_data_lacks(settled)?;
            }
        }
        Ok(())
    }

    pub fn declared_names(&self) -> impl Iterator<Item = &str> {
        self.names.declared()
    }

    /// Traces at most `most` rows of the subject.
    pub fn formulas(&mut self, subject: Subject<'_>, most: usize) -> Result<Formulas> {
        self.entered(|model| {
            let Trace { result: mut rows, mut graph, variables } =
                model.trace(|model| model.trace_subject(subject, most))?;
            let has_more = rows.len() > most;
            rows.truncate(most);
            let roots = rows.into_iter().map(|(name, body)| (name, graph.node_of(body, Span::NONE))).collect();
            let (names, x) = (model.names_of(&variables), model.values_of(&variables, Span::NONE)?);
            Ok(Formulas { graph, roots, has_more, names, x, ranks: variables })
        })
    }

    fn trace_subject(&mut self, subject: Subject<'_>, most: usize) -> Result<Vec<(String, Expr)>> {
        let mut span = Span::NONE;
        let named: Vec<(EntityId, Key)> = match subject {
            Subject::Objective => {
                vec![self.chosen_objective()?.ok_or_else(|| Error::new("the model has no objective"))?]
            }
            Subject::Constraints => (0..self.entities.len())
                .filter(|&id| self.entities[id].kind() == Kind::Constraint)
                .map(|id| (id, Key::new()))
                .collect(),
            Subject::Written(text) => {
                let Typed(reading) = self.typed(text, Mode::Model);
                let expression = parse_expression(reading.cursor(), &mut self.names)?;
                span = expression.span;
                let Some(named) = self.named_formula(&expression)? else {
                    let value = self.evaluate(&expression)?;
                    let (shape, [body]) = self.broadcast([&value], span)?;
                    let name = |key: Key| {
                        if key.is_empty() { text.to_owned() } else { format!("({text})[{}]", self.member_word(&key)) }
                    };
                    return Ok(shape
                        .members()
                        .enumerate()
                        .take(most + 1)
                        .map(|(at, key)| (name(key), body.entry(at)))
                        .collect());
                };
                vec![named]
            }
        };
        let mut rows = Vec::new();
        for (id, key) in named {
            for member in self.members_named(id, &key, span)?.members().take((most + 1).saturating_sub(rows.len())) {
                rows.extend(
                    self.trace_named(id, &member, &key, span)?.into_iter().map(|(name, sides)| (name, sides.body)),
                );
            }
        }
        Ok(rows)
    }
}
