//! The figures of the random problems. A curve is the median over the trials of the least gap so far.

use super::trials::{Contender, Medians, Passage};
use crate::cli::chart::{Axis, Chart, Position, Scale, Stroke};

/// The passages from the start's own gap on. All larger gaps are passed before the first step.
fn curve(medians: &Medians, contender: Contender, place: fn(&Passage) -> Position) -> Vec<Position> {
    let passages = &medians.of(contender).passages;
    let before_start = passages.iter().take_while(|passage| passage.iterations == 0.0).count();
    passages[before_start.saturating_sub(1)..].iter().map(place).collect()
}

fn panel(medians: &Medians, x: Axis, contenders: &[Contender], place: fn(&Passage) -> Position) -> Chart {
    let mut chart = Chart::new(format!("n = {}", medians.size), x, Axis::new("stationary gap", Scale::Log));
    contenders
        .iter()
        .for_each(|&contender| chart.add(contender.to_string(), Stroke::Line, curve(medians, contender, place)));
    chart
}

/// A panel of the paper's first figure.
pub(super) fn betas(medians: &Medians) -> Chart {
    panel(medians, Axis::new("iterations", Scale::Count), &Contender::BETAS, |passage| {
        (passage.iterations, passage.gap)
    })
}

/// A panel of its second. It counts gradients, since one iteration of QP-AIPP takes hundreds of them.
pub(super) fn baselines(medians: &Medians) -> Chart {
    use Contender::{Auto, PproxPda, QpAipp, ScaledPproxPda};
    let contenders = [Contender::OF_THE_PAPER, PproxPda, QpAipp, ScaledPproxPda, Auto];
    panel(medians, Axis::new("gradients", Scale::Log), &contenders, |passage| (passage.gradients, passage.gap))
}

/// The iterations to an epsilon-stationary point, beside the slope of the theorem's bound.
pub(super) fn rate(all: &[Medians]) -> Chart {
    /// The slope is drawn over this factor of epsilon, in which it already rises by its square.
    const SPAN_OF_SLOPE: f64 = 100.0;
    let mut chart = Chart::new(
        Contender::OF_THE_PAPER.to_string(),
        Axis::new("epsilon", Scale::Log),
        Axis::new("iterations", Scale::Log),
    );
    for medians in all {
        let points = curve(medians, Contender::OF_THE_PAPER, |passage| (passage.gap, passage.iterations));
        chart.add(
            format!("n = {}", medians.size),
            Stroke::Line,
            points.into_iter().filter(|&(_, iterations)| iterations >= 1.0),
        );
    }
    // The bound's constant is unknown, so the line is the lowest of its slope that no measurement exceeds.
    let points = chart.series.iter().flat_map(|series| series.points.iter().copied());
    let constant = |&(epsilon, iterations): &Position| iterations * epsilon * epsilon;
    if let Some((epsilon, iterations)) = points.max_by(|a, b| constant(a).total_cmp(&constant(b))) {
        let end = (epsilon / SPAN_OF_SLOPE, iterations * SPAN_OF_SLOPE * SPAN_OF_SLOPE);
        chart.add("slope of 1 / epsilon^2", Stroke::Boundary, [(epsilon, iterations), end]);
    }
    chart
}
