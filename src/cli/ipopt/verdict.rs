//! How a solve ended, in Ipopt's codes and words.

/// The value is the result code.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Optimal = 0,
    Acceptable = 1,
    Infeasible = 200,
    Diverging = 300,
    Iterations = 400,
    ProcessorTime = 401,
    WallTime = 402,
    Stopped = 403,
    Stalled = 500,
    Undefined = 550,
}

impl Verdict {
    /// Clients search for these words.
    pub fn message(self) -> &'static str {
        match self {
            Self::Optimal => "Optimal Solution Found",
            Self::Acceptable => "Solved To Acceptable Level.",
            Self::Infeasible => "Converged to a locally infeasible point. Problem may be infeasible.",
            Self::Diverging => "Iterates diverging; problem might be unbounded.",
            Self::Iterations => "Maximum Number of Iterations Exceeded.",
            Self::ProcessorTime => "Maximum CPU Time Exceeded.",
            Self::WallTime => "Maximum Wallclock Time Exceeded.",
            Self::Stopped => "User requested stop.",
            Self::Stalled => "Search Direction becomes Too Small.",
            Self::Undefined => "Invalid number in NLP function or derivative detected.",
        }
    }
}
