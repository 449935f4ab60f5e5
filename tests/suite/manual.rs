//! Runs the examples in `README.md` and `docs/`.
//!
//! Each page gets a scratch folder with a copy of `examples/`. A block whose info string has `file=NAME` is written
//! there. A `console` block holds `$ proxal` lines, each followed by what it prints on both streams, where `...`
//! matches anything within a line or, alone on a line, any number of lines. A command may end in `< FILE` or `> FILE`.

use std::fs::{self, File};
use std::path::Path;
use std::process::Stdio;

use crate::support::{Scratch, files_under, fits, project};

/// Each fenced block's info string and text.
fn blocks(page: &str) -> Vec<(&str, String)> {
    let (mut blocks, mut lines) = (Vec::new(), page.lines());
    while let Some(info) = lines.find_map(|line| line.strip_prefix("```")) {
        blocks.push((info, lines.by_ref().take_while(|&line| line != "```").flat_map(|line| [line, "\n"]).collect()));
    }
    blocks
}

/// What a terminal would show.
fn transcript(scratch: &Scratch, line: &str) -> String {
    let line = line.strip_prefix("proxal").unwrap_or_else(|| panic!("only proxal can be run, not `{line}`"));
    let (line, output) = line.split_once(" > ").map_or((line, None), |(line, file)| (line, Some(file.trim())));
    let (line, input) = line.split_once(" < ").map_or((line, None), |(line, file)| (line, Some(file.trim())));
    let screen = File::create(scratch.path(".screen")).unwrap();
    let stdout = output.map_or_else(|| screen.try_clone(), |file| File::create(scratch.path(file))).unwrap();
    let stdin = input.map_or(Stdio::null(), |file| File::open(scratch.path(file)).unwrap().into());
    scratch.command(line).stdin(stdin).stdout(stdout).stderr(screen).status().unwrap();
    scratch.read(".screen")
}

/// Runs a page, and returns how many commands it has and those whose output differs.
fn run_page(path: &Path) -> (usize, Vec<String>) {
    let (scratch, page) = (Scratch::with_examples(), fs::read_to_string(path).unwrap());
    let (mut count, mut differences) = (0, Vec::new());
    for (info, text) in blocks(&page) {
        if let Some((_, name)) = info.split_once("file=") {
            scratch.write(name.trim(), text);
        } else if info == "console" {
            for entry in format!("\n{text}").split("\n$ ").skip(1) {
                let (line, expected) = entry.split_once('\n').unwrap_or((entry, ""));
                let shown = transcript(&scratch, line);
                count += 1;
                if !fits(&shown, expected) || shown.contains("panicked at") {
                    differences.push(format!(
                        "{}: $ {line}\n--- the page has\n{expected}\n--- it prints\n{shown}",
                        path.display()
                    ));
                }
            }
        }
    }
    (count, differences)
}

fn pages() -> Vec<std::path::PathBuf> {
    files_under(&project("docs"), "md").into_iter().chain([project("README.md")]).collect()
}

#[test]
fn every_command_prints_what_the_manual_shows() {
    let (counts, differences): (Vec<usize>, Vec<Vec<String>>) = pages().iter().map(|page| run_page(page)).unzip();
    assert!(counts.iter().sum::<usize>() > 0, "no command was found");
    assert!(differences.concat().is_empty(), "{}", differences.concat().join("\n"));
}

#[test]
fn every_link_within_the_project_leads_to_a_file() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose = text.split("```").step_by(2).flat_map(|part| part.split('`').step_by(2));
        for link in prose.flat_map(|part| part.split("](").skip(1)).filter_map(|rest| rest.split([')', '#']).next()) {
            assert!(link.contains("://") || page.parent().unwrap().join(link).exists(), "{}: {link}", page.display());
        }
    }
}

#[test]
fn a_reader_sees_the_name_of_every_file() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let lines = Vec::from_iter(text.lines().filter(|line| !line.is_empty()));
        for pair in lines.windows(2).filter(|pair| pair[1].starts_with("```")) {
            let name = pair[1].split_once("file=").map(|(_, name)| name);
            assert!(name.is_none_or(|name| pair[0].contains(name)), "{}: {}", page.display(), pair[1]);
        }
    }
}

#[test]
fn the_flags_and_defaults_in_a_commands_table_are_the_real_ones() {
    let (page, scratch) = (fs::read_to_string(project("docs/commands.md")).unwrap(), Scratch::new());
    let mut compared = 0;
    for (command, section) in page.split("\n## ").filter_map(|section| section.split_once('\n')) {
        let help = scratch.run(&format!("{} -h", command.replace(['#', ' '], ""))).stdout;
        for row in section.lines().filter(|line| line.starts_with("| `--") && !help.is_empty()) {
            let cells = Vec::from_iter(row.split('|').map(str::trim));
            for flag in cells[1].split(['`', ' ']).filter(|word| word.starts_with("--")) {
                let is_own = |line: &&str| line.split_whitespace().take(2).any(|word| word == flag);
                let line = help.lines().find(is_own).unwrap_or_else(|| panic!("{command} has no {flag}"));
                let default = line.split_once("[default: ").and_then(|(_, rest)| rest.split(']').next());
                if let Some(default) =
                    default.filter(|default| !default.contains(' ') && !cells[2].starts_with("As for"))
                {
                    assert!(cells[3].split([' ', '`']).any(|word| word == default), "{command} {flag} is {default}");
                    compared += 1;
                }
            }
        }
    }
    assert!(compared >= 8, "only {compared} defaults were found");
}
