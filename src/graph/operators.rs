//! The operators, each with its value and its first two derivatives.

use std::f64::consts::LN_10;

use super::Shortening;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unary {
    /// A constant exponent other than 0 and 1.
    Power(f64),
    Sqrt,
    /// The square root of a sum of squares, whose derivative at 0 is taken to be 0.
    Norm,
    Exp,
    /// `(exp(a) - 1) / a`, which is 1 at 0.
    ExpRelative,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Abs,
    Floor,
    Ceil,
    /// To the nearest whole number, halves away from zero.
    Round,
    Trunc,
    /// With its number of digits.
    Decimal(Shortening, i16),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Binary {
    Product,
    Quotient,
    /// An exponent that holds variables.
    Power,
    Atan2,
    /// `log(exp(a) + exp(b))`, without overflow.
    LogAddExp,
    Max,
    Min,
    /// The remainder with the sign of the dividend.
    Mod,
    /// Comparisons give 1 or 0, and NaN if an operand is NaN.
    Below,
    AtMost,
    Equal,
}

/// The functions of one argument that have a name in the language.
const NAMED: [(&str, Unary); 21] = [
    ("sqrt", Unary::Sqrt),
    ("exp", Unary::Exp),
    ("log", Unary::Log),
    ("log10", Unary::Log10),
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
    ("tan", Unary::Tan),
    ("asin", Unary::Asin),
    ("acos", Unary::Acos),
    ("atan", Unary::Atan),
    ("sinh", Unary::Sinh),
    ("cosh", Unary::Cosh),
    ("tanh", Unary::Tanh),
    ("asinh", Unary::Asinh),
    ("acosh", Unary::Acosh),
    ("atanh", Unary::Atanh),
    ("abs", Unary::Abs),
    ("floor", Unary::Floor),
    ("ceil", Unary::Ceil),
    ("round", Unary::Round),
    ("trunc", Unary::Trunc),
];

impl Unary {
    pub fn named(name: &str) -> Option<Self> {
        NAMED.iter().find(|(known, _)| *known == name).map(|&(_, operator)| operator)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Power(_) => "^",
            Self::Norm => "sqrt",
            Self::ExpRelative => "exprel",
            Self::Decimal(way, _) => way.name(),
            _ => NAMED.iter().find(|(_, operator)| *operator == self).map_or("", |(name, _)| name),
        }
    }

    /// Equal for equal operators, and fit for hashing and sorting.
    pub fn key(self) -> (u8, u64) {
        match self {
            Self::Power(exponent) => (0, exponent.to_bits()),
            Self::Norm => (1, 0),
            Self::ExpRelative => (1, 1),
            Self::Decimal(way, digits) => (1, (way as u64 + 1) << 16 | u64::from(digits as u16)),
            _ => (2 + NAMED.iter().position(|(_, operator)| *operator == self).unwrap_or(0) as u8, 0),
        }
    }

    /// Whether it has no kink and no jump inside its domain.
    pub fn is_smooth(self) -> bool {
        !matches!(self, Self::Abs | Self::Floor | Self::Ceil | Self::Round | Self::Trunc | Self::Decimal(..))
    }

    #[inline(always)]
    pub fn value(self, a: f64) -> f64 {
        match self {
            Self::Power(exponent) => power(a, exponent),
            Self::Sqrt | Self::Norm => a.sqrt(),
            Self::Exp => a.exp(),
            Self::ExpRelative if a == 0.0 => 1.0,
            Self::ExpRelative if a == f64::INFINITY => a,
            Self::ExpRelative => a.exp_m1() / a,
            Self::Log => a.ln(),
            Self::Log10 => a.log10(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Asinh => libm::asinh(a),
            Self::Acosh => libm::acosh(a),
            Self::Atanh => libm::atanh(a),
            Self::Abs => a.abs(),
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Round => a.round(),
            Self::Trunc => a.trunc(),
            Self::Decimal(way, digits) => way.apply(a, digits),
        }
    }

    /// The first and second derivative at `a`, given the `value` there. At a kink they are those from the right.
    #[inline(always)]
    pub fn derivatives(self, a: f64, value: f64) -> (f64, f64) {
        match self {
            Self::Power(exponent) => power_derivatives(a, exponent, value),
            Self::Norm if a == 0.0 => (0.0, 0.0),
            Self::Sqrt | Self::Norm => (0.5 / value, -0.25 / (value * a)),
            Self::Exp => (value, value),
            Self::ExpRelative => relative_derivatives(a, value),
            Self::Log => (1.0 / a, -1.0 / (a * a)),
            Self::Log10 => (1.0 / (LN_10 * a), -1.0 / (LN_10 * a * a)),
            Self::Sin => (a.cos(), -value),
            Self::Cos => (-a.sin(), -value),
            Self::Tan => (1.0 + value * value, 2.0 * value * (1.0 + value * value)),
            Self::Asin => inverse_root(1.0 - a * a, 1.0, a),
            Self::Acos => inverse_root(1.0 - a * a, -1.0, a),
            Self::Atan => (1.0 / (1.0 + a * a), -2.0 * a / ((1.0 + a * a) * (1.0 + a * a))),
            Self::Sinh => (a.cosh(), value),
            Self::Cosh => (a.sinh(), value),
            Self::Tanh => (1.0 - value * value, -2.0 * value * (1.0 - value * value)),
            Self::Asinh => inverse_root(a * a + 1.0, 1.0, -a),
            Self::Acosh => inverse_root(a * a - 1.0, 1.0, -a),
            Self::Atanh => (1.0 / (1.0 - a * a), 2.0 * a / ((1.0 - a * a) * (1.0 - a * a))),
            Self::Abs => (if a < 0.0 { -1.0 } else { 1.0 }, 0.0),
            Self::Floor | Self::Ceil | Self::Round | Self::Trunc | Self::Decimal(..) => (0.0, 0.0),
        }
    }
}

/// `sign / sqrt(radicand)` and its derivative, where the radicand's own derivative is `-2 * slope`.
#[inline(always)]
fn inverse_root(radicand: f64, sign: f64, slope: f64) -> (f64, f64) {
    let first = sign / radicand.sqrt();
    (first, first * slope / radicand)
}

/// Those of `(exp(a) - 1) / a`. The closed forms cancel near 0, where the series converges fast.
fn relative_derivatives(a: f64, value: f64) -> (f64, f64) {
    if a.abs() > 0.5 {
        let first = (a.exp() - value) / a;
        return (first, (a.exp() - 2.0 * first) / a);
    }
    let (mut first, mut second, mut term) = (0.0, 0.0, 1.0);
    for order in (0..16).map(f64::from) {
        (first, second) = (first + term / (order + 2.0), second + term / (order + 3.0));
        term *= a / (order + 1.0);
    }
    (first, second)
}

/// Repeated multiplication loses a digit by this exponent.
const LARGEST_MULTIPLIED_EXPONENT: f64 = 16.0;

#[inline(always)]
fn power(a: f64, exponent: f64) -> f64 {
    match exponent {
        2.0 => a * a,
        3.0 => a * a * a,
        4.0 => (a * a) * (a * a),
        -1.0 => 1.0 / a,
        _ if exponent.abs() <= LARGEST_MULTIPLIED_EXPONENT && f64::from(exponent as i32) == exponent => {
            a.powi(exponent as i32)
        }
        _ => a.powf(exponent),
    }
}

#[inline(always)]
fn power_derivatives(a: f64, exponent: f64, value: f64) -> (f64, f64) {
    match exponent {
        2.0 => (2.0 * a, 2.0),
        3.0 => (3.0 * a * a, 6.0 * a),
        4.0 => (4.0 * a * a * a, 12.0 * a * a),
        // Dividing the value saves two powers, unless it has underflowed or the base is 0.
        _ if value.is_normal() => (exponent * value / a, exponent * (exponent - 1.0) * (value / a) / a),
        _ => (exponent * power(a, exponent - 1.0), exponent * (exponent - 1.0) * power(a, exponent - 2.0)),
    }
}

/// The derivatives of a binary operator in its operands `a` and `b`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Partials {
    /// In `a`, then in `b`.
    pub first: [f64; 2],
    /// In `a` twice, in `a` and `b`, in `b` twice.
    pub second: [f64; 3],
}

