//! `proxal race`: proxal against other solvers, on equal terms.
//!
//! Every solver, proxal too, runs as a process on the same `.nl` file, and its answer gets the same check.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::cli::chart::{Axis, Chart, Destination, Scale, Stroke};
use crate::cli::external::Program;
use crate::cli::flags::whole;
use crate::cli::input::read_quietly;
use crate::cli::text::{Table, counted, duration};
use crate::cli::{Exit, output};
use crate::graph::number;
use crate::model::{LoadOptions, Source};
use crate::solver::{Options, Outcome, Status};
use crate::source::{Error, Result};

/// Each with the value of its param `n`.
const MODELS: [(&str, f64, &str); 7] = [
    ("grid", 900.0, include_str!("../../../benches/models/grid.mod")),
    ("rocket", 4000.0, include_str!("../../../benches/models/rocket.mod")),
    ("collocation", 3000.0, include_str!("../../../benches/models/collocation.mod")),
    ("mesh", 10000.0, include_str!("../../../benches/models/mesh.mod")),
    ("bisection", 2000.0, include_str!("../../../benches/models/bisection.mod")),
    ("portfolio", 500.0, include_str!("../../../benches/models/portfolio.mod")),
    ("ball_qp", 500.0, include_str!("../../../benches/models/ball_qp.mod")),
];
/// Each model makes sense from this size on.
const LEAST_N: f64 = 30.0;

const EXAMPLES: &str = "\
Examples:
  proxal race --solver ipopt --plot profile.svg     on the models that proxal carries
  proxal race --solver ipopt --scale 3              on larger ones
  proxal race --solver ipopt,knitro a.nl b.mod      on your own";

/// Time proxal against other solvers that speak the AMPL protocol
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Arguments {
    /// Models that hold their own data, or .nl files [default: seven that proxal carries]
    models: Vec<PathBuf>,
    /// The other solvers
    #[arg(long = "solver", value_name = "PROGRAM,...", value_delimiter = ',', required = true)]
    rivals: Vec<Program>,
    /// Multiply the size of the models that proxal carries by this
    #[arg(long, value_name = "X", default_value = "1", conflicts_with = "models", allow_negative_numbers = true)]
    scale: f64,
    /// The most time for each solve
    #[arg(long, value_name = "SECONDS", default_value = "60", allow_negative_numbers = true)]
    time_limit: f64,
    /// The threads that proxal may use
    #[arg(long, value_name = "N", default_value = "1", value_parser = whole::<usize>, allow_negative_numbers = true)]
    threads: usize,
    /// Draw the performance profile; without a file, in the terminal
    #[arg(long, value_name = "FILE.svg", num_args = 0..=1, default_missing_value = "-")]
    plot: Option<Destination>,
}

pub(in crate::cli) fn run(arguments: &Arguments, own_path: &Path) -> Result<Exit> {
    let Arguments { models, rivals, scale, time_limit, threads, plot } = arguments;
    let options = Options { time_limit: Some(*time_limit), threads: Some(*threads), ..Options::default() };
    options.validate()?;
    if !scale.is_normal() || *scale < 0.0 {
        return Err(Error::new("--scale takes a positive number"));
    }
    plot.iter().try_for_each(Destination::check)?;
    let solvers = [&[Program::proxal(own_path, *threads)], &rivals[..]].concat();
    let own = MODELS.iter().filter(|_| models.is_empty());
    let own = own
        .map(|&(name, n, text)| (name.to_owned(), Source::Text { name, text }, Some((n * scale).round().max(LEAST_N))));
    let mut table = Table::new("<>><<>>", &["model", "variables", "rows", "solver", "status", "objective", "time"]);
    // By solver and model. A solve that did not succeed took for ever.
    let mut times = vec![Vec::new(); solvers.len()];
    for (name, source, n) in own.chain(models.iter().map(|path| (path.display().to_string(), Source::File(path), None)))
    {
        let instance = read_quietly(
            source,
            LoadOptions { set: Vec::from_iter(n.map(|n| ("n".to_owned(), n))), ..LoadOptions::default() },
        )?;
        let mut heading = [name, instance.program.variables.len().to_string(), instance.program.rows.len().to_string()];
        for (solver, times) in solvers.iter().zip(&mut times) {
            let (Outcome { status, solution, .. }, seconds) = solver.solve_timed(&instance, &options, false)?;
            let found = [solver.name.clone(), status.to_string(), number(solution.objective, 7), duration(seconds)];
            table.push(std::mem::take(&mut heading).into_iter().chain(found));
            if status == Status::Interrupted {
                return output::print(&table.render()).map(|()| Exit::Unsuccessful);
            }
            times.push(if status.is_success() { seconds } else { f64::INFINITY });
        }
    }
    let verdicts = rivals.iter().zip(&times[1..]).map(|(rival, theirs)| verdict(&rival.name, &times[0], theirs));
    output::print(&format!("{}\n{}", table.render(), String::from_iter(verdicts)))?;
    plot.iter().try_for_each(|plot| plot.draw(&[profile(&solvers, &times)], false)).map(|()| Exit::Done)
}

