//! `display`, `print` and `printf`: what to show. The arrangement on the page is in `tabulate`.

use indexmap::IndexMap;

use super::describe::expand;
use crate::formats::{Label, Page};
use crate::model::catalog::EntityId;
use crate::model::evaluate::{Evaluator, Value};
use crate::model::values::limits::{MOST_ROWS, PRINT_STEPS, at_most};
use crate::model::values::printf::{data_word, general};
use crate::model::values::tabulate::{self, Column, Style};
use crate::model::values::{Key, List, Set};
use crate::source::{Result, Span};
use crate::syntax::{Atom, Builtin, Expression, Form, Indexing, Kind, OutputStyle, Reference};

/// One thing to display.
enum Shown {
    /// Finished text, such as a set.
    Text(String),
    Scalar(String, Atom),
    Indexed(Series),
}

struct Series {
    title: String,
    keys: Set,
    values: Vec<Atom>,
    /// Whether a set with an order of its own indexes it. Otherwise subscripts are sorted, as in AMPL.
    keeps_order: bool,
}

pub fn output(
    model: &mut Evaluator<'_>,
    style: OutputStyle,
    over: Option<&Indexing>,
    items: &[Expression],
    span: Span,
    print: &mut dyn FnMut(&str),
) -> Result<()> {
    if style == OutputStyle::Expand {
        return expand(model, over, items, span, print);
    }
    if matches!(style, OutputStyle::Display | OutputStyle::Csv) {
        let shown = gather(model, over, items)?;
        let text = if style == OutputStyle::Csv { as_csv(model, &shown) } else { arrange(model, shown) };
        print(&text);
        return model.spend(PRINT_STEPS + text.len(), span);
    }
    model.for_each_or_once(over, &mut |model| {
        let text = match style {
            OutputStyle::Printf => model.formatted(items, span)?,
            _ => {
                model
                    .atoms(items)?
                    .into_iter()
                    .map(|atom| model.catalog.names.symbols.plain(atom))
                    .collect::<Vec<_>>()
                    .join(" ")
                    + "\n"
            }
        };
        model.spend(PRINT_STEPS + text.len(), span)?;
        print(&text);
        Ok(true)
    })
}

/// An expression typed alone at the prompt. A scalar is shown without its name.
pub fn shown_value(model: &mut Evaluator<'_>, expression: &Expression) -> Result<String> {
    let shown = gather(model, None, std::slice::from_ref(expression))?;
    Ok(match shown[..] {
        [Shown::Scalar(_, atom)] => cell(model, atom) + "\n",
        _ => arrange(model, shown),
    })
}

fn title(model: &Evaluator<'_>, item: &Expression) -> String {
    model.catalog.sources.text(item.span).unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
}

fn gather(model: &mut Evaluator<'_>, over: Option<&Indexing>, items: &[Expression]) -> Result<Vec<Shown>> {
    let mut shown = Vec::new();
    for item in items {
        match (&item.form, over) {
            (Form::Tuple(parts), _) => shown.extend(gather(model, over, parts)?),
            (Form::Spread(inner, body), None) => shown.extend(gather(model, Some(inner), std::slice::from_ref(body))?),
            (_, Some(over)) if model.catalog.names.is_set(item) => {
                model
                    .for_each(over, &mut |model| shown_sets(model, item).map(|text| shown.push(text)).map(|()| true))?;
            }
            (_, None) if model.catalog.names.is_set(item) => shown.push(shown_sets(model, item)?),
            (_, Some(over)) => shown.push(series_over(model, over, item)?),
            _ => shown.push(shown_item(model, item)?),
        }
    }
    Ok(shown)
}

fn series_over(model: &mut Evaluator<'_>, over: &Indexing, item: &Expression) -> Result<Shown> {
    let (inner, body) =
        if let Form::Spread(inner, body) = &item.form { (Some(&**inner), &**body) } else { (None, item) };
    let (mut keys, mut values) = (List::new(over.dimension + inner.map_or(0, |inner| inner.dimension)), Vec::new());
    model.for_each(over, &mut |model| {
        let outer = Key::from_slice(model.slots(over));
        model.for_each_or_once(inner, &mut |model| {
            values.push(model.atom(body)?);
            keys.push(&[&outer[..], inner.map_or(&[], |inner| model.slots(inner))].concat());
            at_most(values.len(), MOST_ROWS, "or more values to display", item.span).map(|()| true)
        })?;
        Ok(true)
    })?;
    Ok(Shown::Indexed(Series {
        title: title(model, body),
        keys: keys.into(),
        values,
        keeps_order: has_order(model, Some(over)),
    }))
}

