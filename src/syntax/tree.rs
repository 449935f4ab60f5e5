//! The syntax tree. Names are interned and dummy indices are numbered slots, so evaluation looks nothing up by text.

use std::sync::Arc;

use super::{Atom, Builtin, Function, Suffix, Symbol};
use crate::source::Span;

#[derive(Debug)]
pub(crate) struct Expression {
    pub span: Span,
    pub form: Form,
}

#[derive(Debug)]
pub(crate) enum Form {
    Constant(Atom),
    /// The slot of a dummy index.
    Dummy(usize),
    Reference(Reference),
    Builtin(Builtin, Box<[Expression]>, Option<Suffix>),
    /// `$name`
    OptionValue(Symbol),
    Negate(Box<Expression>),
    Not(Box<Expression>),
    /// Operands joined by operators of one precedence, kept flat however many there are.
    Chain(Precedence, Box<[Link]>),
    Power {
        operands: Box<[Expression; 2]>,
        elementwise: bool,
    },
    /// First, last and perhaps a step.
    Range(Box<[Expression]>),
    Interval {
        ends: Box<[Expression; 2]>,
        open: [bool; 2],
        integer: bool,
    },
    /// The condition, the `then` branch and perhaps an `else` branch.
    If(Box<[Expression]>),
    Call(Function, Box<[Expression]>),
    Iterated(Reduction, Box<Indexing>, Box<Expression>),
    /// `{i in I} e` in a list, standing for one item for each member.
    Spread(Box<Indexing>, Box<Expression>),
    Piecewise(Box<Piecewise>),
    Tuple(Box<[Expression]>),
    /// A set written member by member.
    Members(Box<[Expression]>),
    Indexing(Box<Indexing>),
    /// The set that a dummy index runs over, as `next(t)` needs it.
    SetOfDummy(Arc<Expression>),
}

#[derive(Debug)]
pub(crate) struct Reference {
    pub name: Symbol,
    pub subscripts: Box<[Expression]>,
    pub suffix: Option<Suffix>,
}

/// An operand with the operator before it. The first of a chain has [`Operator::Add`].
#[derive(Debug)]
pub(crate) struct Link {
    pub operator: Operator,
    pub operand: Expression,
}

#[derive(Debug)]
pub(crate) struct Piecewise {
    pub breakpoints: Box<[Expression]>,
    pub slopes: Box<[Expression]>,
    pub argument: Expression,
    /// Where the function is zero, if not at 0.
    pub zero: Option<Expression>,
}

/// From the loosest binding to the tightest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precedence {
    Complement,
    Else,
    Or,
    And,
    Comparison,
    Membership,
    Union,
    Intersection,
    Cross,
    Range,
    Concatenation,
    Sum,
    Product,
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Complements,
    Else,
    Or,
    And,
    Compare(Relation),
    In { negated: bool },
    Within { negated: bool },
    Union,
    Difference,
    SymmetricDifference,
    Intersection,
    Cross,
    To,
    By,
    Concatenate,
    Add,
    Subtract,
    Less,
    Multiply,
    MultiplyElements,
    Divide,
    DivideElements,
    Quotient,
    Remainder,
    Power { elementwise: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Below,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Above,
}

impl Relation {
    /// The relation with its sides exchanged.
    pub fn mirrored(self) -> Relation {
        match self {
            Relation::Below => Relation::Above,
            Relation::AtMost => Relation::AtLeast,
            Relation::AtLeast => Relation::AtMost,
            Relation::Above => Relation::Below,
            Relation::Equal | Relation::Unequal => self,
        }
    }

