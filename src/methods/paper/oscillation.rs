//! Telling iterates that go round and round from ones that are merely slow.

/// The iterations of the first window. Each later one is as long as all before it, so any period fits in the end.
const FIRST_WINDOW: u64 = 1024;
/// The path is sampled once in this many iterations: a prime, so that a short period does not hide between samples.
const STRIDE: u64 = 7;
/// A path this many times longer than the distance between its ends has turned back several times.
const WINDING: f64 = 10.0;
/// A damped oscillation is left alone if its peak falls to this share from one window to the next.
const DAMPED: f64 = 0.9;

pub(super) struct Oscillation {
    iterations: u64,
    window_end: u64,
    /// Where the window began, the last point sampled, and the length of the path between them.
    first: Vec<f64>,
    last: Vec<f64>,
    travelled: f64,
    /// The largest gap in this window and in the one before.
    peak: f64,
    previous_peak: f64,
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum()
}

impl Oscillation {
    pub fn new(start: &[f64]) -> Self {
        let (first, last) = (start.to_vec(), start.to_vec());
        Self {
            iterations: 0,
            window_end: FIRST_WINDOW,
            first,
            last,
            travelled: 0.0,
            peak: 0.0,
            previous_peak: f64::INFINITY,
        }
    }

    /// Takes the next point with its gap, and tells whether it ends a window of undamped oscillation.
    pub fn is_found(&mut self, point: &[f64], gap: f64) -> bool {
        (self.iterations, self.peak) = (self.iterations + 1, self.peak.max(gap));
        if self.iterations.is_multiple_of(STRIDE) {
            self.travelled += distance(&self.last, point);
            self.last.copy_from_slice(point);
        }
        if self.iterations < self.window_end {
            return false;
        }
        let is_found =
            self.peak > DAMPED * self.previous_peak && self.travelled > WINDING * distance(&self.first, &self.last);
        self.first.copy_from_slice(&self.last);
        (self.window_end, self.travelled, self.previous_peak, self.peak) = (2 * self.window_end, 0.0, self.peak, 0.0);
        is_found
    }
}
