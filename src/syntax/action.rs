//! The tree of a statement.

use std::sync::Arc;

use super::{Declaration, Expression, Indexing, Subscripted, Symbol};
use crate::source::Span;

#[derive(Debug)]
pub(crate) struct Statement {
    pub span: Span,
    pub action: Action,
}

#[derive(Debug)]
pub(crate) enum Action {
    Nothing,
    Declare {
        declaration: Arc<Declaration>,
        replace: bool,
    },
    Assign(Assignment),
    For {
        label: Option<Symbol>,
        indexing: Indexing,
        body: Vec<Statement>,
    },
    Repeat {
        label: Option<Symbol>,
        before: Option<Expression>,
        body: Vec<Statement>,
        after: Option<Expression>,
    },
    If {
        condition: Expression,
        then: Vec<Statement>,
        otherwise: Vec<Statement>,
    },
    Jump {
        label: Option<Symbol>,
        leaves: bool,
    },
    RunChecks,
    Output {
        style: OutputStyle,
        over: Option<Indexing>,
        items: Vec<Expression>,
    },
    Read {
        over: Option<Indexing>,
        targets: Vec<Expression>,
        path: Expression,
    },
    /// `model`, `data` and `include`. With no path it switches the current file's mode.
    Source {
        mode: Option<Mode>,
        path: Option<Expression>,
    },
    Load {
        name: Symbol,
        path: Expression,
        sheet: Option<Expression>,
        columns: Vec<Expression>,
        numbers_rows: bool,
    },
    Options(Vec<(Symbol, Vec<Expression>)>),
    Solve(Option<Subscripted>),
    Problem(Arc<NamedProblem>),
    /// `fix;`, `drop;` and their like, which list what they have done. `None` is `problem;`.
    Recall(Option<Verb>),
    /// A statement whose output goes to a file.
    Redirected {
        statement: Box<Statement>,
        path: Expression,
        appends: bool,
    },
    Close(Vec<Expression>),
    /// `write gNAME`
    Export(Expression),
    Table(Arc<super::TableDeclaration>),
    ReadTable(Subscripted),
    WriteTable(Subscripted),
    Listing(Listing, Vec<Symbol>),
    EndOfFile,
    Quit,
    /// An expression typed at the prompt.
    Evaluate(Expression),
}

/// `problem NAME {indexing}: members;`, or without members a return to it.
#[derive(Debug)]
pub(crate) struct NamedProblem {
    pub name: Subscripted,
    pub over: Option<Indexing>,
    pub members: Option<Vec<Expression>>,
}

#[derive(Debug)]
pub(crate) struct Assignment {
    pub verb: Verb,
    pub over: Option<Indexing>,
    pub target: Expression,
    pub value: Option<Expression>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verb {
    Let,
    Fix,
    Unfix,
    Drop,
    Restore,
    Objective,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OutputStyle {
    Display,
    Print,
    Printf,
    Csv,
    Expand,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Model,
    Data,
}

/// The commands that take a list of names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Listing {
    Reset,
    ResetData,
    UpdateData,
    Delete,
    Purge,
    Show,
}
