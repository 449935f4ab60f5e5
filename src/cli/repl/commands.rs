//! The `:commands`.

use std::path::{Path, PathBuf};

use super::session::Session;
use super::solving::at_prompt;
use super::usage::{find, split, usage};
use super::{derivatives, derived, help, saving, stepping, sweep};
use crate::analysis::{self, At, DEFAULT_SECONDS};
use crate::cli::chart::{Destination, drawing};
use crate::cli::interrupt::{self, Repeat};
use crate::cli::report::Length;
use crate::cli::text::{Table, listed};
use crate::cli::{check, settings};
use crate::monitor::Deadline;
use crate::source::{Error, Result};
use crate::syntax::Mode;

pub(super) fn run(session: &mut Session, line: &str) -> Result<()> {
    let (name, arguments) = split(line).unwrap_or_default();
    let command = find(name)?;
    let is_missing = arguments.is_empty() && command.arguments.starts_with(char::is_uppercase);
    if is_missing || !arguments.is_empty() && command.arguments.is_empty() {
        return Err(usage(command.name));
    }
    match command.name {
        "load" => load(session, arguments),
        "reload" => reload(session),
        "save" => save(session, arguments),
        "reset" => session.reset(),
        "undo" => undo(session),
        word @ ("show" | "expand") => statement(session, word, arguments),
        "grad" => derivatives::gradient(session, arguments),
        "jacobian" => derivatives::jacobian(session, arguments),
        "hessian" => derivatives::hessian(session, arguments),
        "check" => run_check(session, arguments),
        "set" => set(session, arguments),
        "step" => stepping::step(session, arguments),
        "project" => stepping::project(session, arguments),
        "sweep" => sweep::run(session, arguments),
        "sensitivity" => derived::sensitivity(session, arguments),
        "errors" => derived::errors(session, arguments),
        "plot" => plot(session, arguments),
        "help" => help::run(session, arguments),
        "quit" => {
            session.has_ended = true;
            Ok(())
        }
        other => unreachable!(":{other} is listed, and does nothing"),
    }
}

/// Words between spaces. Quotes and `\ ` keep a space in a word.
pub(super) fn words(text: &str) -> Vec<String> {
    /// Stands in for an escaped space while the text is split.
    const KEPT: &str = "\0";
    settings::split_quoted(&text.replace("\\ ", KEPT)).into_iter().map(|word| word.replace(KEPT, " ")).collect()
}

fn paths(text: &str) -> Vec<PathBuf> {
    let expand = |word: String| match (word.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => PathBuf::from(word),
    };
    if Path::new(text).is_file() { vec![text.into()] } else { words(text).into_iter().map(expand).collect() }
}

fn statement(session: &mut Session, keyword: &str, arguments: &str) -> Result<()> {
    session.run_statements(&format!("{keyword} {arguments};"))
}

fn load(session: &mut Session, arguments: &str) -> Result<()> {
    let files = paths(arguments);
    if let Some(table) = files.iter().find(|path| {
        path.extension().is_some_and(|extension| ["csv", "xlsx", "ods"].iter().any(|table| extension == *table))
    }) {
        return Err(Error::new(format!("{} is a table, so it needs the name that it is for", table.display()))
            .with_help(format!("type: load NAME from \"{}\";", table.display())));
    }
    session.load(&files).map(|()| announce(session, "loaded", &files))
}

fn reload(session: &mut Session) -> Result<()> {
    session.reload().map(|files| announce(session, "loaded", &files))
}

fn announce(session: &Session, verb: &str, files: &[PathBuf]) {
    session.print(&format!("{verb} {}\n", listed(files.iter().map(|path| path.to_string_lossy()))));
}

fn save(session: &mut Session, arguments: &str) -> Result<()> {
    let files = paths(arguments);
    let (path, is_forced) = match &files[..] {
        [path] => (path, false),
        [path, force] if force == Path::new("force") => (path, true),
        _ => return Err(usage("save")),
    };
    saving::save(path, &session.model.saved()?, is_forced)?;
    announce(session, "saved", &files[..1]);
    Ok(())
}

fn undo(session: &mut Session) -> Result<()> {
    const LONGEST: usize = 70;
    let what = session.undo()?.split_whitespace().collect::<Vec<_>>().join(" ");
    let shown = &what[..what.floor_char_boundary(LONGEST)];
    session.print(&format!("undid {shown}{}\n", if shown.len() < what.len() { "..." } else { "" }));
    Ok(())
}