fn has_order(model: &Evaluator<'_>, indexing: Option<&Indexing>) -> bool {
    indexing.into_iter().flat_map(|indexing| &indexing.items).any(|item| match &item.set.form {
        Form::Reference(set) => {
            model.catalog.find(set.name).is_some_and(|id| model.catalog.entities[id].declaration.order.is_some())
        }
        _ => false,
    })
}

fn shown_item(model: &mut Evaluator<'_>, item: &Expression) -> Result<Shown> {
    let (title, span) = (title(model, item), item.span);
    match item.form {
        Form::Reference(Reference { name, ref subscripts, suffix }) => {
            let (id, key) = (model.catalog.entity_named(name, span)?, model.key(subscripts)?);
            let keys = model.entry_set(id)?;
            if key.is_empty() && keys.dimension() > 0 {
                return whole_series(model, id, title, keys, suffix, span);
            }
            let suffix = title
                .rsplit_once('.')
                .filter(|_| suffix.is_some())
                .map_or(String::new(), |(_, word)| format!(".{word}"));
            shown_result(model, model.catalog.entry_name(id, &key) + &suffix, item)
        }
        Form::Builtin(builtin @ (Builtin::Entry(kind) | Builtin::EntryName(kind)), ref numbers, suffix)
            if numbers.is_empty() =>
        {
            let keys = Set::counting(model.count_entries(kind)?);
            at_most(keys.len(), MOST_ROWS, "values to display", span)?;
            let values = (1..=keys.len() as i64).map(|number| {
                let value = model.numbered_value(builtin, kind, number, suffix, span)?;
                model.as_atom(&value, span)
            });
            Ok(Shown::Indexed(Series { values: values.collect::<Result<_>>()?, title, keys, keeps_order: true }))
        }
        _ => shown_result(model, title, item),
    }
}

fn shown_result(model: &mut Evaluator<'_>, title: String, item: &Expression) -> Result<Shown> {
    match model.evaluate(item)? {
        Value::Array(array) => {
            let values = model.atoms(std::slice::from_ref(item))?;
            Ok(Shown::Indexed(Series { title, keys: array.shape.clone(), values, keeps_order: false }))
        }
        value => Ok(Shown::Scalar(title, model.as_atom(&value, item.span)?)),
    }
}

/// A param that has data for only some entries shows just those.
fn whole_series(
    model: &mut Evaluator<'_>,
    id: EntityId,
    title: String,
    keys: Set,
    suffix: Option<crate::syntax::Suffix>,
    span: Span,
) -> Result<Shown> {
    at_most(keys.len(), MOST_ROWS, "values to display", span)?;
    let entity = &model.catalog.entities[id];
    let is_partial = entity.kind() == Kind::Param
        && !model.catalog.entities[id].has_default()
        && entity.data_default.is_missing()
        && !entity.given.is_empty();
    let values = keys.members().map(|key| match is_partial && model.catalog.entities[id].given.get(&key).is_none() {
        true => Ok(Atom::MISSING),
        false => model.entry(id, &key, suffix, span).and_then(|value| model.as_atom(&value, span)),
    });
    let values = values.collect::<Result<_>>()?;
    Ok(Shown::Indexed(Series {
        title,
        values,
        keys,
        keeps_order: has_order(model, model.catalog.entities[id].declaration.indexing.as_deref()),
    }))
}

fn shown_sets(model: &mut Evaluator<'_>, item: &Expression) -> Result<Shown> {
    let Form::Reference(reference) = &item.form else {
        let set = model.set(item)?;
        return set_text(model, &title(model, item), &set, item.span).map(Shown::Text);
    };
    let (id, key) = (model.catalog.entity_named(reference.name, item.span)?, model.key(&reference.subscripts)?);
    let domain = model.domain(id)?;
    at_most(domain.len(), MOST_ROWS, "sets to display", item.span)?;
    let keys: Vec<Key> = if key.is_empty() { domain.members().collect() } else { vec![key] };
    let texts = keys.iter().map(|key| {
        let set = model.stored_set(id, key, item.span)?;
        set_text(model, &model.catalog.entry_name(id, key), &set, item.span)
    });
    texts.collect::<Result<String>>().map(Shown::Text)
}

fn set_text(model: &Evaluator<'_>, title: &str, set: &Set, span: Span) -> Result<String> {
    at_most(set.len(), MOST_ROWS, "members to display", span)?;
    let words = set.members().map(|member| model.catalog.member_word(&member));
    Ok(tabulate::set(title, &words.collect::<Vec<_>>(), style(model).width))
}

fn style(model: &Evaluator<'_>) -> Style {
    let size =
        |name, default| model.catalog.numeric_option(name).map_or(default, |value| value.clamp(0.0, 1e6) as usize);
    Style { width: size("display_width", 79), longest_list: size("display_1col", 20) }
}

