//! Splitting X into blocks that share no variable.

use petgraph::unionfind::UnionFind;

use crate::graph::NodeId;
use crate::instance::{Program, Row};
use crate::problem::square_ball;
use crate::source::Span;

/// The variables, ascending, and the rows of each connected component of the graph that joins a row to its variables.
pub(super) fn components(program: &Program, rows: &[usize]) -> Vec<(Vec<usize>, Vec<usize>)> {
    let count = program.variables.len();
    let mut joined = UnionFind::<usize>::new(count + rows.len());
    for (at, &row) in rows.iter().enumerate() {
        for variable in program.graph.variables_of(program.rows[row].body) {
            joined.union(count + at, variable);
        }
    }
    let labels = joined.into_labeling();
    let (mut components, mut places) = (Vec::<(Vec<usize>, Vec<usize>)>::new(), vec![None; labels.len()]);
    for (&row, &label) in rows.iter().zip(&labels[count..]) {
        let place = *places[label].get_or_insert_with(|| {
            components.push(Default::default());
            components.len() - 1
        });
        components[place].1.push(row);
    }
    for (variable, &label) in labels[..count].iter().enumerate() {
        if let Some(place) = places[label] {
            components[place].0.push(variable);
        }
    }
    components.retain(|(variables, _)| !variables.is_empty());
    components
}

/// One block as a program of its own, with no objective. A norm below a constant is squared, which makes it smooth.
pub(super) fn restricted(program: &Program, variables: &[usize], rows: &[usize]) -> Program {
    let mut block = Program::new(variables.iter().map(|&variable| program.variables[variable]).collect());
    let own: Vec<_> = (0..variables.len()).map(|at| block.graph.variable(at)).collect();
    let bodies: Vec<NodeId> = rows.iter().map(|&row| program.rows[row].body).collect();
    let copies = block
        .graph
        .import(&program.graph, &bodies, |variable| own[variables.partition_point(|&other| other < variable)]);
    for (&row, copy) in rows.iter().zip(copies) {
        let mut row = Row { body: block.graph.node_of(copy, Span::NONE), ..program.rows[row] };
        square_ball(&mut block.graph, &mut row);
        block.rows.push(row);
    }
    block
}