    pub fn holds<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Relation::Below => left < right,
            Relation::AtMost => left <= right,
            Relation::Equal => left == right,
            Relation::Unequal => left != right,
            Relation::AtLeast => left >= right,
            Relation::Above => left > right,
        }
    }

    pub fn sign(self) -> &'static str {
        ["<", "<=", "=", "!=", ">=", ">"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reduction {
    Sum,
    Product,
    Min,
    Max,
    Norm,
    Norm1,
    SumOfSquares,
    LogSumExp,
    Count,
    Exists,
    ForAll,
    SetOf,
    Union,
    Intersection,
}

/// `{i in I, (i,j) in ARCS, K: condition}`. Its members fill the slots from `first_slot` on.
#[derive(Debug)]
pub(crate) struct Indexing {
    pub span: Span,
    pub items: Vec<IndexItem>,
    pub condition: Option<Expression>,
    pub first_slot: usize,
    pub dimension: usize,
    /// The name of the dummy in each slot, if it has one.
    pub dummies: Vec<Option<Symbol>>,
    /// Comparisons in the condition that bound the last dummy, so that a band need not scan its whole range.
    pub limits: Vec<Limit>,
}

/// Says that the last dummy stands in `relation` to one operand of one of the condition's [`Expression::conjuncts`].
#[derive(Debug)]
pub(crate) struct Limit {
    pub conjunct: usize,
    pub operand: usize,
    pub relation: Relation,
}

#[derive(Debug)]
pub(crate) struct IndexItem {
    pub set: Arc<Expression>,
    /// The components that a slice holds fixed, by position.
    pub fixed: Vec<(usize, Expression)>,
    /// How many slots the item fills.
    pub width: usize,
    /// Whether the set or the slice changes with an earlier item's dummy.
    pub dependent: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Set,
    Param,
    Variable,
    Objective,
    Constraint,
    Check,
}

impl Kind {
    pub fn noun(self) -> &'static str {
        match self {
            Kind::Set => "set",
            Kind::Param => "param",
            Kind::Variable => "variable",
            Kind::Objective => "objective",
            Kind::Constraint => "constraint",
            Kind::Check => "check",
        }
    }

    pub fn with_article(self) -> String {
        format!("{} {}", if self == Kind::Objective { "an" } else { "a" }, self.noun())
    }
}

#[derive(Debug)]
pub(crate) struct Declaration {
    pub kind: Kind,
    pub name: Symbol,
    pub name_span: Span,
    pub span: Span,
    pub indexing: Option<Box<Indexing>>,
    /// What follows `=`, or the colon of an objective, a constraint or a check.
    pub definition: Option<Expression>,
    /// A default, the start of a variable, or the first dual of a constraint.
    pub default: Option<Expression>,
    /// Bounds of a variable, and conditions on the values of a param or a set.
    pub restrictions: Vec<Link>,
    /// A variable's terms in rows and objectives that were declared before it.
    pub columns: Vec<Column>,
    /// The first values of declared suffixes.
    pub suffixes: Vec<(Symbol, Expression)>,
    pub values: Values,
    pub maximize: bool,
    /// The length of a set's members.
    pub dimension: usize,
    pub order: Option<Box<Order>>,
    /// The declared names that it mentions; the first `domain_uses` of them are in its indexing.
    pub uses: Vec<Symbol>,
    pub domain_uses: usize,
    pub is_random: bool,
    /// Whether it mentions a whole vector or matrix.
    pub has_arrays: bool,
}

impl Declaration {
    /// Calls `visit` on every expression in it.
    pub fn walk<'a>(&'a self, mut visit: impl FnMut(&'a Expression)) {
        let parts = self.indexing.iter().flat_map(|indexing| indexing.parts());
        let parts =
            parts.chain(&self.definition).chain(&self.default).chain(self.suffixes.iter().map(|(_, value)| value));
        let parts = parts.chain(self.columns.iter().flat_map(|column| column.choosing().chain(&column.coefficient)));
        parts.chain(self.restrictions.iter().map(|link| &link.operand)).for_each(|part| part.walk(&mut visit));
    }

    pub fn arity(&self) -> usize {
        self.indexing.as_ref().map_or(0, |indexing| indexing.dimension)
    }
}

/// A phrase such as `coeff {i in I} need[i] 2` or `from Oslo`.
#[derive(Debug)]
pub(crate) struct Column {
    pub over: Option<Indexing>,
    pub row: Subscripted,
    /// 1 if it is left out.
    pub coefficient: Option<Expression>,
    pub is_outflow: bool,
}

impl Column {
    /// The expressions that say which rows are meant.
    pub fn choosing(&self) -> impl Iterator<Item = &Expression> {
        self.over.iter().flat_map(Indexing::parts).chain(&self.row.subscripts)
    }
}

