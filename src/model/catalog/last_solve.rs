//! What scripts can ask about the last solve.

/// What is known of the last solve.
#[derive(Clone, Debug, Default)]
pub struct LastSolve {
    pub code: Option<u32>,
    pub message: String,
    pub seconds: f64,
    pub total_seconds: f64,
    pub count: usize,
}

impl LastSolve {
    /// The multipliers of a solve that failed have often run away, and would spoil the next.
    pub fn has_usable_duals(&self) -> bool {
        matches!(self.result_word(), "?" | "solved" | "solved?" | "limit")
    }

    /// AMPL's `solve_result`.
    pub fn result_word(&self) -> &'static str {
        let words = ["solved", "solved?", "infeasible", "unbounded", "limit", "failure"];
        self.code.map_or("?", |code| words[(code as usize / 100).min(words.len() - 1)])
    }
}
