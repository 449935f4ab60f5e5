//! Rounding in decimal, as the AMPL Solver Library does it: by the exact value of the double, with ties to even.

use std::io::Write;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shortening {
    /// To so many decimal places.
    Round,
    Trunc,
    /// To so many significant digits.
    Precision,
}

impl Shortening {
    /// No double has digits further than this from the decimal point.
    pub const MOST_DIGITS: i16 = 308;

    pub fn name(self) -> &'static str {
        ["round", "trunc", "precision"][self as usize]
    }

    pub fn apply(self, number: f64, digits: i16) -> f64 {
        let (unit, places) = (10_f64.powi(-i32::from(digits)), usize::from(digits.unsigned_abs()));
        match self {
            Self::Precision if digits <= 0 => number,
            Self::Precision => through_text(format_args!("{number:.*e}", places - 1)),
            Self::Round if digits < 0 => (number / unit).round_ties_even() * unit,
            Self::Round => through_text(format_args!("{number:.places$}")),
            Self::Trunc if digits <= 0 => (number / unit).trunc() * unit,
            // 4.35 has two places already, though its double is a little less.
            Self::Trunc => match Self::Round.apply(number, digits) {
                nearest if nearest.abs() <= number.abs() => nearest,
                beyond => Self::Round.apply(beyond - unit.copysign(number), digits),
            },
        }
    }
}

fn through_text(number: std::fmt::Arguments<'_>) -> f64 {
    let mut text = std::io::Cursor::new([0; 3 * Shortening::MOST_DIGITS as usize]);
    let length = text.write_fmt(number).map_or(0, |()| text.position() as usize);
    fast_float2::parse(&text.get_ref()[..length]).unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::Shortening::{Precision, Round, Trunc};

    #[test]
    fn ties_go_to_even_and_only_exact_ties_count() {
        let rounded =
            [(2.5, 0), (3.5, 0), (0.125, 2), (2.675, 2), (25.0, -1)].map(|(x, places)| Round.apply(x, places));
        assert_eq!(rounded, [2.0, 4.0, 0.12, 2.67, 20.0]);
        let cut = [(4.35, 2), (-4.359, 2), (0.999, 1), (199.0, -2)].map(|(x, places)| Trunc.apply(x, places));
        assert_eq!(cut, [4.35, -4.35, 0.9, 100.0]);
        assert_eq!([Precision.apply(1250.0, 2), Precision.apply(0.012351, 3)], [1200.0, 0.0124]);
    }
}
