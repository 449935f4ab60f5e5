//! Charts of a model's own quantities: against their index, against one another, or as a heat map.

use super::{Axis, Chart, Scale, Stroke};
use crate::formats::Label;
use crate::graph::number;
use crate::model::{Interpreter, Series};
use crate::source::{Error, Result};

/// Quantities share a panel if each still fills this share of its height.
const LEAST_SHARE: f64 = 0.2;

/// The panels for a request such as `h, v` or `measured, fitted against time`.
pub(crate) fn drawing(model: &mut Interpreter, request: &str) -> Result<Vec<Chart>> {
    let (drawn, against) =
        request.rsplit_once(" against ").map_or((request, None), |(drawn, against)| (drawn, Some(against)));
    let (all, mut against) =
        (model.series(drawn)?, against.map(|against| model.series(against)).transpose()?.unwrap_or_default());
    if against.len() > 1 {
        return Err(Error::new("only one quantity can follow `against`"));
    }
    let (against, mut groups, mut maps) = (against.pop(), Vec::<Vec<Series>>::new(), Vec::new());
    for series in all {
        match (series.keys.first().map_or(0, Vec::len), &against) {
            (0, _) => {
                return Err(Error::new(format!(
                    "{} is not indexed, or has no entries, so there is nothing to draw",
                    series.name
                )));
            }
            (_, Some(against)) if against.keys != series.keys => {
                let error =
                    Error::new(format!("{} and {} are not indexed by the same members", series.name, against.name));
                return Err(error.with_help(format!("index both alike, as in {{t in T}} {}[t]", against.name)));
            }
            (2, None) => maps.push(heat_map(&series)),
            (3.., None) => {
                let error = Error::new(format!("{} has more than two subscripts", series.name));
                return Err(error.with_help(format!("draw a slice, as in {{i in I, j in J}} {}[i,j,1]", series.name)));
            }
            _ => match groups.iter_mut().find(|group| go_together(group, &series)) {
                Some(group) => group.push(series),
                None => groups.push(vec![series]),
            },
        }
    }
    Ok(groups.iter().map(|group| lines(group, against.as_ref())).chain(maps).collect())
}

fn range<'a>(values: impl IntoIterator<Item = &'a f64>) -> (f64, f64) {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| (low.min(value), high.max(value)))
}

fn go_together(group: &[Series], new: &Series) -> bool {
    let all = || group.iter().chain([new]);
    let (low, high) = range(all().flat_map(|series| &series.values));
    let is_visible = |series: &Series| {
        let (own_low, own_high) = range(&series.values);
        own_high - own_low >= LEAST_SHARE * (high - low)
            || own_high == own_low && high - low >= LEAST_SHARE * own_high.abs()
    };
    let is_numbered = |series: &Series| series.keys.iter().all(|key| matches!(key[0], Label::Number(_)));
    all().all(is_visible) && (group[0].keys == new.keys || is_numbered(&group[0]) && is_numbered(new))
}

/// The axis of one subscript, and each entry's place on it. Names stand at 0, 1, 2 in their order.
fn index_axis(series: &Series, subscript: usize, is_ranked: bool) -> (Axis, Vec<f64>) {
    let mut axis = Axis::new(series.indices.get(subscript).map_or("index", |title| title), Scale::Count);
    let labels = || series.keys.iter().map(|key| &key[subscript]);
    let numbers: Option<Vec<f64>> =
        labels().map(|label| if let Label::Number(value) = label { Some(*value) } else { None }).collect();
    if let Some(numbers) = numbers.filter(|_| !is_ranked) {
        axis.scale = if numbers.iter().all(|value| value.fract() == 0.0) { Scale::Count } else { Scale::Linear };
        return (axis, numbers);
    }
    let mut names = indexmap::IndexSet::new();
    let text = |label: &Label| match label {
        Label::Text(text) => text.clone(),
        Label::Number(value) => number(*value, 6),
    };
    let places = labels().map(|label| names.insert_full(text(label)).0 as f64).collect();
    (axis.limits, axis.names) = (Some((-0.5, names.len() as f64 - 0.5)), names.into_iter().collect());
    (axis, places)
}

fn lines(group: &[Series], against: Option<&Series>) -> Chart {
    let across = |series: &Series| match against {
        Some(other) => (Axis::new(&other.name, Scale::Linear), other.values.clone()),
        None => index_axis(series, 0, false),
    };
    let names = Vec::from_iter(group.iter().map(|series| series.name.as_str())).join(", ");
    let mut chart = Chart::new("", across(&group[0]).0, Axis::new(names, Scale::Linear));
    // Readings may come in any order, while a path through two variables follows its index.
    let is_path = against.is_some_and(|other| !other.is_data);
    for series in group {
        let mut points: Vec<_> = across(series).1.into_iter().zip(series.values.iter().copied()).collect();
        if !is_path {
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        let is_scattered = !chart.x.names.is_empty() || series.is_data && group.iter().any(|other| !other.is_data);
        chart.add(
            if group.len() > 1 { &series.name } else { "" },
            if is_scattered { Stroke::Dots } else { Stroke::Line },
            points,
        );
    }
    chart
}

/// The first subscript runs across, and the second upward.
fn heat_map(series: &Series) -> Chart {
    let ((x, across), (y, up), (low, high)) =
        (index_axis(series, 0, true), index_axis(series, 1, true), range(&series.values));
    let mut chart = Chart::new(&series.name, x, y);
    let entries = across.into_iter().zip(up).zip(&series.values).filter(|(_, value)| value.is_finite());
    chart.tiles =
        entries.map(|(place, value)| (place, if high > low { (value - low) / (high - low) } else { 0.5 })).collect();
    chart.tile_range = [low, high].map(|end| number(end, 4));
    chart
}