/// A name that need not be an entity's, such as that of a problem or a table.
#[derive(Debug)]
pub(crate) struct Subscripted {
    pub name: Symbol,
    pub subscripts: Box<[Expression]>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Values {
    Real,
    Integer,
    Binary,
    Symbolic,
}

#[derive(Debug)]
pub(crate) struct Order {
    pub circular: bool,
    pub by: Option<Expression>,
    pub reversed: bool,
}

impl Expression {
    /// Calls `visit` on this expression and everything inside it, in no particular order.
    pub fn walk<'a>(&'a self, mut visit: impl FnMut(&'a Expression)) {
        let mut pending = vec![self];
        while let Some(expression) = pending.pop() {
            visit(expression);
            expression.form.push_parts(&mut pending);
        }
    }

    pub fn as_constant(&self) -> Option<Atom> {
        if let Form::Constant(atom) = self.form { Some(atom) } else { None }
    }

    /// The operands of `and`, or else the expression itself.
    pub fn conjuncts(&self) -> impl Iterator<Item = &Expression> {
        let (links, whole): (&[Link], _) = match &self.form {
            Form::Chain(Precedence::And, links) => (links, None),
            _ => (&[], Some(self)),
        };
        links.iter().map(|link| &link.operand).chain(whole)
    }

    /// Whether a dummy in one of the slots occurs in it.
    pub fn mentions(&self, slots: std::ops::Range<usize>) -> bool {
        let mut found = false;
        self.walk(|part| found |= matches!(part.form, Form::Dummy(slot) if slots.contains(&slot)));
        found
    }
}

impl Form {
    fn push_parts<'a>(&'a self, parts: &mut Vec<&'a Expression>) {
        match self {
            Form::Constant(_) | Form::Dummy(_) | Form::OptionValue(_) | Form::SetOfDummy(_) => {}
            Form::Reference(reference) => parts.extend(&reference.subscripts),
            Form::Negate(operand) | Form::Not(operand) => parts.push(operand),
            Form::Chain(_, links) => parts.extend(links.iter().map(|link| &link.operand)),
            Form::Power { operands: pair, .. } | Form::Interval { ends: pair, .. } => parts.extend(pair.iter()),
            Form::Builtin(_, list, _)
            | Form::Range(list)
            | Form::If(list)
            | Form::Call(_, list)
            | Form::Tuple(list)
            | Form::Members(list) => parts.extend(list),
            Form::Iterated(_, indexing, body) | Form::Spread(indexing, body) => {
                parts.extend(indexing.parts());
                parts.push(body);
            }
            Form::Indexing(indexing) => parts.extend(indexing.parts()),
            Form::Piecewise(term) => {
                parts.extend(term.breakpoints.iter().chain(&term.slopes).chain([&term.argument]).chain(&term.zero));
            }
        }
    }
}

impl Indexing {
    /// Its sets, the components that its slices hold, and its condition.
    pub fn parts(&self) -> impl Iterator<Item = &Expression> {
        let of_items = self.items.iter().flat_map(|item| item.fixed.iter().map(|(_, value)| value).chain([&*item.set]));
        of_items.chain(&self.condition)
    }
}

impl Expression {
    /// The operands of a comparison; none for anything else.
    pub fn comparisons(&self) -> &[Link] {
        if let Form::Chain(Precedence::Comparison, links) = &self.form { links } else { &[] }
    }

    /// The two sides of `complements`.
    pub fn complementary_sides(&self) -> Option<[&Expression; 2]> {
        let Form::Chain(Precedence::Complement, links) = &self.form else { return None };
        Some([&links[0].operand, &links[1].operand])
    }
}

impl Declaration {
    /// Whether it has a place for the terms of variables that are declared later.
    pub fn awaits_columns(&self) -> bool {
        let mut found = false;
        self.walk(|part| found |= matches!(part.form, Form::Builtin(Builtin::ToCome, ..)));
        found
    }

    /// Whether it is a constraint with `complements`.
    pub fn is_pair(&self) -> bool {
        self.definition.as_ref().is_some_and(|relation| relation.complementary_sides().is_some())
    }
}