impl Binary {
    pub fn name(self) -> &'static str {
        match self {
            Self::Product => "*",
            Self::Quotient => "/",
            Self::Power => "^",
            Self::Atan2 => "atan2",
            Self::LogAddExp => "logsumexp",
            Self::Max => "max",
            Self::Min => "min",
            Self::Mod => "mod",
            Self::Below => "<",
            Self::AtMost => "<=",
            Self::Equal => "=",
        }
    }

    /// Whether it has no kink and no jump inside its domain.
    pub fn is_smooth(self) -> bool {
        matches!(self, Self::Product | Self::Quotient | Self::Power | Self::Atan2 | Self::LogAddExp)
    }

    #[inline(always)]
    pub fn value(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Product => a * b,
            Self::Quotient => a / b,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Power => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::LogAddExp => a.max(b) + (-(a - b).abs()).exp().ln_1p(),
            Self::Max => a.max(b),
            Self::Min => a.min(b),
            Self::Mod => a % b,
            Self::Below => f64::from(a < b),
            Self::AtMost => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
        }
    }

    /// The derivatives at `(a, b)`, given the `value` there. A tie in `max` or `min` goes to `a`.
    #[inline(always)]
    pub fn derivatives(self, a: f64, b: f64, value: f64) -> Partials {
        let (first, second) = match self {
            Self::Product => ([b, a], [0.0, 1.0, 0.0]),
            Self::Quotient => {
                let inverse = 1.0 / b;
                ([inverse, -value * inverse], [0.0, -inverse * inverse, 2.0 * value * inverse * inverse])
            }
            Self::Power => {
                let (lowered, twice) = (a.powf(b - 1.0), if b == 1.0 { 0.0 } else { b * (b - 1.0) * a.powf(b - 2.0) });
                // 0^b is constant in a positive b, though the logarithm of 0 is not finite.
                let log = if a == 0.0 && b > 0.0 { 0.0 } else { a.ln() };
                ([b * lowered, value * log], [twice, lowered * (1.0 + b * log), value * log * log])
            }
            Self::Atan2 => {
                let (along_a, along_b) = (b / (a * a + b * b), -a / (a * a + b * b));
                let mixed = 2.0 * along_a * along_b;
                ([along_a, along_b], [mixed, along_b * along_b - along_a * along_a, -mixed])
            }
            Self::LogAddExp => {
                let (share_a, share_b) = ((a - value).exp(), (b - value).exp());
                ([share_a, share_b], [share_a * share_b, -share_a * share_b, share_a * share_b])
            }
            Self::Max | Self::Min => (if value == a { [1.0, 0.0] } else { [0.0, 1.0] }, [0.0; 3]),
            Self::Mod => ([1.0, -(a / b).trunc()], [0.0; 3]),
            Self::Below | Self::AtMost | Self::Equal => ([0.0; 2], [0.0; 3]),
        };
        Partials { first, second }
    }

    /// Which of the second derivatives can differ from zero.
    pub fn curved(self) -> [bool; 3] {
        match self {
            Self::Product => [false, true, false],
            Self::Quotient => [false, true, true],
            _ => [self.is_smooth(); 3],
        }
    }
}
