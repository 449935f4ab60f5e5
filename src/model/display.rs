//! `display`, `print` and `printf`: what to show. The arrangement on the page is in `tabulate`.

use super::Interpreter;
use super::entity::EntityId;
use super::evaluate::Value;
use super::limits::{MOST_ROWS, PRINT_STEPS, at_most};
use super::printf::{data_word, general};
use super::script::Run;
use super::set::{Key, List, Set};
use super::tabulate::{self, Column, Style};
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

impl Interpreter {
    pub(super) fn output(
        &mut self,
        style: OutputStyle,
        over: Option<&Indexing>,
        items: &[Expression],
        span: Span,
        run: &mut Run<'_>,
    ) -> Result<()> {
        if style == OutputStyle::Expand {
            return self.expand(over, items, span, &mut |text| run.print(text));
        }
        if style == OutputStyle::Display {
            let shown = self.gather(over, items)?;
            let text = self.arrange(shown);
            run.print(&text);
            return self.spend(PRINT_STEPS + text.len(), span);
        }
        self.for_each_or_once(over, &mut |model| {
            let text = match style {
                OutputStyle::Printf => model.formatted(items, span)?,
                _ => {
                    model
                        .atoms(items)?
                        .into_iter()
                        .map(|atom| model.names.symbols.plain(atom))
                        .collect::<Vec<_>>()
                        .join(" ")
                        + "\n"
                }
            };
            model.spend(PRINT_STEPS + text.len(), span)?;
            run.print(&text);
            Ok(true)
        })
    }

    /// An expression typed alone at the prompt. A scalar is shown without its name.
    pub(super) fn shown_value(&mut self, expression: &Expression) -> Result<String> {
        let shown = self.gather(None, std::slice::from_ref(expression))?;
        Ok(match shown[..] {
            [Shown::Scalar(_, atom)] => self.cell(atom) + "\n",
            _ => self.arrange(shown),
        })
    }

    fn title(&self, item: &Expression) -> String {
        self.sources.text(item.span).unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
    }

    fn gather(&mut self, over: Option<&Indexing>, items: &[Expression]) -> Result<Vec<Shown>> {
        let mut shown = Vec::new();
        for item in items {
            match (&item.form, over) {
                (Form::Tuple(parts), _) => shown.extend(self.gather(over, parts)?),
                (Form::Spread(inner, body), None) => {
                    shown.extend(self.gather(Some(inner), std::slice::from_ref(body))?)
                }
                (_, Some(over)) if self.names.is_set(item) => {
                    self.for_each(over, &mut |model| {
                        model.shown_sets(item).map(|text| shown.push(text)).map(|()| true)
                    })?;
                }
                (_, None) if self.names.is_set(item) => shown.push(self.shown_sets(item)?),
                (_, Some(over)) => shown.push(self.series_over(over, item)?),
                _ => shown.push(self.shown_item(item)?),
            }
        }
        Ok(shown)
    }

    fn series_over(&mut self, over: &Indexing, item: &Expression) -> Result<Shown> {
        let (inner, body) =
            if let Form::Spread(inner, body) = &item.form { (Some(&**inner), &**body) } else { (None, item) };
        let (mut keys, mut values) = (List::new(over.dimension + inner.map_or(0, |inner| inner.dimension)), Vec::new());
        self.for_each(over, &mut |model| {
            let outer = Key::from_slice(model.machine.slots(over));
            model.for_each_or_once(inner, &mut |model| {
                values.push(model.atom(body)?);
                keys.push(&[&outer[..], inner.map_or(&[], |inner| model.machine.slots(inner))].concat());
                at_most(values.len(), MOST_ROWS, "or more values to display", item.span).map(|()| true)
            })?;
            Ok(true)
        })?;
        Ok(Shown::Indexed(Series {
            title: self.title(body),
            keys: keys.into(),
            values,
            keeps_order: self.has_order(Some(over)),
        }))
    }