fn verdict(rival: &str, ours: &[f64], theirs: &[f64]) -> String {
    let [we, they] = [ours, theirs].map(|times| times.iter().filter(|time| time.is_finite()).count());
    let solved = format!("Of {}, proxal solved {we} and {rival} {they}.", counted(ours.len(), "model"));
    let ratios =
        Vec::from_iter(theirs.iter().zip(ours).map(|(their, our)| their / our).filter(|ratio| ratio.is_normal()));
    let Some(least) = ratios.iter().copied().reduce(f64::min) else { return solved + "\n" };
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    let [mean, least] = [mean, least].map(|ratio| number(ratio, 2));
    format!(
        "{solved}\nWhere both did, proxal was {mean} times as fast in the geometric mean, and {least} times at the least.\n"
    )
}

/// Dolan and More's profile: the share of the models that each solver solves within a factor of the best time.
fn profile(solvers: &[Program], times: &[Vec<f64>]) -> Chart {
    let count = times[0].len();
    let best = Vec::from_iter((0..count).map(|model| times.iter().map(|own| own[model]).fold(f64::INFINITY, f64::min)));
    let factors = |own: &Vec<f64>| {
        let mut factors =
            Vec::from_iter(own.iter().zip(&best).map(|(time, best)| time / best).filter(|factor| factor.is_finite()));
        factors.sort_by(f64::total_cmp);
        factors
    };
    let widest = 1.5 * times.iter().flat_map(factors).fold(10.0, f64::max);
    let x = Axis { limits: Some((1.0, widest)), ..Axis::new("time over the best time", Scale::Log) };
    let y = Axis { limits: Some((0.0, 1.02)), ..Axis::new("share of the models solved", Scale::Linear) };
    let mut chart = Chart::new("Performance profile", x, y);
    for (solver, factors) in solvers.iter().zip(times.iter().map(factors)) {
        let share = |solved: usize| solved as f64 / count as f64;
        let steps = factors.iter().enumerate().flat_map(|(at, &factor)| [(factor, share(at)), (factor, share(at + 1))]);
        chart.add(
            &solver.name,
            Stroke::Line,
            [(1.0, 0.0)].into_iter().chain(steps).chain([(widest, share(factors.len()))]),
        );
    }
    chart
}

#[test]
fn only_models_that_both_solve_count_for_speed() {
    let never = f64::INFINITY;
    let text = verdict("other", &[1.0, 2.0, never, 1.0, never], &[8.0, 1.0, 1.0, never, never]);
    assert!(
        text.contains("solved 3 and other 3") && text.contains("was 2 times") && text.contains("0.5 times at"),
        "{text}"
    );
}

#[test]
fn a_scale_of_one_is_each_models_own_size() {
    assert!(MODELS.iter().all(|(_, n, text)| text.contains(&format!("param n default {n};"))));
}
