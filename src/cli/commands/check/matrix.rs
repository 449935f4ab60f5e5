//! The incidence matrix of the equations in block form, as a chart.

use std::collections::BTreeSet;

use crate::algebra::Block;
use crate::analysis::BlockForm;
use crate::cli::chart::{Axis, Chart, Scale, Stroke};
use crate::instance::{Instance, Labels};

/// In a larger matrix, a dot stands for all the entries that it covers.
const MOST_DOTS_ACROSS: usize = 100;

/// The first equation is at the top, so the matrix is lower triangular by blocks.
pub(super) fn chart(instance: &Instance) -> Chart {
    let (program, form) = (&instance.program, BlockForm::new(&instance.program));
    let parts = [
        ("too many equations", std::slice::from_ref(&form.overdetermined)),
        ("square", &form.square),
        ("too few equations", std::slice::from_ref(&form.underdetermined)),
    ];
    let blocks = || parts.iter().flat_map(|(_, blocks)| *blocks);
    let mut rows = Vec::from_iter(blocks().flat_map(|block| block.rows.iter().copied()));
    rows.reverse();
    let columns = Vec::from_iter(blocks().flat_map(|block| block.columns.iter().copied()));
    let axis = |label: &str, order: &[usize], labels: &Labels| Axis {
        limits: Some((-0.5, order.len().max(1) as f64 - 0.5)),
        names: order.iter().map(|&at| labels.name(at).to_owned()).collect(),
        ..Axis::new(label, Scale::Count)
    };
    let (x, y) =
        (axis("variables that are not fixed", &columns, &instance.variables), axis("equations", &rows, &instance.rows));
    let mut chart = Chart::new("The equations in block form", x, y);

    let mut place_of = vec![None; program.variables.len()];
    columns.iter().enumerate().for_each(|(place, &variable)| place_of[variable] = Some(place));
    let [across, down] = [columns.len(), rows.len()].map(|count| count.div_ceil(MOST_DOTS_ACROSS).max(1));
    let (mut left, mut top, mut series) = (0, rows.len(), Vec::new());
    for (name, blocks) in parts {
        let mut dots = BTreeSet::new();
        for Block { rows, columns } in blocks {
            for (height, &row) in (0..top).rev().zip(rows) {
                let held = program.graph.variables_of(program.rows[row].body).into_iter().filter_map(|at| place_of[at]);
                dots.extend(held.map(|place| (place / across * across, height / down * down)));
            }
            let corners = [(left, top), (left + columns.len(), top - rows.len())];
            let is_visible = columns.len() >= across && rows.len() >= down;
            chart.shaded.extend(is_visible.then(|| corners.map(|(x, y)| (x as f64 - 0.5, y as f64 - 0.5))));
            (left, top) = corners[1];
        }
        series.push((if dots.is_empty() { "" } else { name }, dots));
    }
    // The square part goes first, and so keeps the calm colour.
    series.swap(0, 1);
    for (name, dots) in series {
        chart.add(name, Stroke::Dots, dots.into_iter().map(|(x, y)| (x as f64, y as f64)));
    }
    chart
}