    fn has_order(&self, indexing: Option<&Indexing>) -> bool {
        indexing.into_iter().flat_map(|indexing| &indexing.items).any(|item| match &item.set.form {
            Form::Reference(set) => self.find(set.name).is_some_and(|id| self.entities[id].declaration.order.is_some()),
            _ => false,
        })
    }

    fn shown_item(&mut self, item: &Expression) -> Result<Shown> {
        let (title, span) = (self.title(item), item.span);
        match item.form {
            Form::Reference(Reference { name, ref subscripts, suffix }) => {
                let (id, key) = (self.entity_named(name, span)?, self.key(subscripts)?);
                let keys = self.entry_set(id)?;
                if key.is_empty() && keys.dimension() > 0 {
                    return self.whole_series(id, title, keys, suffix, span);
                }
                let suffix = title
                    .rsplit_once('.')
                    .filter(|_| suffix.is_some())
                    .map_or(String::new(), |(_, word)| format!(".{word}"));
                self.shown_result(self.entry_name(id, &key) + &suffix, item)
            }
            Form::Builtin(builtin @ (Builtin::Entry(kind) | Builtin::EntryName(kind)), ref numbers, suffix)
                if numbers.is_empty() =>
            {
                let keys = Set::counting(self.count_entries(kind)?);
                at_most(keys.len(), MOST_ROWS, "values to display", span)?;
                let values = (1..=keys.len() as i64).map(|number| {
                    let value = self.numbered_value(builtin, kind, number, suffix, span)?;
                    self.as_atom(&value, span)
                });
                Ok(Shown::Indexed(Series { values: values.collect::<Result<_>>()?, title, keys, keeps_order: true }))
            }
            _ => self.shown_result(title, item),
        }
    }

    fn shown_result(&mut self, title: String, item: &Expression) -> Result<Shown> {
        match self.evaluate(item)? {
            Value::Array(array) => {
                let values = self.atoms(std::slice::from_ref(item))?;
                Ok(Shown::Indexed(Series { title, keys: array.shape.clone(), values, keeps_order: false }))
            }
            value => Ok(Shown::Scalar(title, self.as_atom(&value, item.span)?)),
        }
    }

    /// A param that has data for only some entries shows just those.
    fn whole_series(
        &mut self,
        id: EntityId,
        title: String,
        keys: Set,
        suffix: Option<crate::syntax::Suffix>,
        span: Span,
    ) -> Result<Shown> {
        at_most(keys.len(), MOST_ROWS, "values to display", span)?;
        let entity = &self.entities[id];
        let is_partial = entity.kind() == Kind::Param
            && !self.has_default(id)
            && entity.data_default.is_missing()
            && !entity.given.is_empty();
        let values = keys.members().map(|key| match is_partial && self.entities[id].given.get(&key).is_none() {
            true => Ok(Atom::MISSING),
            false => self.entry(id, &key, suffix, span).and_then(|value| self.as_atom(&value, span)),
        });
        let values = values.collect::<Result<_>>()?;
        Ok(Shown::Indexed(Series {
            title,
            values,
            keys,
            keeps_order: self.has_order(self.entities[id].declaration.indexing.as_deref()),
        }))
    }

    fn shown_sets(&mut self, item: &Expression) -> Result<Shown> {
        let Form::Reference(reference) = &item.form else {
            let set = self.set(item)?;
            return self.set_text(&self.title(item), &set, item.span).map(Shown::Text);
        };
        let (id, key) = (self.entity_named(reference.name, item.span)?, self.key(&reference.subscripts)?);
        let domain = self.domain(id)?;
        at_most(domain.len(), MOST_ROWS, "sets to display", item.span)?;
        let keys: Vec<Key> = if key.is_empty() { domain.members().collect() } else { vec![key] };
        let texts = keys.iter().map(|key| {
            let set = self.stored_set(id, key, item.span)?;
            self.set_text(&self.entry_name(id, key), &set, item.span)
        });
        texts.collect::<Result<String>>().map(Shown::Text)
    }

