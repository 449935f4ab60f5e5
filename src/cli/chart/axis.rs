//! Where a value lies along an axis, and which values get a label.

use crate::graph::number;

/// About how many labels an axis gets.
const TICKS: f64 = 6.0;
/// Values this close together, relative to their size, differ only by rounding.
const NARROWEST: f64 = 1e-12;
/// The difference of two values up to this size cannot overflow.
const LARGEST: f64 = 1e300;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    Linear,
    /// Linear, with labels at whole numbers only.
    Count,
    Log,
}

pub(crate) struct Axis {
    pub label: String,
    pub scale: Scale,
    /// The two ends. Without them, the axis fits the data.
    pub limits: Option<(f64, f64)>,
    /// If there are any, they label 0, 1, 2 and so on.
    pub names: Vec<String>,
}

impl Axis {
    pub fn new(label: impl Into<String>, scale: Scale) -> Self {
        Self { label: label.into(), scale, limits: None, names: Vec::new() }
    }

    pub(super) fn ticks(&self, ruler: Ruler) -> Vec<(f64, String)> {
        const LONGEST: usize = 12;
        if self.names.is_empty() {
            return ruler.ticks();
        }
        let shown =
            |name: &String| name.chars().filter(|letter| !letter.is_control()).take(LONGEST).collect::<String>();
        let widest = self.names.iter().map(|name| name.len().min(LONGEST)).max().unwrap_or(1);
        let every = self.names.len().div_ceil((4 * LONGEST / (widest + 1)).min(10));
        self.names
            .iter()
            .enumerate()
            .step_by(every)
            .map(|(at, name)| (ruler.fraction(at as f64), shown(name)))
            .collect()
    }

    pub(super) fn ruler(&self, values: impl Iterator<Item = f64>) -> Ruler {
        let scale = self.scale;
        let (low, high) = match self.limits {
            Some((low, high)) => (scale.warp(low), scale.warp(high)),
            None => scale.with_margins(values.map(|value| scale.warp(value)).filter(|value| value.is_finite())),
        };
        Ruler { scale, low, high }
    }
}

impl Scale {
    fn warp(self, value: f64) -> f64 {
        match self {
            Self::Log => value.log10(),
            _ if value.is_finite() => value.clamp(-LARGEST, LARGEST),
            _ => f64::NAN,
        }
    }

    fn with_margins(self, warped: impl Iterator<Item = f64>) -> (f64, f64) {
        let widen = |(low, high): (f64, f64), (value, _)| (low.min(value), high.max(value));
        let (low, high) = warped.map(|value| (value, value)).reduce(widen).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let margin = match self {
            Self::Log => return (low.floor(), high.ceil().max(low.floor() + 1.0)),
            Self::Count => return (low, high.max(low + 1.0)),
            Self::Linear if high - low > (NARROWEST * size).max(1.0 / LARGEST) => 0.04 * (high - low),
            Self::Linear => 0.1 * size.max(1.0),
        };
        (low - margin, high + margin)
    }
}

/// An axis with its ends settled. On a log scale they are exponents.
#[derive(Clone, Copy)]
pub(super) struct Ruler {
    scale: Scale,
    low: f64,
    high: f64,
}

impl Ruler {
    /// How far along the axis a value lies, from 0 to 1, or NaN if it cannot be drawn.
    pub fn fraction(&self, value: f64) -> f64 {
        ((self.scale.warp(value) - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    /// Round values with their fractions, ascending.
    fn ticks(&self) -> Vec<(f64, String)> {
        let rough = (self.high - self.low) / TICKS;
        let unit = 10f64.powf(rough.log10().floor());
        let round = [1.0, 2.0, 5.0].into_iter().find(|factor| 1.4 * factor * unit >= rough).unwrap_or(10.0) * unit;
        let step = if self.scale == Scale::Linear { round } else { round.max(1.0) };
        let first = (self.low / step).ceil();
        let values = (0..=2 * TICKS as usize).map(|count| (first + count as f64) * step);
        let tick = |value: f64| ((value - self.low) / (self.high - self.low), self.label(value));
        values.take_while(|&value| value <= self.high).map(tick).collect()
    }

    fn label(&self, warped: f64) -> String {
        match self.scale {
            Scale::Log if (-2.0..=3.0).contains(&warped) => number(10f64.powf(warped), 1),
            Scale::Log => format!("1e{warped}"),
            _ if warped.abs() >= 1e7 && self.high - self.low > 1e-3 * warped.abs() => number(warped, 6),
            _ => number(warped, 14),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale, values: &[f64]) -> Vec<String> {
        Axis::new("", scale).ruler(values.iter().copied()).ticks().into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn labels_are_round_and_cover_the_data() {
        assert_eq!(labels(Scale::Log, &[3e-7, 0.0, 20.0]), ["1e-6", "1e-4", "0.01", "1", "100"]);
        assert_eq!(labels(Scale::Count, &[0.0, 3.0]), ["0", "1", "2", "3"]);
        assert_eq!(labels(Scale::Linear, &[0.1, 0.4]), ["0.1", "0.15", "0.2", "0.25", "0.3", "0.35", "0.4"]);
    }

    #[test]
    fn any_data_gets_an_axis_with_labels() {
        let awkward: [&[f64]; 6] = [&[], &[f64::NAN], &[0.0], &[5.0, 5.0], &[-f64::MAX, f64::MAX], &[1e-320, 2e-320]];
        for (values, scale) in awkward.iter().flat_map(|values| [(values, Scale::Linear), (values, Scale::Log)]) {
            assert!((2..=13).contains(&labels(scale, values).len()), "{values:?}");
        }
    }
}
