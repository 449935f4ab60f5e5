//! `proxal experiments`: the paper's numerical section, and two figures more.

mod figures;
mod smoothing;
mod trials;

use std::path::PathBuf;

use clap::Args;

use crate::cli::chart::{Chart, Destination};
use crate::cli::flags::whole;
use crate::cli::text::{Table, counted, duration, residual};
use crate::cli::{Exit, output};
use crate::solver::Options;
use crate::source::{Error, Result};
use trials::{Contender, Medians, Plan};

/// The table has the counts at this gap too, which all methods reach without any addition to them.
const COARSE_GAP: f64 = 1e-3;
const FIGURES: [&str; 4] = ["paper-beta.svg", "paper-baselines.svg", "paper-rate.svg", "paper-smoothing.svg"];

const EXAMPLES: &str = "\
Examples:
  proxal experiments --out figures                  all of it, which takes a few minutes
  proxal experiments --out figures --sizes 30 --trials 3 --tol 1e-3

Trial K of size N is `examples/ball_qp.mod --set n=N --seed K`, with m = 20, or half of N if that is less.";

/// Repeat the experiments of the paper, and draw its figures
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Arguments {
    /// The folder for the figures
    #[arg(long, value_name = "FOLDER")]
    out: PathBuf,
    /// The numbers of variables
    #[arg(long, value_name = "N,N", value_delimiter = ',', default_value = "50,100,200", value_parser = clap::value_parser!(u16).range(2..=2000))]
    sizes: Vec<u16>,
    /// The random problems of each size
    #[arg(long, value_name = "N", default_value = "20", value_parser = clap::value_parser!(u16).range(1..))]
    trials: u16,
    /// The stationary gap to reach; 1e-6 takes more than twice as long
    #[arg(long, value_name = "X", default_value = "1e-4", allow_hyphen_values = true)]
    tol: f64,
    /// Use at most this many threads [default: all cores]
    #[arg(long, value_name = "N", value_parser = whole::<usize>, allow_negative_numbers = true)]
    threads: Option<usize>,
}

pub(in crate::cli) fn run(arguments: &Arguments) -> Result<Exit> {
    let Arguments { out, sizes, trials, tol, threads } = arguments;
    Options { tolerance: *tol, threads: *threads, ..Options::default() }.validate()?;
    std::fs::create_dir_all(out).map_err(|error| Error::new(format!("cannot create {}: {error}", out.display())))?;
    let destinations = FIGURES.map(|name| Destination::File(out.join(name)));
    destinations.iter().try_for_each(Destination::check)?;

    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).min(usize::from(*trials))).build();
    let pool = pool.map_err(|error| Error::new(format!("cannot start the threads: {error}")))?;
    let plan = Plan::new(*trials, *tol, COARSE_GAP);
    let mut all = Vec::new();
    for &size in sizes {
        let medians = pool.install(|| plan.run(size))?;
        output::print(&format!("n = {size}, medians of {}\n{}\n", counted(*trials, "trial"), table(&medians, *tol)))?;
        all.push(medians);
    }
    let panels: [Vec<Chart>; 4] = [
        all.iter().map(figures::betas).collect(),
        all.iter().map(figures::baselines).collect(),
        vec![figures::rate(&all)],
        smoothing::panels()?,
    ];
    destinations.iter().zip(&panels).try_for_each(|(destination, panels)| destination.draw(panels, false))?;
    output::print(&format!("Wrote {} in {}\n", FIGURES.join(", "), out.display())).map(|()| Exit::Done)
}

fn table(medians: &Medians, tolerance: f64) -> String {
    let [coarse, fine] =
        [COARSE_GAP, tolerance].map(|gap| format!("gradients to {}", residual(gap).replace(".0e", "e")));
    let mut table = Table::new("<>>>>>>", &["method", &coarse, &fine, "iterations", "Hessians", "time", "reached"]);
    for contender in Contender::ALL {
        let (summary, count) = (medians.of(contender), |count: f64| format!("{count:.0}"));
        let (coarse, fine) = (summary.at(COARSE_GAP).filter(|_| tolerance < COARSE_GAP), summary.at(tolerance));
        table.push([
            contender.to_string(),
            coarse.map_or_else(String::new, |passage| count(passage.gradients)),
            fine.map_or_else(|| "-".to_owned(), |passage| count(passage.gradients)),
            fine.map_or_else(|| "-".to_owned(), |passage| count(passage.iterations)),
            if summary.hessians > 0.0 { count(summary.hessians) } else { String::new() },
            fine.map_or_else(|| "-".to_owned(), |passage| duration(passage.seconds)),
            summary.reached.to_string(),
        ]);
    }
    table.render()
}
