//! The report of a check: what is wrong first, with its place and a repair, and then a few lines on the rest.

use indexmap::IndexSet;

use crate::analysis::{Basis, Class, Diagnosis, Finding, Shape, Verdict};
use crate::cli::output::{Tone, printable};
use crate::cli::report::Length;
use crate::cli::text::{counted, listed};
use crate::graph::number;
use crate::solver::Status;
use crate::source::{Sources, Span};

/// The text of a finding starts in this column and wraps at the next.
const INDENT: usize = 15;
const WIDTH: usize = 100;
const MOST_PLACES: usize = 4;
const LONGEST_SOURCE_LINE: usize = 80;

pub(crate) fn report(diagnosis: &Diagnosis, length: Length) -> String {
    let titled = titled(diagnosis, length);
    let with = |verdict: Verdict| titled.iter().filter(move |(_, finding)| finding.verdict == verdict);
    let mut explained = vec![Verdict::Fails, Verdict::Unknown];
    explained.extend([Verdict::Holds, Verdict::NotApplicable].into_iter().filter(|_| length == Length::All));
    // These two are assumptions of the theorem, and stop no solve.
    let is_assumption = |title: &str| matches!(title, "Lipschitz" | "Compact");
    // Physical units are often far apart, and that has done no harm to a model that was solved.
    let is_harmless = |title: &str| title == "Scaling" && diagnosis.at.status == Some(Status::Solved);
    let troubles =
        Vec::from_iter(titled.iter().copied().filter(|(title, _)| !is_assumption(title) && !is_harmless(title)));
    let (mut parts, mut shown, mut assumptions) = (vec![headline(&troubles)], Vec::new(), String::new());
    let mut shown_findings: Vec<(&str, &Finding)> = Vec::new();
    let mut ordered = Vec::from_iter(explained.into_iter().flat_map(with));
    // Whatever fails at a point that is not feasible matters less than that.
    ordered.sort_by_key(|(title, finding)| {
        !matches!(*title, "Feasible" | "Structure") || finding.is_met() || diagnosis.feasible.is_met()
    });
    for &(title, finding) in ordered {
        let is_implied =
            |earlier: &Finding| title == "LICQ" && earlier.is_failure() && earlier.constraints == finding.constraints;
        let same = shown_findings.iter().rfind(|(earlier_title, earlier)| {
            earlier_title.ends_with("CQ")
                && length != Length::All
                && (earlier.detail == finding.detail || is_implied(earlier))
        });
        let brief = same.map(|(earlier, _)| Finding {
            detail: format!("For the same reason as {earlier}."),
            advice: None,
            places: Vec::new(),
            ..finding.clone()
        });
        shown_findings.extend(brief.is_none().then_some((title, finding)));
        let text = entry(title, brief.as_ref().unwrap_or(finding), &diagnosis.sources, &mut shown, length);
        if is_assumption(title) { assumptions += &text } else { parts.push(text) }
    }
    let mut summary = String::new();
    for (basis, label) in [(Basis::Proved, "Proved"), (Basis::Numerical, "Numerically")] {
        let titles: Vec<&str> =
            with(Verdict::Holds).filter(|(_, finding)| finding.basis == basis).map(|(title, _)| *title).collect();
        if !titles.is_empty() && length != Length::All {
            summary += &line(label, &titles.join(", "));
        }
    }
    summary += &(line("Model", &model(diagnosis, length)) + &line("Point", &point(diagnosis, length)));
    summary.extend(diagnosis.stationarity.map(|kind| line("Stationarity", &format!("{kind}."))));
    parts.extend([
        summary,
        entry("Theorem 1", &diagnosis.theorem, &diagnosis.sources, &mut shown, length) + &assumptions,
    ]);
    parts.join("\n")
}

/// The findings, gravest first, without those that only repeat another.
fn titled(diagnosis: &Diagnosis, length: Length) -> Vec<(&'static str, &Finding)> {
    let Diagnosis { feasible, slater, slater_refined, licq, mfcq, crcq, second_order, lipschitz, compact, .. } =
        diagnosis;
    let determined = &diagnosis.structure.determined;
    // If the model can be solved, the qualifications name the very equation that the others imply.
    let is_implied = feasible.is_met() && mfcq.is_failure() && !diagnosis.structure.overdetermined.variables.is_empty();
    let mut leading = [("Structure", determined, is_implied), ("Feasible", feasible, false)];
    // Too many equations explain a conflict, and too few do not.
    if diagnosis.structure.overdetermined.variables.is_empty() {
        leading.reverse();
    }
    let [first, second] = leading;
    // What holds where a search for a feasible point gave up says nothing of the model.
    let is_astray = !feasible.is_met() && diagnosis.at.status.is_some_and(|status| !status.is_success());
    let all = [
        first,
        second,
        ("Slater", slater, feasible.is_failure()),
        ("Refined Slater", slater_refined, slater_refined.verdict == slater.verdict),
        ("MFCQ", mfcq, is_astray),
        ("CRCQ", crcq, is_astray),
        ("LICQ", licq, is_astray),
        ("Second order", second_order, false),
        ("MPCC-LICQ", diagnosis.mpcc_licq.as_ref().unwrap_or(licq), diagnosis.mpcc_licq.is_none()),
        ("Scaling", &diagnosis.scaling, false),
        ("Lipschitz", lipschitz, false),
        ("Compact", compact, false),
    ];
    all.into_iter()
        .filter(|entry| !entry.2 || length == Length::All && entry.0 != "MPCC-LICQ")
        .map(|(title, finding, _)| (title, finding))
        .collect()
}