fn cell(model: &Evaluator<'_>, atom: Atom) -> String {
    let Some(number) = atom.as_number() else {
        return if atom.is_missing() { ".".to_owned() } else { data_word(atom, &model.catalog.names.symbols) };
    };
    let number = if number.abs() < model.catalog.numeric_option("display_eps").unwrap_or(0.0) { 0.0 } else { number };
    match model.catalog.numeric_option("display_round") {
        Some(places) if number.is_finite() => format!("{number:.*}", places.clamp(0.0, 30.0) as usize),
        _ => general(
            number,
            model.catalog.numeric_option("display_precision").map_or(6, |digits| digits.clamp(0.0, 17.0) as usize),
        ),
    }
}

/// One table, with a row for each key that anything in it has.
fn as_csv(model: &Evaluator<'_>, shown: &[Shown]) -> String {
    let (mut titles, mut rows) = (Vec::new(), IndexMap::<Key, Vec<Atom>>::new());
    for (at, item) in shown.iter().enumerate() {
        let (title, keys, values) = match item {
            Shown::Text(text) => return text.clone(),
            Shown::Scalar(title, value) => (title, &Set::Unit, std::slice::from_ref(value)),
            Shown::Indexed(series) => (&series.title, &series.keys, &series.values[..]),
        };
        titles.push(title.clone());
        for (key, &value) in keys.members().zip(values) {
            rows.entry(key).or_insert_with(|| vec![Atom::MISSING; shown.len()])[at] = value;
        }
    }
    let width = rows.keys().map(Key::len).max().unwrap_or(0);
    let cells = |(mut key, values): (Key, Vec<Atom>)| {
        key.resize(width, Atom::MISSING);
        key.into_iter().chain(values).map(|atom| Label::of(atom, &model.catalog.names.symbols)).collect()
    };
    let titles = (0..width).map(|at| format!("index{at}")).chain(titles).collect();
    Page { name: String::new(), titles, rows: rows.into_iter().map(cells).collect() }.to_csv(',')
}

/// Neighbours that have subscripts in common share a table.
fn arrange(model: &Evaluator<'_>, shown: Vec<Shown>) -> String {
    let shares_table = |a: &Shown, b: &Shown| matches!((a, b), (Shown::Indexed(a), Shown::Indexed(b)) if a.keys.dimension() == b.keys.dimension() && (a.keys.len() == 0 || a.keys.members().any(|key| b.keys.contains(&key))));
    let texts = shown.chunk_by(shares_table).map(|group| match &group[0] {
        Shown::Text(text) => text.clone(),
        Shown::Scalar(title, atom) => format!("{title} = {}\n", cell(model, *atom)),
        Shown::Indexed(_) => table(
            model,
            &group
                .iter()
                .filter_map(|one| if let Shown::Indexed(series) = one { Some(series) } else { None })
                .collect::<Vec<_>>(),
        ),
    });
    texts.collect()
}

fn table(model: &Evaluator<'_>, group: &[&Series]) -> String {
    let symbols = &model.catalog.names.symbols;
    let omits_zeros = model.catalog.numeric_option("omit_zero_rows").is_some_and(|flag| flag != 0.0);
    let mut seen = List::new(group[0].keys.dimension());
    for series in group {
        let is_shown = |value: Atom| !(value.is_missing() || omits_zeros && cell(model, value).parse() == Ok(0.0));
        series
            .keys
            .members()
            .zip(&series.values)
            .filter(|(_, value)| is_shown(**value))
            .for_each(|(key, _)| _ = seen.insert(&key));
    }
    let mut keys: Vec<&[Atom]> = (0..seen.len()).map(|at| seen.member(at)).collect();
    if !group[0].keeps_order {
        let order =
            |a: &[Atom], b: &[Atom]| a.iter().zip(b).map(|(&a, &b)| symbols.compare(a, b)).find(|order| order.is_ne());
        keys.sort_by(|a, b| order(a, b).unwrap_or(std::cmp::Ordering::Equal));
    }
    let labels = (0..group[0].keys.dimension()).map(|at| Column {
        title: String::new(),
        is_text: keys.iter().any(|key| key[at].as_symbol().is_some()),
        cells: keys.iter().map(|key| data_word(key[at], symbols)).collect(),
    });
    let values = group.iter().map(|series| {
        let value = |key: &&[Atom]| series.keys.position(key).map_or(Atom::MISSING, |at| series.values[at]);
        let is_text = series.values.iter().any(|value| value.as_symbol().is_some());
        Column { title: series.title.clone(), is_text, cells: keys.iter().map(|key| cell(model, value(key))).collect() }
    });
    tabulate::table(labels.collect(), values.collect(), style(model))
}
