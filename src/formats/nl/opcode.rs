//! The numbers by which a `.nl` file names its operators.

use crate::graph::{Binary, Shortening, Unary};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operator {
    Unary(Unary),
    Binary(Binary),
    /// A comparison with its operands exchanged.
    Reversed(Binary),
    /// `min` or `max` of a list.
    Extreme(Binary),
    /// With the number of digits as a second operand.
    Shorten(Shortening),
    /// `1/(1 + exp(-a))`
    Logistic,
    /// `sign(a) * |a|^b`
    SignedPower,
    /// The imported function with this number.
    Call(usize),
    Plus,
    Minus,
    Negate,
    Sum,
    /// `max(a - b, 0)`.
    Less,
    WholeQuotient,
    /// Slopes and breakpoints by turns, then the argument.
    PiecewiseLinear,
    If,
    Unequal,
    Not,
    And,
    Or,
    All,
    Any,
    Iff,
}

/// Where two codes mean the same, the first is the one to write.
const CODES: [(i64, Operator); 56] = [
    (0, Operator::Plus),
    (1, Operator::Minus),
    (2, Operator::Binary(Binary::Product)),
    (3, Operator::Binary(Binary::Quotient)),
    (4, Operator::Binary(Binary::Mod)),
    (5, Operator::Binary(Binary::Power)),
    (6, Operator::Less),
    (11, Operator::Extreme(Binary::Min)),
    (12, Operator::Extreme(Binary::Max)),
    (13, Operator::Unary(Unary::Floor)),
    (14, Operator::Unary(Unary::Ceil)),
    (15, Operator::Unary(Unary::Abs)),
    (16, Operator::Negate),
    (20, Operator::Or),
    (21, Operator::And),
    (22, Operator::Binary(Binary::Below)),
    (23, Operator::Binary(Binary::AtMost)),
    (24, Operator::Binary(Binary::Equal)),
    (28, Operator::Reversed(Binary::AtMost)),
    (29, Operator::Reversed(Binary::Below)),
    (30, Operator::Unequal),
    (34, Operator::Not),
    (35, Operator::If),
    (37, Operator::Unary(Unary::Tanh)),
    (38, Operator::Unary(Unary::Tan)),
    (39, Operator::Unary(Unary::Sqrt)),
    (40, Operator::Unary(Unary::Sinh)),
    (41, Operator::Unary(Unary::Sin)),
    (42, Operator::Unary(Unary::Log10)),
    (43, Operator::Unary(Unary::Log)),
    (44, Operator::Unary(Unary::Exp)),
    (45, Operator::Unary(Unary::Cosh)),
    (46, Operator::Unary(Unary::Cos)),
    (47, Operator::Unary(Unary::Atanh)),
    (48, Operator::Binary(Binary::Atan2)),
    (49, Operator::Unary(Unary::Atan)),
    (50, Operator::Unary(Unary::Asinh)),
    (51, Operator::Unary(Unary::Asin)),
    (52, Operator::Unary(Unary::Acosh)),
    (53, Operator::Unary(Unary::Acos)),
    (54, Operator::Sum),
    (55, Operator::WholeQuotient),
    (56, Operator::Shorten(Shortening::Precision)),
    (57, Operator::Shorten(Shortening::Round)),
    (58, Operator::Shorten(Shortening::Trunc)),
    // `count` adds up conditions, which are 0 or 1.
    (59, Operator::Sum),
    (64, Operator::PiecewiseLinear),
    (70, Operator::All),
    (71, Operator::Any),
    (72, Operator::If),
    (73, Operator::Iff),
    (76, Operator::Binary(Binary::Power)),
    (77, Operator::Unary(Unary::Power(2.0))),
    (78, Operator::Binary(Binary::Power)),
    (79, Operator::Logistic),
    (80, Operator::SignedPower),
];

impl Operator {
    pub fn with_code(code: i64) -> Option<Self> {
        CODES.binary_search_by_key(&code, |&(known, _)| known).ok().map(|at| CODES[at].1)
    }

    pub fn code(self) -> Option<i64> {
        CODES.iter().find(|(_, operator)| *operator == self).map(|&(code, _)| code)
    }

    /// `None` if a count follows the operator in the file.
    pub fn operand_count(self) -> Option<usize> {
        match self {
            Self::Extreme(_) | Self::Sum | Self::PiecewiseLinear | Self::All | Self::Any => None,
            Self::Unary(_) | Self::Negate | Self::Not | Self::Logistic => Some(1),
            Self::If => Some(3),
            _ => Some(2),
        }
    }
}

/// AMPL's word for an operator that proxal does not take.
pub(super) fn refused_name(code: i64) -> Option<&'static str> {
    Some(match code {
        60 | 61 => "numberof",
        62 | 67 => "atleast",
        63 | 68 => "atmost",
        65 => "a symbolic if",
        66 | 69 => "exactly",
        74 | 75 => "alldiff",
        _ => return None,
    })
}
