//! The log, with the lines that Ipopt's clients parse. What has no meaning here is a dash.

use std::io::Write;
use std::path::Path;

use super::IPOPT;
use super::measures::Measures;
use super::options::Options;
use super::verdict::Verdict;
use crate::cli::ampl::NAME_AND_VERSION;
use crate::cli::output;
use crate::formats::OutputFile;
use crate::instance::Program;
use crate::monitor::Residuals;
use crate::solver::Outcome;
use crate::source::Result;

/// The least `print_level` for the summary, and for the table of steps, which is also the default.
const SUMMARY: f64 = 3.0;
const STEPS: f64 = 5.0;
const HEADING: &str = "iter    objective    inf_pr   inf_du lg(mu)  ||d||  lg(rg) alpha_du alpha_pr  ls\n";

pub(super) struct Log {
    screen_level: f64,
    file: Option<(OutputFile, f64)>,
    /// The table has one row for each step, so a row waits until the next step has been seen.
    next_row: u64,
    waiting: Option<(f64, Residuals)>,
}

/// As C writes it, with a sign and two digits in the exponent.
fn scientific(value: f64, digits: usize) -> String {
    let text = format!("{:.digits$e}", if value.is_finite() { value + 0.0 } else { f64::MAX.copysign(value) });
    let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
    format!("{mantissa}e{:+03}", exponent.parse::<i32>().unwrap_or(0))
}

/// Clients take every line that begins with a digit for a row of the table.
fn remarks(text: &str) -> String {
    text.lines().filter(|line| !line.is_empty()).map(|line| format!("proxal: {line}\n")).collect()
}

impl Log {
    pub fn begin(options: &Options, echoes: bool, program: &Program, warnings: &[String]) -> Result<Self> {
        let level = options.number("print_level").unwrap_or(STEPS);
        let path = options.text("output_file").filter(|name| !name.is_empty()).map(Path::new);
        let mut file = path.map(OutputFile::create).transpose()?;
        if let (Some(file), Some(Ok(old))) =
            (&mut file, path.filter(|_| options.is_yes("file_append")).map(std::fs::read))
        {
            _ = file.write_all(&old);
        }
        let file = file.map(|file| (file, options.number("file_print_level").unwrap_or(STEPS)));
        let screen_level = if options.is_yes("suppress_all_output") { 0.0 } else { level };
        let mut log = Self { screen_level, file, next_row: 0, waiting: None };
        let equalities = program.rows.iter().filter(|row| row.is_equality()).count();
        let inequalities = program.rows.len() - equalities;
        log.say(1.0, if echoes { &options.echo } else { "" });
        log.say(1.0, &remarks(&String::from_iter(warnings.iter().map(|warning| format!("warning: {warning}\n")))));
        log.say(
            SUMMARY,
            &format!(
                "This is {NAME_AND_VERSION} in the place of {IPOPT}, running with linear solver of its own.\n\n\
             Total number of variables............................: {:8}\n\
             Total number of equality constraints.................: {equalities:8}\n\
             Total number of inequality constraints...............: {inequalities:8}\n\n",
                program.variables.len()
            ),
        );
        log.say(STEPS, HEADING);
        Ok(log)
    }

    /// A stream that fails must not end the solve. The file's failure shows when it is closed.
    fn say(&mut self, level: f64, text: &str) {
        if self.screen_level >= level {
            _ = output::print(text);
        }
        self.file.iter_mut().filter(|(_, own)| *own >= level).for_each(|(file, _)| _ = file.write_all(text.as_bytes()));
    }

    pub fn shows_steps(&self) -> bool {
        self.screen_level >= STEPS || self.file.as_ref().is_some_and(|(_, level)| *level >= STEPS)
    }

    pub fn step(&mut self, number: u64, objective: f64, residuals: Residuals) {
        self.write_rows_before(number);
        self.waiting = Some((objective, residuals));
    }

    /// A system that is solved block by block has no point of the whole model between its first step and its last.
    fn write_rows_before(&mut self, number: u64) {
        while self.next_row < number && self.shows_steps() {
            let known = self.waiting.take().map(|(objective, residuals)| {
                [scientific(objective, 7), scientific(residuals.feasibility, 2), scientific(residuals.optimality(), 2)]
            });
            let [objective, primal, dual] = known.unwrap_or_else(|| ["-"; 3].map(str::to_owned));
            let row = format!(
                "{:4} {objective:>14} {primal:>8} {dual:>8}     -        -    -         -        -    -\n",
                self.next_row
            );
            self.say(STEPS, &row);
            self.next_row += 1;
        }
    }

    pub fn end(mut self, outcome: &Outcome, measures: &Measures, verdict: Verdict, explanation: &str) -> Result<()> {
        self.step(outcome.iterations, measures.objective[1], outcome.residuals);
        self.write_rows_before(outcome.iterations + 1);
        let lines = [
            ("Objective", measures.objective),
            ("Dual infeasibility", measures.dual),
            ("Constraint violation", measures.violation),
            ("Complementarity", measures.complementarity),
            ("Overall NLP error", measures.overall),
        ];
        let line = |(title, values): (&str, [f64; 2])| {
            let [scaled, unscaled] = values.map(|value| scientific(value, 16));
            format!("{title:.<24}: {scaled:>24}  {unscaled:>24}\n")
        };
        let (steps, seconds, lines) = (outcome.iterations, outcome.seconds, lines.map(line).concat());
        // Older clients know only the second name of the time.
        self.say(
            SUMMARY,
            &format!(
                "\nNumber of Iterations....: {steps}\n\n{:>43}{:>27}\n{lines}\n\
             Total seconds in IPOPT                               = {seconds:.3}\n\
             Total CPU secs in IPOPT (w/o function evaluations)   = {seconds:10.3}\n\n",
                "(scaled)", "(unscaled)"
            ),
        );
        self.say(1.0, &format!("{}EXIT: {}.\n", remarks(explanation), verdict.message().trim_end_matches('.')));
        self.file.map_or(Ok(()), |(file, _)| file.commit())
    }
}
