//! Complementarity as the format has it: a row complements a variable, whose bounds are the ends.

use std::borrow::Cow;

use crate::graph::{Pair, Point};
use crate::instance::{Instance, Row, Variable};
use crate::source::Span;

/// The instance with each pair's row reduced to its second member, and the variable that each such row complements.
/// A first member that is not a variable between just those ends gets one, with a row that defines it.
pub(super) fn with_variables_for_pairs(instance: &Instance) -> (Cow<'_, Instance>, Vec<Option<usize>>) {
    let source = &instance.program;
    let mut partners = vec![None; source.rows.len()];
    if instance.pairs.is_empty() {
        return (Cow::Borrowed(instance), partners);
    }
    let (mut stated, at_start) = (instance.clone(), Point::new(&source.graph, &source.start()));
    let mut is_taken = vec![false; source.variables.len()];
    for &row in &instance.pairs {
        let Some(Pair { above, other, below }) = source.graph.pair(source.rows[row].body) else { continue };
        let upper = below.map_or(f64::INFINITY, |(_, width)| width);
        let fits =
            |&at: &usize| !is_taken[at] && (source.variables[at].lower, source.variables[at].upper) == (0.0, upper);
        let mut orders = [(above, other)].into_iter().chain(below.is_none().then_some((other, above)));
        let own = orders.find_map(|(own, body)| Some((source.graph.as_variable(own).filter(fits)?, body)));
        own.iter().for_each(|&(variable, _)| is_taken[variable] = true);
        let (variable, body) = own.unwrap_or_else(|| {
            let (program, name) = (&mut stated.program, instance.rows.name(row));
            let helper = program.add_variable(Variable { lower: 0.0, upper, start: at_start.value(above).max(0.0) });
            let definition = program.graph.difference(source.graph.expr_of(above), helper, Span::NONE);
            program.add_row(0.0, definition, 0.0);
            stated.variables.push(&format!("{name}.member"), Span::NONE);
            stated.rows.push(&format!("{name}.definition"), Span::NONE);
            (program.variables.len() - 1, other)
        });
        stated.program.rows[row] = Row { body, lower: f64::NEG_INFINITY, upper: f64::INFINITY };
        partners[row] = Some(variable);
    }
    stated.program.finish();
    partners.resize(stated.program.rows.len(), None);
    (Cow::Owned(stated), partners)
}
