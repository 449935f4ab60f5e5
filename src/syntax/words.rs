//! The built-in names. None is reserved: a name that the model declares wins.

use super::Reduction;

/// The functions of one real argument, which [`Function::Elementary`] numbers.
pub(crate) const ELEMENTARY: [&str; 19] = [
    "abs", "acos", "acosh", "asin", "asinh", "atan", "atanh", "ceil", "cos", "cosh", "exp", "floor", "log", "log10",
    "sin", "sinh", "sqrt", "tan", "tanh",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    Elementary(u8),
    Atan2,
    Round,
    Trunc,
    Precision,
    Reduce(Reduction),
    Dot,
    Quad,
    Transpose,
    Random(Distribution),
    Set(SetFunction),
    Text(TextFunction),
    Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Distribution {
    Beta,
    Cauchy,
    Exponential,
    Gamma,
    Irand224,
    Normal,
    Poisson,
    Uniform,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SetFunction {
    Card,
    Arity,
    First,
    Last,
    Member,
    Ord { or_zero: bool },
    Step { forward: bool, wraps: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TextFunction {
    Length,
    Substr,
    Sprintf,
    Num,
    Num0,
    Char,
    Ichar,
    Match,
    Substitute { everywhere: bool },
}

const ANY: usize = usize::MAX;

/// Each function with the fewest and the most arguments that it takes.
const FUNCTIONS: [(&str, Function, usize, usize); 46] = [
    ("atan2", Function::Atan2, 2, 2),
    ("round", Function::Round, 1, 2),
    ("trunc", Function::Trunc, 1, 2),
    ("precision", Function::Precision, 2, 2),
    ("min", Function::Reduce(Reduction::Min), 1, ANY),
    ("max", Function::Reduce(Reduction::Max), 1, ANY),
    ("sum", Function::Reduce(Reduction::Sum), 1, ANY),
    ("prod", Function::Reduce(Reduction::Product), 1, ANY),
    ("sumsq", Function::Reduce(Reduction::SumOfSquares), 1, 1),
    ("norm", Function::Reduce(Reduction::Norm), 1, 1),
    ("norm1", Function::Reduce(Reduction::Norm1), 1, 1),
    ("logsumexp", Function::Reduce(Reduction::LogSumExp), 1, ANY),
    ("dot", Function::Dot, 2, 2),
    ("quad", Function::Quad, 2, 2),
    ("transpose", Function::Transpose, 1, 1),
    ("Beta", Function::Random(Distribution::Beta), 2, 2),
    ("Cauchy", Function::Random(Distribution::Cauchy), 0, 0),
    ("Exponential", Function::Random(Distribution::Exponential), 0, 0),
    ("Gamma", Function::Random(Distribution::Gamma), 1, 1),
    ("Irand224", Function::Random(Distribution::Irand224), 0, 0),
    ("Normal", Function::Random(Distribution::Normal), 2, 2),
    ("Normal01", Function::Random(Distribution::Normal), 0, 0),
    ("Poisson", Function::Random(Distribution::Poisson), 1, 1),
    ("Uniform", Function::Random(Distribution::Uniform), 2, 2),
    ("Uniform01", Function::Random(Distribution::Uniform), 0, 0),
    ("card", Function::Set(SetFunction::Card), 1, 1),
    ("arity", Function::Set(SetFunction::Arity), 1, 1),
    ("first", Function::Set(SetFunction::First), 1, 1),
    ("last", Function::Set(SetFunction::Last), 1, 1),
    ("member", Function::Set(SetFunction::Member), 2, 2),
    ("ord", Function::Set(SetFunction::Ord { or_zero: false }), 1, 2),
    ("ord0", Function::Set(SetFunction::Ord { or_zero: true }), 1, 2),
    ("next", Function::Set(SetFunction::Step { forward: true, wraps: false }), 1, 3),
    ("nextw", Function::Set(SetFunction::Step { forward: true, wraps: true }), 1, 3),
    ("prev", Function::Set(SetFunction::Step { forward: false, wraps: false }), 1, 3),
    ("prevw", Function::Set(SetFunction::Step { forward: false, wraps: true }), 1, 3),
    ("length", Function::Text(TextFunction::Length), 1, 1),
    ("substr", Function::Text(TextFunction::Substr), 2, 3),
    ("sprintf", Function::Text(TextFunction::Sprintf), 1, ANY),
    ("num", Function::Text(TextFunction::Num), 1, 1),
    ("num0", Function::Text(TextFunction::Num0), 1, 1),
    ("char", Function::Text(TextFunction::Char), 1, 1),
    ("ichar", Function::Text(TextFunction::Ichar), 1, 1),
    ("match", Function::Text(TextFunction::Match), 2, 2),
    ("sub", Function::Text(TextFunction::Substitute { everywhere: false }), 3, 3),
    ("gsub", Function::Text(TextFunction::Substitute { everywhere: true }), 3, 3),
];

impl Function {
    /// The function, and the fewest and the most arguments that it takes.
    pub(super) fn named(name: &str) -> Option<(Function, usize, usize)> {
        if let Some(index) = ELEMENTARY.iter().position(|&known| known == name) {
            return Some((Function::Elementary(index as u8), 1, 1));
        }
        if name == "time" {
            return Some((Function::Time, 0, 0));
        }
        FUNCTIONS.iter().find(|entry| entry.0 == name).map(|&(_, function, fewest, most)| (function, fewest, most))
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        ELEMENTARY.into_iter().chain(FUNCTIONS.iter().map(|entry| entry.0))
    }
}

/// The values and sets that are there without a declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Builtin {
    SolveResult,
    SolveResultNumber,
    SolveMessage,
    SolveExitCode,
    SolveTime,
    TotalSolveTime,
    ElapsedTime,
    /// `_nvars`, `_ncons` and `_nobjs`.
    Count(super::Kind),
    /// `_var[j]`, `_con[i]` and `_obj[k]`.
    Entry(super::Kind),
    /// `_varname[j]`, `_conname[i]` and `_objname[k]`.
    EntryName(super::Kind),
    Reals,
    Integers,
    Strings,
    /// The terms that later variables give a row. Its subscripts are those of the row.
    ToCome,
}

impl Builtin {
    pub(super) fn named(name: &str) -> Option<Builtin> {
        use super::Kind::{Constraint, Objective, Variable};
        Some(match name {
            "solve_result" => Builtin::SolveResult,
            "solve_result_num" => Builtin::SolveResultNumber,
            "solve_message" => Builtin::SolveMessage,
            "solve_exitcode" => Builtin::SolveExitCode,
            "_solve_time" | "_solve_elapsed_time" | "_solve_user_time" => Builtin::SolveTime,
            "_total_solve_time" | "_total_solve_elapsed_time" | "_total_solve_user_time" => Builtin::TotalSolveTime,
            "_ampl_time" | "_ampl_elapsed_time" | "_ampl_user_time" => Builtin::ElapsedTime,
            "_nvars" | "_snvars" => Builtin::Count(Variable),
            "_ncons" | "_sncons" => Builtin::Count(Constraint),
            "_nobjs" | "_snobjs" => Builtin::Count(Objective),
            "_var" | "_svar" => Builtin::Entry(Variable),
            "_con" | "_scon" => Builtin::Entry(Constraint),
            "_obj" | "_sobj" => Builtin::Entry(Objective),
            "_varname" | "_svarname" => Builtin::EntryName(Variable),
            "_conname" | "_sconname" => Builtin::EntryName(Constraint),
            "_objname" | "_sobjname" => Builtin::EntryName(Objective),
            "Reals" => Builtin::Reals,
            "Integers" => Builtin::Integers,
            "ASCII" | "Display" => Builtin::Strings,
            _ => return None,
        })
    }

    pub fn is_set(self) -> bool {
        matches!(self, Builtin::Reals | Builtin::Integers | Builtin::Strings)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Suffix {
    Value,
    Lower,
    Upper,
    Slack,
    LowerSlack,
    UpperSlack,
    Body,
    Dual,
    LowerDual,
    UpperDual,
    Status,
    /// A place in a simplex basis, which no method here has.
    BasisStatus,
    Result,
    /// One that a `suffix` statement declared.
    Declared(super::Symbol),
}

/// The suffix that lets one integer variable take fractional values. It needs no declaration.
pub(crate) const RELAX: &str = "relax";

pub(crate) const SUFFIXES: [(&str, Suffix); 27] = [
    ("val", Suffix::Value),
    ("init", Suffix::Value),
    ("lb", Suffix::Lower),
    ("ub", Suffix::Upper),
    ("slack", Suffix::Slack),
    ("lslack", Suffix::LowerSlack),
    ("uslack", Suffix::UpperSlack),
    ("body", Suffix::Body),
    ("dual", Suffix::Dual),
    ("ldual", Suffix::LowerDual),
    ("udual", Suffix::UpperDual),
    ("rc", Suffix::Dual),
    ("lrc", Suffix::LowerDual),
    ("urc", Suffix::UpperDual),
    ("astatus", Suffix::Status),
    ("status", Suffix::Status),
    ("result", Suffix::Result),
    ("dinit", Suffix::Dual),
    ("sstatus", Suffix::BasisStatus),
    ("lb0", Suffix::Lower),
    ("lb1", Suffix::Lower),
    ("lb2", Suffix::Lower),
    ("lbs", Suffix::Lower),
    ("ub0", Suffix::Upper),
    ("ub1", Suffix::Upper),
    ("ub2", Suffix::Upper),
    ("ubs", Suffix::Upper),
];

/// The words that begin a statement.
pub(crate) const STATEMENT_WORDS: [&str; 33] = [
    "set",
    "param",
    "var",
    "minimize",
    "maximize",
    "subject",
    "check",
    "let",
    "fix",
    "unfix",
    "drop",
    "restore",
    "objective",
    "problem",
    "for",
    "repeat",
    "break",
    "continue",
    "display",
    "print",
    "printf",
    "solve",
    "option",
    "model",
    "data",
    "include",
    "load",
    "reset",
    "update",
    "delete",
    "redeclare",
    "expand",
    "show",
];

/// The words inside statements.
pub(crate) const INNER_WORDS: [&str; 35] = [
    "to",
    "in",
    "within",
    "default",
    "dimen",
    "integer",
    "binary",
    "symbolic",
    "ordered",
    "circular",
    "from",
    "if",
    "then",
    "else",
    "and",
    "or",
    "not",
    "exists",
    "forall",
    "setof",
    "union",
    "inter",
    "diff",
    "symdiff",
    "cross",
    "by",
    "div",
    "mod",
    "less",
    "while",
    "until",
    "Infinity",
    "solve_result",
    "solve_result_num",
    "s.t.",
];
