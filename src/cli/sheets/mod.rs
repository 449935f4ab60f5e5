//! A result as tables, one for each indexing set, which `load` reads back.

mod files;

use crate::formats::{Label, SolveResult, Values};
use crate::instance::{Instance, Labels};
use crate::model::Interpreter;
use crate::syntax::unquote;

pub(crate) use files::Target;

struct Sheet {
    name: String,
    indices: Vec<String>,
    keys: Vec<Vec<Label>>,
    /// A number that is not finite leaves its cell empty.
    columns: Vec<(String, Vec<f64>)>,
}

/// A name with its keys, and its numbers under their suffixes. The first suffix is empty.
struct Family {
    name: String,
    keys: Vec<Vec<Label>>,
    columns: Vec<(String, Vec<f64>)>,
}

/// `model` stands at the solution, and is absent for a `.nl` file.
fn sheets(result: &SolveResult, instance: &Instance, mut model: Option<&mut Interpreter>) -> Vec<Sheet> {
    let (mut scalars, mut sheets) = (Vec::new(), Vec::<Sheet>::new());
    let objective = instance.objective.iter().map(|(name, _)| {
        let slopes = result.sensitivity.iter().map(|(param, by)| (format!(".d/d {param}"), vec![by.objective]));
        let columns = [(String::new(), vec![result.objective])].into_iter().chain(slopes).collect();
        Family { name: name.clone(), keys: vec![Vec::new()], columns }
    });
    let defined = model.as_mut().map_or(Vec::new(), |model| model.defined_series());
    let defined = defined.into_iter().map(|own| Family {
        name: own.name,
        keys: own.keys,
        columns: vec![(String::new(), own.values)],
    });
    let (variables, rows) = (
        families(&instance.variables, &of_variables(result, instance)),
        families(&instance.rows, &of_rows(result, instance)),
    );
    for family in objective.chain(variables).chain(defined).chain(rows) {
        let arity = family.keys.first().map_or(0, Vec::len);
        if arity == 0 {
            scalars.extend((!family.keys.is_empty()).then_some(family));
            continue;
        }
        let titles = model.as_ref().map(|model| model.indices_of(&family.name)).filter(|titles| titles.len() == arity);
        let indices = titles.unwrap_or_else(|| (1..=arity).map(|at| format!("index {at}")).collect());
        let columns = family
            .columns
            .into_iter()
            .filter(|(suffix, values)| suffix.is_empty() || values.iter().any(|value| value.is_finite()));
        let columns = columns.map(|(suffix, values)| (format!("{}{suffix}", family.name), values));
        match sheets.iter_mut().find(|sheet| sheet.keys == family.keys) {
            // A defined variable with bounds is a row too.
            Some(sheet) => {
                let new: Vec<_> =
                    columns.filter(|(title, _)| sheet.columns.iter().all(|(old, _)| old != title)).collect();
                sheet.columns.extend(new);
            }
            None => {
                let is_set = |title: &String| {
                    model.as_ref().is_some_and(|model| model.declared_names().any(|name| name == title))
                };
                let name = if indices.iter().all(is_set) { indices.join("_") } else { family.name.clone() };
                sheets.push(Sheet { name, indices, keys: family.keys, columns: columns.collect() });
            }
        }
    }
    sheets.insert(0, of_scalars(&scalars));
    sheets
}

/// A row for each name, with its value next to it.
fn of_scalars(scalars: &[Family]) -> Sheet {
    let given = scalars.iter().flat_map(|family| &family.columns).filter(|(_, values)| values[0].is_finite());
    let suffixes: indexmap::IndexSet<&str> = [""].into_iter().chain(given.map(|(suffix, _)| suffix.as_str())).collect();
    let column = |suffix: &str| {
        let value = |family: &Family| {
            family.columns.iter().find(|(own, _)| own == suffix).map_or(f64::NAN, |(_, values)| values[0])
        };
        (suffix.strip_prefix('.').unwrap_or("value").to_owned(), scalars.iter().map(value).collect())
    };
    Sheet {
        name: "scalars".to_owned(),
        indices: vec!["name".to_owned()],
        keys: scalars.iter().map(|family| vec![Label::Text(family.name.clone())]).collect(),
        columns: suffixes.into_iter().map(column).collect(),
    }
}

