//! The order and the numbering that the `.nl` format prescribes for variables, rows and shared expressions.

use crate::graph::{Expr, Graph, Node, NodeId};
use crate::instance::{Program, Variable};

/// A shared expression with more nodes than this becomes a defined variable. Repeating larger ones could make the
/// file exponentially long.
const MOST_REPEATED: u32 = 8;
/// The same in a model with branches: a solver computes every defined variable, even one that only an untaken branch
/// holds and that is undefined there.
const MOST_REPEATED_WITH_BRANCHES: u32 = 256;
/// A deeper expression is cut by a defined variable, for the sake of readers that recurse.
const DEEPEST: u32 = 200;

/// A body or an objective as the format splits it.
pub(super) struct Split {
    pub constant: f64,
    pub linear: Vec<(usize, f64)>,
    pub nonlinear: Vec<Expr>,
}

impl Split {
    fn new(graph: &Graph, root: NodeId) -> Self {
        let whole = [Expr { coefficient: 1.0, node: root }];
        let (constant, terms) = match graph.node(root) {
            Node::Constant(constant) => (constant, &[][..]),
            Node::Sum { constant, terms } => (constant, terms),
            _ => (0.0, &whole[..]),
        };
        let mut split = Self { constant, linear: Vec::new(), nonlinear: Vec::new() };
        for &term in terms {
            match graph.as_variable(term.node) {
                Some(variable) => split.linear.push((variable, term.coefficient)),
                None => split.nonlinear.push(term),
            }
        }
        split
    }

    fn nonlinear_roots(&self) -> impl Iterator<Item = NodeId> {
        self.nonlinear.iter().map(|term| term.node)
    }
}

/// Which nonlinear parts hold a node, in the order in which the format lists such nodes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    Both,
    Rows,
    Objective,
    Neither,
}

pub(super) struct Layout {
    pub objective: Split,
    /// Each with its index in the program; the nonlinear ones come first.
    pub rows: Vec<(usize, Split)>,
    /// The program's variables in the file's order.
    pub variables: Vec<usize>,
    /// For each row of the program, the variable that it complements.
    pub partners: Vec<Option<usize>>,
    pub defined: Vec<NodeId>,
    /// For each node that is a variable or a defined variable, its number in the file.
    pub numbers: Vec<Option<usize>>,
    /// How many stand in nonlinear parts of both rows and objective, of rows alone, and of the objective alone.
    pub variable_counts: [usize; 3],
    pub defined_counts: [usize; 3],
    /// The binary and the other integers among the linear variables, then those in each of the three groups.
    pub integer_counts: [usize; 5],
}

impl Layout {
    pub fn new(program: &Program, integers: &[usize], partners: Vec<Option<usize>>) -> Self {
        let graph = &program.graph;
        let objective = Split::new(graph, program.objective);
        let mut rows: Vec<(usize, Split)> =
            program.rows.iter().map(|row| Split::new(graph, row.body)).enumerate().collect();
        rows.sort_by_key(|(_, split)| split.nonlinear.is_empty());

        let row_roots = || rows.iter().flat_map(|(_, split)| split.nonlinear_roots());
        let (in_rows, in_objective) = (graph.used_by(row_roots()), graph.used_by(objective.nonlinear_roots()));
        let use_of = |node: NodeId| match (in_rows[node.index()], in_objective[node.index()]) {
            (true, true) => Use::Both,
            (true, false) => Use::Rows,
            (false, true) => Use::Objective,
            (false, false) => Use::Neither,
        };
        let used: Vec<NodeId> = graph.ids().filter(|&node| use_of(node) != Use::Neither).collect();
        let mut defined = worth_defining(graph, &used, row_roots().chain(objective.nonlinear_roots()));
        defined.sort_by_key(|&node| use_of(node));
        let mut variables: Vec<usize> = (0..graph.variable_count()).collect();
        let group = |variable: usize| {
            let (place, Variable { lower, upper, .. }) =
                (use_of(graph.variable(variable).node), program.variables[variable]);
            let is_integer = integers.binary_search(&variable).is_ok();
            (place, is_integer, is_integer && !(place == Use::Neither && (lower, upper) == (0.0, 1.0)))
        };
        variables.sort_by_key(|&variable| group(variable));
        let integer_counts =
            [(Use::Neither, false), (Use::Neither, true), (Use::Both, true), (Use::Rows, true), (Use::Objective, true)]
                .map(|(place, is_general)| {
                    integers.iter().filter(|&&at| group(at) == (place, true, is_general)).count()
                });

        let variable_nodes: Vec<NodeId> = variables.iter().map(|&variable| graph.variable(variable).node).collect();
        let mut numbers = vec![None; graph.node_count()];
        variable_nodes
            .iter()
            .chain(&defined)
            .enumerate()
            .for_each(|(number, node)| numbers[node.index()] = Some(number));
        let counts = |nodes: &[NodeId]| {
            [Use::Both, Use::Rows, Use::Objective]
                .map(|kind| nodes.iter().filter(|&&node| use_of(node) == kind).count())
        };
        let (variable_counts, defined_counts) = (counts(&variable_nodes), counts(&defined));
        Self { objective, rows, variables, partners, defined, numbers, variable_counts, defined_counts, integer_counts }
    }

    /// The file's number and the linear coefficient of every variable that a function holds, ascending.
    pub fn entries(&self, graph: &Graph, split: &Split) -> Vec<(usize, f64)> {
        let below = graph.below(&split.nonlinear_roots().collect::<Vec<_>>());
        let nonlinear = below.into_iter().filter_map(|node| graph.as_variable(node)).map(|variable| (variable, 0.0));
        let numbered =
            |(variable, coefficient)| Some((self.numbers[graph.variable(variable).node.index()]?, coefficient));
        let mut entries: Vec<(usize, f64)> =
            split.linear.iter().copied().chain(nonlinear).filter_map(numbered).collect();
        entries.sort_by_key(|&(number, _)| number);
        entries.dedup_by_key(|&mut (number, _)| number);
        entries
    }
}

/// The nodes among `used` that are too large to repeat or too deep to nest, operands first.
fn worth_defining(graph: &Graph, used: &[NodeId], roots: impl Iterator<Item = NodeId>) -> Vec<NodeId> {
    let mut uses = vec![0u32; graph.node_count()];
    roots.for_each(|root| uses[root.index()] += 1);
    used.iter().for_each(|&node| graph.for_each_operand(node, |operand| uses[operand.index()] += 1));
    let has_branches = used.iter().any(|&node| matches!(graph.node(node), Node::Select { .. }));
    let most_repeated = if has_branches { MOST_REPEATED_WITH_BRANCHES } else { MOST_REPEATED };

    let mut sizes_and_depths = vec![(1u32, 1u32); graph.node_count()];
    let mut defined = Vec::new();
    for &node in used {
        let (mut size, mut depth) = (1u32, 1);
        graph.for_each_operand(node, |operand| {
            let (operand_size, operand_depth) = sizes_and_depths[operand.index()];
            (size, depth) = (size.saturating_add(operand_size), depth.max(operand_depth + 1));
        });
        if depth > DEEPEST || uses[node.index()] > 1 && size > most_repeated {
            defined.push(node);
        } else {
            sizes_and_depths[node.index()] = (size, depth);
        }
    }
    defined
}
