//! From graph to tape: choosing the order of the nodes.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Call, Form, Operation, Run, Tape};
use crate::algebra::SparseRows;
use crate::graph::{Graph, Node, NodeId};
use crate::monitor::Evaluations;

/// The used nodes, grouped into runs.
#[derive(Default)]
struct Schedule {
    constants: Vec<(NodeId, f64)>,
    order: Vec<NodeId>,
    runs: Vec<Run>,
    forms: Vec<Form>,
    calls: Vec<Call>,
    edge_count: usize,
}

impl Schedule {
    fn new(graph: &Graph, roots: &[NodeId]) -> Self {
        let mut schedule = Self::default();
        let used = graph.used_by(roots.iter().copied());
        let mut depths = vec![0u32; graph.node_count()];
        let mut group_of_key = FxHashMap::default();
        let mut groups: Vec<(u32, Operation, usize)> = Vec::new();
        let mut members: Vec<(NodeId, u32)> = Vec::new();
        for id in graph.ids().filter(|id| used[id.index()]) {
            let (operation, key) = match graph.node(id) {
                Node::Variable(_) => continue,
                Node::Constant(value) => {
                    schedule.constants.push((id, value));
                    continue;
                }
                Node::Unary(operator, _) => (Operation::Unary(operator), operator.key()),
                Node::Sum { .. } => (Operation::Sum, (u8::MAX, 0)),
                Node::Select { .. } => (Operation::Select, (u8::MAX, 1)),
                Node::Binary(operator, ..) => (Operation::Binary(operator), (u8::MAX - 1, operator as u64)),
                Node::Call(function, operands) => {
                    let (function, count) = (Arc::clone(function), operands.len());
                    schedule.calls.push(Call {
                        function,
                        arguments: vec![0.0; count],
                        seconds: vec![0.0; count * (count + 1) / 2],
                    });
                    (Operation::Call(schedule.calls.len() - 1), (u8::MAX - 3, schedule.calls.len() as u64))
                }
                Node::Quadratic(quadratic) => {
                    schedule.forms.push(Form {
                        quadratic: Arc::clone(quadratic),
                        at_point: quadratic.matrix.new_product(),
                        along_direction: quadratic.matrix.new_product(),
                    });
                    (Operation::Quadratic(schedule.forms.len() - 1), (u8::MAX - 2, schedule.forms.len() as u64))
                }
            };
            let mut depth = 0;
            graph.for_each_operand(id, |operand| {
                depth = depth.max(depths[operand.index()]);
                schedule.edge_count += 1;
            });
            depths[id.index()] = depth + 1;
            let group = *group_of_key.entry((depth, key)).or_insert_with(|| {
                groups.push((depth, operation, 0));
                groups.len() - 1
            });
            groups[group].2 += 1;
            members.push((id, group as u32));
        }
        schedule.place(&groups, &members);
        schedule
    }

    /// Lays the groups out by depth, with the members of each in the graph's order.
    fn place(&mut self, groups: &[(u32, Operation, usize)], members: &[(NodeId, u32)]) {
        let mut by_depth: Vec<usize> = (0..groups.len()).collect();
        by_depth.sort_by_key(|&group| groups[group].0);
        let (mut next_free, mut placed) = (vec![0; groups.len()], 0);
        for group in by_depth {
            let (_, operation, count) = groups[group];
            next_free[group] = placed;
            self.runs.push(Run { operation, nodes: placed..placed + count, width: 0 });
            placed += count;
        }
        self.order = vec![NodeId::ONE; placed];
        for &(id, group) in members {
            self.order[next_free[group as usize]] = id;
            next_free[group as usize] += 1;
        }
    }
}

impl Tape {
    /// Compiles one function for each of `roots`, over all of the graph's variables.
    pub fn new(graph: &Graph, roots: &[NodeId]) -> Self {
        let Schedule { constants, order, mut runs, forms, calls, edge_count } = Schedule::new(graph, roots);
        let variable_count = graph.variable_count();
        let first_node = variable_count + constants.len();
        let slot_count = first_node + order.len();

        let mut slots = vec![0u32; graph.node_count()];
        let variables = (0..variable_count).map(|variable| graph.variable(variable).node);
        let in_slot_order = variables.chain(constants.iter().map(|&(id, _)| id)).chain(order.iter().copied());
        in_slot_order.enumerate().for_each(|(slot, id)| slots[id.index()] = slot as u32);
        let mut values = vec![0.0; slot_count];
        values[variable_count..].iter_mut().zip(&constants).for_each(|(slot, &(_, value))| *slot = value);

        let mut edges = SparseRows::with_capacity(order.len(), edge_count);
        let (mut offsets, mut row) = (vec![0.0; order.len()], Vec::new());
        for (node, &id) in order.iter().enumerate() {
            row.clear();
            if let Node::Sum { constant, terms } = graph.node(id) {
                offsets[node] = constant;
                row.extend(terms.iter().map(|term| (slots[term.node.index()], term.coefficient)));
                row.sort_unstable_by_key(|&(slot, _)| slot);
            } else {
                graph.for_each_operand(id, |operand| row.push((slots[operand.index()], 0.0)));
            }
            edges.push_row(row.iter().copied());
        }

        for run in &mut runs {
            let width = edges.range(run.nodes.start).len();
            run.width = if run.nodes.clone().all(|node| edges.range(node).len() == width) { width } else { 0 };
        }

        let has_branches = runs.iter().any(|run| !run.operation.is_smooth());
        Self {
            variable_count,
            first_node,
            runs,
            edges,
            offsets,
            seconds: std::array::from_fn(|_| vec![0.0; order.len()]),
            forms,
            calls,
            roots: roots.iter().map(|root| slots[root.index()]).collect(),
            values,
            adjoints: vec![0.0; slot_count],
            tangents: vec![0.0; slot_count],
            tangent_adjoints: vec![0.0; slot_count],
            spreads: Vec::new(),
            is_live: vec![false; if has_branches { slot_count } else { 0 }],
            evaluations: Evaluations::default(),
        }
    }
}

impl Operation {
    pub(super) fn is_smooth(self) -> bool {
        match self {
            Self::Sum | Self::Quadratic(_) | Self::Call(_) => true,
            Self::Unary(operator) => operator.is_smooth(),
            Self::Binary(operator) => operator.is_smooth(),
            Self::Select => false,
        }
    }
}