fn headline(titled: &[(&str, &Finding)]) -> String {
    let titles = |verdict: Verdict| -> Vec<&str> {
        titled.iter().filter(|entry| entry.1.verdict == verdict).map(|entry| entry.0).collect()
    };
    match (titles(Verdict::Fails), titles(Verdict::Unknown)) {
        (failed, open) if open.contains(&"Feasible") && !failed.contains(&"Structure") => {
            Tone::Bad.paint("no feasible point was found") + "\n"
        }
        (failed, _) if !failed.is_empty() => {
            format!(
                "{} {}\n",
                Tone::Bad.paint(&format!("{}:", counted(failed.len(), "failed check"))),
                failed.join(", ")
            )
        }
        (_, open) if !open.is_empty() => {
            format!("{} {}\n", Tone::Caution.paint("no check fails; unknown:"), open.join(", "))
        }
        _ => Tone::Good.paint("no check fails") + "\n",
    }
}

/// `shown` holds the places that have been quoted, which are not quoted again.
fn entry(title: &str, finding: &Finding, sources: &Sources, shown: &mut Vec<Span>, length: Length) -> String {
    let (tone, word) = match finding.verdict {
        Verdict::Holds => (Tone::Good, "holds"),
        Verdict::Fails => (Tone::Bad, "fails"),
        Verdict::Unknown => (Tone::Caution, "unknown"),
        Verdict::NotApplicable => (Tone::Faint, "does not apply"),
    };
    let basis = match (finding.verdict, finding.basis) {
        (Verdict::Unknown | Verdict::NotApplicable, _) => "",
        (_, Basis::Proved) => " (proved)",
        (_, Basis::Numerical) => " (numerical)",
    };
    let mut text = line(title, &format!("{word}{basis}. {}", finding.detail)).replacen(word, &tone.paint(word), 1);
    if length == Length::All && !finding.constraints.is_empty() {
        text += &line("", &format!("At fault: {}", finding.constraints.join(", ")));
    }
    let limit = shown.len() + MOST_PLACES;
    let mut lines = IndexSet::new();
    for &place in &finding.places {
        if shown.len() < limit && !shown.contains(&place) {
            shown.push(place);
            lines.extend(source_line(sources, place));
        }
    }
    text.extend(lines);
    text.extend(finding.advice.as_ref().map(|advice| line("", advice)));
    text
}

fn source_line(sources: &Sources, place: Span) -> Option<String> {
    let file = sources.file(place.file)?;
    let start = file.text.floor_char_boundary(place.start as usize);
    let line_start = file.text[..start].rfind('\n').map_or(0, |newline| newline + 1);
    let from = if start - line_start > LONGEST_SOURCE_LINE / 2 { start } else { line_start };
    let whole = file.text[from..].lines().next()?.trim();
    let kept = &whole[..whole.floor_char_boundary(LONGEST_SOURCE_LINE)];
    let [before, after] = [from > line_start, kept.len() < whole.len()].map(|is_cut| if is_cut { "..." } else { "" });
    let location = Tone::Faint.paint(&format!("{}:{}", printable(&file.name), file.line_and_column(start).0));
    Some(format!("{:INDENT$}  {location}  {before}{}{after}\n", "", printable(kept)))
}

/// A label, and text that wraps beside it.
fn line(label: &str, text: &str) -> String {
    let (mut lines, mut column) = (Tone::Strong.paint(&format!("{label:0$}", INDENT - 1)), INDENT - 1);
    for word in printable(text).split_whitespace() {
        let letters = word.chars().count();
        if column >= INDENT && column + 1 + letters > WIDTH {
            lines += &format!("\n{:1$}", "", INDENT - 1);
            column = INDENT - 1;
        }
        lines += &format!(" {word}");
        column += 1 + letters;
    }
    lines + "\n"
}

fn names<'a>(names: impl IntoIterator<Item = &'a String>, length: Length) -> String {
    let names: Vec<&str> = names.into_iter().map(String::as_str).collect();
    if length == Length::All { names.join(", ") } else { listed(names.iter()) }
}

fn model(diagnosis: &Diagnosis, length: Length) -> String {
    let meaning = match diagnosis.class {
        Class::Free => "no constraints",
        Class::Box => "bounds only",
        Class::Linear => "linear constraints",
        Class::Convex => "linear equalities and convex inequalities",
        Class::General => "constraints that are not all convex",
        Class::Nonsmooth => "a kink, a jump or a condition",
    };
    let mut text =
        format!("{}: {meaning}. Degrees of freedom: {}.", diagnosis.class, diagnosis.structure.degrees_of_freedom);
    for (shape, label) in [(Shape::Nonconvex, "Not convex"), (Shape::Unknown, "Of unknown curvature")] {
        let found: Vec<&String> =
            diagnosis.curvature.iter().filter(|entry| entry.1.verdict == shape).map(|entry| &entry.0).collect();
        text.extend((!found.is_empty()).then(|| format!(" {label}: {}.", names(found, length))));
    }
    text
}

fn point(diagnosis: &Diagnosis, length: Length) -> String {
    let at = &diagnosis.at;
    let origin = match at.status {
        Some(status) if status.is_success() => "the solution".to_owned(),
        Some(status) => format!("the best point of a solve that ended as {status}"),
        None if at.source == "start" => "the start".to_owned(),
        None => "the given point".to_owned(),
    };
    let active = if diagnosis.active.is_empty() { "nothing".to_owned() } else { names(&diagnosis.active, length) };
    let violated =
        if at.violated.is_empty() { String::new() } else { format!(" Violated: {}.", names(&at.violated, length)) };
    format!("{origin}, with objective {}. Active: {active}.{violated}", number(at.objective, 9))
}
