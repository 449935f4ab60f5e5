//! `--solver PROGRAM`: a solve by any program that speaks the AMPL protocol.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::str::FromStr;
use std::time::{Duration, Instant};

use super::interrupt::{self, Repeat};
use super::output;
use crate::formats::nl::{Export, with_abs_for_extremes};
use crate::instance::Instance;
use crate::monitor::{Deadline, Halt};
use crate::solver::{Foreign, Method, Options, Outcome, Reply, judge_reply};
use crate::source::{Error, Result};

/// A program that has been told to stop gets this long to write its best point.
const GRACE: Duration = Duration::from_secs(3);
const LONGEST_PAUSE: Duration = Duration::from_millis(2);
const LINES_OF_LOG: usize = 8;

#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub name: String,
    /// Absolute, since the program runs in another folder.
    path: PathBuf,
    options: Vec<String>,
}

impl FromStr for Program {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let is_bare = !name.contains(std::path::is_separator);
        let folders = std::env::var_os("PATH").filter(|_| is_bare).unwrap_or_default();
        let endings = ["", std::env::consts::EXE_SUFFIX];
        let mut places =
            std::env::split_paths(&folders).flat_map(|folder| endings.map(|end| folder.join(format!("{name}{end}"))));
        let path = places.find(|path| path.is_file()).and_then(|path| std::path::absolute(path).ok());
        let absent = || format!("there is no program {name}{}", if is_bare { " on the PATH" } else { "" });
        Ok(Self { name: name.to_owned(), path: path.ok_or_else(absent)?, options: Vec::new() })
    }
}

impl Program {
    pub fn proxal(path: &Path, threads: usize) -> Self {
        Self { name: "proxal".to_owned(), path: path.to_owned(), options: vec![format!("threads={threads}")] }
    }

    /// With `is_verbose`, the program's own log goes to standard error.
    pub fn solve(&self, instance: &Instance, options: &Options, is_verbose: bool) -> Result<Outcome> {
        self.solve_timed(instance, options, is_verbose).map(|(outcome, _)| outcome)
    }

    /// The same, with the seconds of the program's process alone.
    pub fn solve_timed(&self, instance: &Instance, options: &Options, is_verbose: bool) -> Result<(Outcome, f64)> {
        if options.method != Method::Auto || options.starts != 1 || options.max_iterations.is_some() {
            return Err(Error::new(format!(
                "{} takes no method, number of starts or limit on steps from proxal",
                self.name
            ))
            .with_help("a solver reads its options from a variable of the environment, such as ipopt_options"));
        }
        let (started, failed) =
            (Instant::now(), |cause: io::Error| Error::new(format!("cannot run {}: {cause}", self.name)));
        let deadline = Deadline::new(options.time_limit, Some(interrupt::catch(Repeat::Exits)));
        let (folder, widely_read) =
            (tempfile::Builder::new().prefix("proxal").tempdir().map_err(failed)?, with_abs_for_extremes(instance));
        let export = Export::new(&widely_read);
        export.save(&folder.path().join("model.nl"))?;
        // SCIP fails on an empty file of names.
        let names = ["model.col", "model.row"].map(|name| folder.path().join(name));
        names
            .iter()
            .filter(|path| path.metadata().is_ok_and(|file| file.len() == 0))
            .try_for_each(fs::remove_file)
            .map_err(failed)?;
        let launched = Instant::now();
        let (exit, halt) = self.run(folder.path(), deadline, is_verbose).map_err(failed)?;
        let own_seconds = launched.elapsed().as_secs_f64();
        let read =
            |name: &str| fs::read(folder.path().join(name)).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        let reply = match (read("model.sol").map(|text| export.read_reply(&text, instance)), halt) {
            (Ok(Ok(reply)), _) if exit.success() || halt.is_some() => reply,
            (_, Some(_)) => {
                Reply { message: "nothing, since it was stopped".to_owned(), code: 400, ..Reply::default() }
            }
            (answer, None) => {
                let what = match answer {
                    _ if !exit.success() => format!("failed ({exit})"),
                    Ok(Err(flaw)) => format!("wrote a .sol file that cannot be used: {flaw}"),
                    _ => "wrote no .sol file".to_owned(),
                };
                return Err(with_log(Error::new(format!("{} {what}", self.name)), &read("log").unwrap_or_default()));
            }
        };
        let outcome = judge_reply(instance, Foreign { program: self.name.clone(), reply }, halt, options.tolerance);
        Ok((Outcome { seconds: started.elapsed().as_secs_f64(), ..outcome }, own_seconds))
    }

    /// Returns how the program ended, and why it was told to.
    fn run(&self, folder: &Path, deadline: Deadline<'_>, is_verbose: bool) -> io::Result<(ExitStatus, Option<Halt>)> {
        let log = File::create(folder.join("log"))?;
        let stream =
            || Ok::<_, io::Error>(if is_verbose { Stdio::from(io::stderr()) } else { log.try_clone()?.into() });
        let mut command = Command::new(&self.path);
        command
            .args(["model", "-AMPL"])
            .args(&self.options)
            .current_dir(folder)
            .stdin(Stdio::null())
            .stdout(stream()?)
            .stderr(stream()?);
        // In a group of its own, a script that wraps a solver can be stopped together with that solver.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        end_with_parent(&mut command);
        let mut child = command.spawn()?;
        let _guard = interrupt::guard_child(child.id());
        let (mut told, mut pause) = (None::<(Halt, Instant)>, LONGEST_PAUSE / 8);
        loop {
            match (child.try_wait()?, told, deadline.check()) {
                (Some(exit), ..) => return Ok((exit, told.map(|(halt, _)| halt))),
                (_, None, Err(halt)) => {
                    told = Some((halt, Instant::now()));
                    ask_to_stop(&mut child);
                }
                (_, Some((_, when)), _) if when.elapsed() > GRACE => child.kill()?,
                _ => {}
            }
            std::thread::sleep(pause);
            pause = (pause + pause / 4).min(LONGEST_PAUSE);
        }
    }
}

/// A proxal that is killed outright cannot pass that on, and the program would search for hours with nobody waiting.
#[cfg(target_os = "linux")]
fn end_with_parent(command: &mut Command) {
    let ask = || Ok(rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?);
    // SAFETY: `ask` is one system call, which neither allocates nor locks.
    unsafe { std::os::unix::process::CommandExt::pre_exec(command, ask) };
}

#[cfg(not(target_os = "linux"))]
fn end_with_parent(_: &mut Command) {}

#[cfg(unix)]
fn ask_to_stop(child: &mut Child) {
    _ = rustix::process::kill_process_group(rustix::process::Pid::from_child(child), rustix::process::Signal::INT);
}

#[cfg(not(unix))]
fn ask_to_stop(child: &mut Child) {
    _ = child.kill();
}

fn with_log(error: Error, log: &str) -> Error {
    let lines = Vec::from_iter(log.lines().filter(|line| !line.trim().is_empty()).map(output::printable));
    match &lines[lines.len().saturating_sub(LINES_OF_LOG)..] {
        [] => error,
        last => error.with_help(format!("its last words were:\n{}", last.join("\n"))),
    }
}