fn numbers(suffix: &str, values: &Values) -> (String, Vec<f64>) {
    (suffix.to_owned(), values.as_slice().to_vec())
}

fn of_variables(result: &SolveResult, instance: &Instance) -> Vec<(String, Vec<f64>)> {
    let (variables, names) = (&instance.program.variables, || instance.variables.names());
    let end = |pick: fn(&crate::Interval) -> f64| {
        names().map(|name| result.intervals.get(name).map_or(f64::NAN, pick)).collect()
    };
    let columns = [
        numbers("", &result.variables),
        (".lb".to_owned(), variables.iter().map(|variable| variable.lower).collect()),
        (".ub".to_owned(), variables.iter().map(|variable| variable.upper).collect()),
        numbers(".rc", &result.reduced_costs),
        numbers(".standard_error", &result.standard_errors),
        (".low_95".to_owned(), end(|interval| interval.lower)),
        (".high_95".to_owned(), end(|interval| interval.upper)),
    ];
    let slopes = result.sensitivity.iter().map(|(param, by)| numbers(&format!(".d/d {param}"), &by.variables));
    columns.into_iter().chain(slopes).collect()
}

fn of_rows(result: &SolveResult, instance: &Instance) -> Vec<(String, Vec<f64>)> {
    let rows = &instance.program.rows;
    let columns = [
        numbers("", &result.constraints),
        (".lb".to_owned(), rows.iter().map(|row| row.lower).collect()),
        (".ub".to_owned(), rows.iter().map(|row| row.upper).collect()),
        numbers(".dual", &result.duals),
    ];
    let slopes = result.sensitivity.iter().map(|(param, by)| numbers(&format!(".dual.d/d {param}"), &by.duals));
    columns.into_iter().chain(slopes).collect()
}

fn families(labels: &Labels, columns: &[(String, Vec<f64>)]) -> Vec<Family> {
    let mut families = Vec::new();
    for (name, entries) in labels.families() {
        let keys: Vec<Vec<Label>> = entries.clone().map(|at| subscripts(&labels.name(at)[name.len()..])).collect();
        let part = |range: std::ops::Range<usize>| {
            Vec::from_iter(
                columns
                    .iter()
                    .filter_map(|(suffix, values)| Some((suffix.clone(), values.get(range.clone())?.to_vec()))),
            )
        };
        // The names beside a `.nl` file can have any form.
        if keys.iter().all(|key| key.len() == keys[0].len() && !key.is_empty()) {
            families.push(Family { name: name.to_owned(), keys, columns: part(entries) });
        } else {
            families.extend(entries.map(|at| Family {
                name: labels.name(at).to_owned(),
                keys: vec![Vec::new()],
                columns: part(at..at + 1),
            }));
        }
    }
    families
}

/// Those of `['Oslo',2]`; none of anything else.
fn subscripts(brackets: &str) -> Vec<Label> {
    let Some(inner) = brackets.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else { return Vec::new() };
    let mut quote = None;
    let parts = inner.split(|letter: char| {
        quote = match quote {
            None if matches!(letter, '\'' | '"') => Some(letter),
            Some(open) if open == letter => None,
            same => same,
        };
        letter == ',' && quote.is_none()
    });
    let label = |part: &str| match part.parse() {
        _ if part.len() > 1 && part.starts_with(['\'', '"']) && part.ends_with(&part[..1]) => {
            Label::Text(unquote(part))
        }
        Ok(number) if f64::is_finite(number) => Label::Number(number),
        _ => Label::Text(part.to_owned()),
    };
    parts.map(label).collect()
}
