//! `:grad`, `:jacobian` and `:hessian`: formulas, each with its value at the present point.

use super::session::Session;
use crate::cli::text::Table;
use crate::graph::{Node, NodeId, Point, number};
use crate::model::{Formulas, Subject};
use crate::source::{Result, Span};

/// More lines than this would scroll the first ones away, and each formula costs a pass over the graph.
const MOST_LINES: usize = 60;
const LONGEST_FORMULA: usize = 200;
const DIGITS: usize = 7;

pub(super) fn gradient(session: &mut Session, text: &str) -> Result<()> {
    show(session, subject(text, Subject::Objective), 1)
}

pub(super) fn jacobian(session: &mut Session, text: &str) -> Result<()> {
    show(session, subject(text, Subject::Constraints), 1)
}

pub(super) fn hessian(session: &mut Session, text: &str) -> Result<()> {
    show(session, subject(text, Subject::Objective), 2)
}

fn subject<'a>(text: &'a str, otherwise: Subject<'a>) -> Subject<'a> {
    if text.is_empty() { otherwise } else { Subject::Written(text) }
}

/// One derivative: of which root, and by which variables.
struct Entry {
    root: usize,
    variables: Vec<usize>,
    node: NodeId,
}

fn show(session: &mut Session, subject: Subject<'_>, order: usize) -> Result<()> {
    let mut formulas = session.model.formulas(subject, MOST_LINES)?;
    let mut entries = Vec::new();
    for root in 0..formulas.roots.len() {
        let entry = Entry { root, variables: Vec::new(), node: formulas.roots[root].1 };
        differentiate(&mut formulas, entry, order, &mut entries);
    }
    let is_cut = formulas.has_more || entries.len() > MOST_LINES;
    entries.truncate(MOST_LINES);

    let Formulas { graph, roots, names, x, .. } = &formulas;
    let (point, mut table) = (Point::new(graph, x), Table::new("<<><", &["of", "by", "value", "formula"]));
    for (at, Entry { root, variables, node }) in entries.iter().enumerate() {
        let is_first = at == 0 || entries[at - 1].root != *root;
        let by: Vec<&str> = variables.iter().map(|&variable| names[variable].as_str()).collect();
        table.push([
            if is_first && !matches!(subject, Subject::Written(text) if text == roots[*root].0) {
                roots[*root].0.clone()
            } else {
                String::new()
            },
            by.join(", "),
            number(point.value(*node), DIGITS),
            graph.formula(*node, &|variable| &names[variable], LONGEST_FORMULA),
        ]);
    }
    session.print(&match (entries.is_empty(), order) {
        _ if roots.is_empty() => "there are no constraints\n".to_owned(),
        (true, 1) => "it holds no variables, so every derivative is 0\n".to_owned(),
        (true, _) => "every second derivative is 0\n".to_owned(),
        _ if is_cut => table.render() + "(and more; name one row or a smaller expression)\n",
        _ => table.render(),
    });
    Ok(())
}

/// Adds the derivatives that are not 0, of a symmetric pair only one, until there are too many.
fn differentiate(formulas: &mut Formulas, entry: Entry, order: usize, entries: &mut Vec<Entry>) {
    if entry.variables.len() == order {
        return entries.push(entry);
    }
    let mut variables = formulas.graph.variables_of(entry.node);
    variables
        .retain(|&variable| entry.variables.iter().all(|&earlier| formulas.ranks[earlier] <= formulas.ranks[variable]));
    variables.sort_by_key(|&variable| formulas.ranks[variable]);
    // A linear term has no second derivative, and finding that out for each of a million would take a pass each.
    if entry.variables.is_empty() && order == 2 {
        let curved = curved_variables(formulas, entry.node);
        variables.retain(|variable| curved.binary_search(variable).is_ok());
    }
    for variable in variables {
        if entries.len() > MOST_LINES {
            return;
        }
        let derivative = formulas.graph.derivative(entry.node, variable);
        if derivative.as_constant() != Some(0.0) {
            let (variables, node) =
                ([&entry.variables[..], &[variable]].concat(), formulas.graph.node_of(derivative, Span::NONE));
            differentiate(formulas, Entry { root: entry.root, variables, node }, order, entries);
        }
    }
}

/// The variables under an operator other than a sum, ascending.
fn curved_variables(Formulas { graph, .. }: &Formulas, root: NodeId) -> Vec<usize> {
    let is_curved = |&id: &NodeId| !matches!(graph.node(id), Node::Sum { .. } | Node::Variable(_));
    let curved: Vec<NodeId> = graph.below(&[root]).into_iter().filter(is_curved).collect();
    graph.below(&curved).into_iter().filter_map(|id| graph.as_variable(id)).collect()
}