fn run_check(session: &mut Session, arguments: &str) -> Result<()> {
    if !matches!(arguments, "" | "all") {
        return Err(usage("check"));
    }
    let instance = session.model.instance()?;
    let deadline = Deadline::new(Some(DEFAULT_SECONDS), Some(interrupt::catch(Repeat::IsIgnored)));
    let diagnosis = analysis::check(&instance, At::Point(&instance.program.start()), deadline)?;
    session.print(&at_prompt(check::report(&diagnosis, Length::new(arguments == "all"))));
    Ok(())
}

/// Options are kept in the model's `option proxal_options`, which cannot name files.
pub(super) fn can_set(key: &str) -> bool {
    !matches!(key, "trace" | "plot" | "warm_start")
}

fn set(session: &mut Session, arguments: &str) -> Result<()> {
    let current = session.model.solver_options().to_owned();
    let (current, arguments) = (settings::split_quoted(&current), words(&arguments.replacen('=', " ", 1)));
    let mut pairs = settings::pairs(&current);
    let (key, value) = match &arguments[..] {
        [] => {
            let mut table = Table::new("<<<", &["option", "value", "meaning"]);
            for (key, meaning) in settings::keys().into_iter().filter(|(key, _)| can_set(key)) {
                let value = pairs.iter().rfind(|pair| pair.0 == key).map_or("", |pair| pair.1);
                table.push([key, value.to_owned(), meaning]);
            }
            let program = session.solver.program.as_ref().map_or("", |program| &program.name);
            table.push(
                ["solver", program, "Hand each solve to this program, which speaks the AMPL protocol"]
                    .map(str::to_owned),
            );
            session.print(&table.render());
            return Ok(());
        }
        // It is kept apart from the model's options, so that no saved file chooses a program.
        [key, program @ ..] if key == "solver" && program.len() < 2 => {
            session.solver.program = program.first().map(|name| name.parse().map_err(Error::new)).transpose()?;
            return Ok(());
        }
        [key] => (key, None),
        [key, value] => (key, Some(value.as_str())),
        _ => return Err(usage("set")),
    };
    let key = key.trim_start_matches('-').replace('-', "_");
    if !settings::keys().iter().any(|(known, _)| *known == key && can_set(known)) {
        let is_declared = session.model.declared_names().any(|name| name == key);
        let help = if is_declared {
            format!("to change the model, write: let {key} := {};", value.unwrap_or("1"))
        } else {
            ":set alone lists the options".to_owned()
        };
        return Err(Error::new(format!("there is no option {key} at the prompt")).with_help(help));
    }
    pairs.retain(|pair| pair.0 != key);
    let text: Vec<String> = pairs
        .into_iter()
        .chain(value.map(|value| (&*key, value)))
        .map(|(key, value)| format!("{key}={value}"))
        .collect();
    let settings = settings::Settings::parse(&text.join(" "), [])?;
    settings.options(0)?;
    let statement = match &*key {
        "relax_integers" => format!("option relax_integrality {};", u8::from(settings.relax_integers)),
        _ => format!("option proxal_options '{}';", text.join(" ")),
    };
    session.change(&format!(":set {}", arguments.join(" ")), |session| {
        let mut typed = session.model.typed(&statement, Mode::Model);
        session.model.run_next(&mut typed, &mut session.solver).map(drop)
    })
}

fn plot(session: &mut Session, arguments: &str) -> Result<()> {
    let is_picture =
        |files: &Vec<PathBuf>| matches!(&files[..], [path] if path.to_string_lossy().parse::<Destination>().is_ok());
    let (request, files) = match arguments.rsplit_once(' ') {
        _ if is_picture(&paths(arguments)) => ("", paths(arguments)),
        Some((request, last)) if is_picture(&paths(last)) => (request.trim_end_matches([',', ' ']), paths(last)),
        _ => (arguments, Vec::new()),
    };
    let destination =
        files.first().and_then(|path| path.to_string_lossy().parse().ok()).unwrap_or(Destination::Terminal);
    let solver = &session.solver;
    let panels = match (&solver.last, &solver.sweep[..]) {
        _ if [".png", ".pdf", ".jpg"].iter().any(|extension| request.ends_with(extension)) => {
            return Err(usage("plot"));
        }
        _ if !request.is_empty() => &drawing(&mut session.model, request)?[..],
        (None, _) => return Err(Error::new("there is nothing to plot yet").with_help("`solve` first")),
        (Some(last), []) => &last.history.charts(&last.instance)[..],
        (_, sweep) => sweep,
    };
    destination.draw(panels, solver.is_json)?;
    if !files.is_empty() {
        announce(session, "saved", &files);
    }
    Ok(())
}