    fn set_text(&self, title: &str, set: &Set, span: Span) -> Result<String> {
        at_most(set.len(), MOST_ROWS, "members to display", span)?;
        let words = set.members().map(|member| self.member_word(&member));
        Ok(tabulate::set(title, &words.collect::<Vec<_>>(), self.style().width))
    }

    /// A member as a data section would take it: `Oslo` or `(Oslo,2)`.
    pub(super) fn member_word(&self, member: &[Atom]) -> String {
        let words: Vec<String> = member.iter().map(|&atom| data_word(atom, &self.names.symbols)).collect();
        if words.len() == 1 { words.concat() } else { format!("({})", words.join(",")) }
    }

    fn numeric_option(&self, name: &str) -> Option<f64> {
        let symbols = &self.names.symbols;
        symbols.text(*self.settings.get(&symbols.find(name)?)?).trim().parse().ok()
    }

    fn style(&self) -> Style {
        let size = |name, default| self.numeric_option(name).map_or(default, |value| value.clamp(0.0, 1e6) as usize);
        Style { width: size("display_width", 79), longest_list: size("display_1col", 20) }
    }

    fn cell(&self, atom: Atom) -> String {
        let Some(number) = atom.as_number() else {
            return if atom.is_missing() { ".".to_owned() } else { data_word(atom, &self.names.symbols) };
        };
        let number = if number.abs() < self.numeric_option("display_eps").unwrap_or(0.0) { 0.0 } else { number };
        match self.numeric_option("display_round") {
            Some(places) if number.is_finite() => format!("{number:.*}", places.clamp(0.0, 30.0) as usize),
            _ => general(
                number,
                self.numeric_option("display_precision").map_or(6, |digits| digits.clamp(0.0, 17.0) as usize),
            ),
        }
    }

    /// Neighbours that have subscripts in common share a table.
    fn arrange(&self, shown: Vec<Shown>) -> String {
        let shares_table = |a: &Shown, b: &Shown| matches!((a, b), (Shown::Indexed(a), Shown::Indexed(b)) if a.keys.dimension() == b.keys.dimension() && (a.keys.len() == 0 || a.keys.members().any(|key| b.keys.contains(&key))));
        let texts = shown.chunk_by(shares_table).map(|group| match &group[0] {
            Shown::Text(text) => text.clone(),
            Shown::Scalar(title, atom) => format!("{title} = {}\n", self.cell(*atom)),
            Shown::Indexed(_) => self.table(
                &group
                    .iter()
                    .filter_map(|one| if let Shown::Indexed(series) = one { Some(series) } else { None })
                    .collect::<Vec<_>>(),
            ),
        });
        texts.collect()
    }

    fn table(&self, group: &[&Series]) -> String {
        let symbols = &self.names.symbols;
        let omits_zeros = self.numeric_option("omit_zero_rows").is_some_and(|flag| flag != 0.0);
        let mut seen = List::new(group[0].keys.dimension());
        for series in group {
            let is_shown = |value: Atom| !(value.is_missing() || omits_zeros && self.cell(value).parse() == Ok(0.0));
            series
                .keys
                .members()
                .zip(&series.values)
                .filter(|(_, value)| is_shown(**value))
                .for_each(|(key, _)| _ = seen.insert(&key));
        }
        let mut keys: Vec<&[Atom]> = (0..seen.len()).map(|at| seen.member(at)).collect();
        if !group[0].keeps_order {
            let order = |a: &[Atom], b: &[Atom]| {
                a.iter().zip(b).map(|(&a, &b)| symbols.compare(a, b)).find(|order| order.is_ne())
            };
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
            Column {
                title: series.title.clone(),
                is_text,
                cells: keys.iter().map(|key| self.cell(value(key))).collect(),
            }
        });
        tabulate::table(labels.collect(), values.collect(), self.style())
    }
}
