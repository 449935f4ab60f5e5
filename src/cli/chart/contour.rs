//! Level curves of a function sampled on a square grid, by marching squares.

use std::collections::BTreeMap;

use super::Position;

/// The side between two neighbouring samples, by their positions in the grid's row-by-row order.
type Edge = (usize, usize);

/// The curves where the samples cross `level`, in units of samples, each ended by a point that is NaN.
pub(super) fn level_curves(samples: &[f64], size: usize, level: f64) -> Vec<Position> {
    let mut neighbours = crossings(samples, size, level);
    let crossing = |(from, to): Edge| {
        let share = (level - samples[from]) / (samples[to] - samples[from]);
        let between = |first: usize, second: usize| first as f64 + share * (second - first) as f64;
        (between(from % size, to % size), between(from / size, to / size))
    };
    // Open curves come first, so that none is begun in its middle.
    let mut starts: Vec<Edge> = neighbours.keys().copied().collect();
    starts.sort_by_key(|edge| neighbours[edge].len());
    let mut points = Vec::new();
    for start in starts {
        let mut curve = vec![start];
        while let Some(next) = curve.last().and_then(|edge| neighbours.get_mut(edge)?.pop()) {
            neighbours.entry(next).or_default().retain(|edge| Some(edge) != curve.last());
            curve.push(next);
        }
        if curve.len() > 1 {
            points.extend(curve.into_iter().map(crossing).chain([(f64::NAN, f64::NAN)]));
        }
    }
    points
}

/// For each edge that a curve crosses, the edges that it crosses next on either side.
fn crossings(samples: &[f64], size: usize, level: f64) -> BTreeMap<Edge, Vec<Edge>> {
    let mut neighbours: BTreeMap<Edge, Vec<Edge>> = BTreeMap::new();
    for corner in (0..size * (size - 1)).filter(|corner| corner % size + 1 < size) {
        let (right, above, opposite) = (corner + 1, corner + size, corner + size + 1);
        if [corner, right, above, opposite].iter().any(|&sample| !samples[sample].is_finite()) {
            continue;
        }
        let sides = [(corner, right), (right, opposite), (above, opposite), (corner, above)];
        let mut crossed = sides.into_iter().filter(|&(from, to)| (samples[from] < level) != (samples[to] < level));
        while let (Some(entry), Some(exit)) = (crossed.next(), crossed.next()) {
            neighbours.entry(entry).or_default().push(exit);
            neighbours.entry(exit).or_default().push(entry);
        }
    }
    neighbours
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cone_gives_one_closed_circle() {
        let distance = |(x, y): Position| (x - 10.0).hypot(y - 9.0);
        let samples: Vec<f64> = (0..400).map(|at| distance((f64::from(at % 20), f64::from(at / 20)))).collect();
        let points = level_curves(&samples, 20, 6.3);
        let (end, circle) = points.split_last().unwrap();
        assert!(end.0.is_nan() && circle.len() > 40 && circle.first() == circle.last());
        assert!(circle.iter().all(|&point| (distance(point) - 6.3).abs() < 0.05));
    }
}
