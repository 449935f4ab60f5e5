//! The ways to look into a solve.

use std::path::PathBuf;

use clap::Args;

use super::chart::Destination;
use super::history::History;
use super::progress::{Follower, IterationTable, Trace};
use crate::instance::Instance;
use crate::solver::{Options, Outcome, Prepared, WarmStart};
use crate::source::Result;

#[derive(Args, Clone)]
#[command(next_help_heading = "Output")]
pub(crate) struct Views {
    /// Print a table of the iterations to standard error
    #[arg(long, short)]
    pub verbose: bool,
    /// Write the objective and the residuals of every iteration
    #[arg(long, value_name = "FILE.csv")]
    pub trace: Option<PathBuf>,
    /// Draw the convergence, and for two variables the path; without a file, in the terminal
    #[arg(long, value_name = "FILE.svg", num_args = 0..=1, default_missing_value = "-")]
    pub plot: Option<Destination>,
}

impl Views {
    pub fn solve(
        &self,
        prepared: &mut Prepared,
        instance: &Instance,
        options: &Options,
        warm: Option<&WarmStart>,
        is_json: bool,
    ) -> Result<Outcome> {
        self.plot.iter().try_for_each(Destination::check)?;
        let mut follower = Follower {
            table: self.verbose.then(IterationTable::default),
            trace: self.trace.as_deref().map(Trace::create).transpose()?,
            history: self.plot.is_some().then(|| History::new(instance)),
        };
        let outcome = follower.solve(prepared, instance, options, warm)?;
        if let (Some(plot), Some(history)) = (&self.plot, &follower.history) {
            plot.draw(&history.charts(instance), is_json)?;
        }
        Ok(outcome)
    }
}
