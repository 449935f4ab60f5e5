//! Following a running solve: a live line, an iteration table, a trace file and a history for plots.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::history::{History, Sample};
use super::interrupt::{self, Repeat};
use super::output;
use super::text::residual;
use crate::formats::OutputFile;
use crate::graph::number;
use crate::instance::Instance;
use crate::monitor::{Observer, Progress, Residuals, Watch};
use crate::solver::{Options, Outcome, Prepared, WarmStart};
use crate::source::Result;

/// A solve shorter than this shows no live line.
const QUIET_SECONDS: f64 = 1.0;
const REFRESH: Duration = Duration::from_millis(100);

/// What to show and keep of a solve. The default is the live line alone, on a terminal.
#[derive(Default)]
pub(crate) struct Follower {
    pub table: Option<IterationTable>,
    pub trace: Option<Trace>,
    pub history: Option<History>,
}

impl Follower {
    /// Solves until the solver stops or Ctrl-C is pressed.
    pub fn solve(
        &mut self,
        prepared: &mut Prepared,
        instance: &Instance,
        options: &Options,
        warm: Option<&WarmStart>,
    ) -> Result<Outcome> {
        let mut live = (self.table.is_none() && output::is_interactive(&io::stderr())).then(LiveLine::default);
        // An observer costs the solver its residuals at every step.
        let wants_every_step = self.table.is_some() || self.trace.is_some() || self.history.is_some();
        let is_observed = live.is_some() || wants_every_step;
        let mut observe = |progress: &Progress<'_>| {
            live.iter_mut().for_each(|live| live.show(progress));
            self.table.iter_mut().for_each(|table| table.show(progress.into()));
            self.trace.iter_mut().for_each(|trace| trace.write(progress));
            self.history.iter_mut().for_each(|history| history.record(progress));
            ControlFlow::Continue(())
        };
        let observer = is_observed.then_some::<Observer<'_>>(&mut observe);
        let watch = Watch { observer, interrupt: Some(interrupt::catch(Repeat::Exits)) };
        let outcome =
            prepared.solve(instance, &Options { is_sampled: !wants_every_step, ..options.clone() }, warm, watch)?;
        self.table.iter_mut().for_each(IterationTable::finish);
        self.trace.take().map_or(Ok(()), Trace::finish)?;
        Ok(outcome)
    }
}

#[derive(Default)]
struct LiveLine {
    spinner: Option<ProgressBar>,
    shown_at: f64,
}

impl LiveLine {
    fn show(&mut self, progress: &Progress<'_>) {
        if progress.seconds < QUIET_SECONDS.max(self.shown_at + REFRESH.as_secs_f64()) {
            return;
        }
        self.shown_at = progress.seconds;
        let spinner = self.spinner.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}");
            let spinner =
                ProgressBar::new_spinner().with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
            let spinner = spinner.with_elapsed(Duration::from_secs_f64(progress.seconds));
            spinner.enable_steady_tick(REFRESH);
            spinner
        });
        spinner.set_message(format!(
            "step {}  objective {}  stationarity {}  feasibility {}",
            progress.iteration,
            number(progress.objective, 7),
            residual(progress.residuals.stationarity),
            residual(progress.residuals.feasibility),
        ));
    }
}

impl Drop for LiveLine {
    fn drop(&mut self) {
        self.spinner.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// The table of `--verbose`, on standard error.
#[derive(Default)]
pub(crate) struct IterationTable {
    has_heading: bool,
    withheld: Option<Sample>,
}

impl IterationTable {
    /// Shows the iterations whose number has at most two significant digits: all up to 100, then 110, 120 and so on.
    fn show(&mut self, sample: Sample) {
        let stride = 10u64.pow(sample.iteration.max(10).ilog10() - 1);
        self.withheld = Some(sample);
        if sample.iteration.is_multiple_of(stride) {
            self.write_withheld();
        }
    }

    fn write_withheld(&mut self) {
        let Some(Sample { iteration, gradients, seconds, objective, residuals }) = self.withheld.take() else {
            return;
        };
        if !std::mem::replace(&mut self.has_heading, true) {
            output::print_aside(
                "iteration          objective  stationarity  feasibility  complementarity  gradients  seconds\n",
            );
        }
        output::print_aside(&format!(
            "{iteration:>9} {:>18} {:>13} {:>12} {:>16} {gradients:>10} {seconds:>8.3}\n",
            number(objective, 10),
            residual(residuals.stationarity),
            residual(residuals.feasibility),
            residual(residuals.complementarity),
        ));
    }

    fn finish(&mut self) {
        self.write_withheld();
        output::print_aside(if std::mem::take(&mut self.has_heading) { "\n" } else { "" });
    }
}

/// The CSV file of `--trace`, with a line for every iterate.
pub(crate) struct Trace {
    file: OutputFile,
    /// The first failure, which is reported after the solve.
    written: io::Result<()>,
}

impl Trace {
    pub fn create(path: &Path) -> Result<Self> {
        let mut file = OutputFile::create(path)?;
        let written =
            writeln!(file, "iteration,gradients,seconds,objective,stationarity,feasibility,complementarity,gap");
        Ok(Self { file, written })
    }

    fn write(&mut self, progress: &Progress<'_>) {
        let Progress { iteration, gradients, seconds, objective, gap, .. } = progress;
        let Residuals { stationarity, feasibility, complementarity } = progress.residuals;
        if self.written.is_ok() {
            self.written = writeln!(
                self.file,
                "{iteration},{gradients},{seconds:.6},{objective:?},{stationarity:?},{feasibility:?},{complementarity:?},{gap:?}"
            );
        }
    }

    fn finish(self) -> Result<()> {
        self.file.finish_with(|_| self.written)
    }
}
