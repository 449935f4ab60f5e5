//! The gradient of `f` in a few variables while the others stand still, at the cost of the nodes that hold those few.
//!
//! Every user of such a node holds the same variables, so reverse mode over these nodes alone is exact. When the
//! variables move, a sum is corrected by the change of its terms, as `Ax - b` is, and never summed again.

use crate::algebra::SparseRows;
use crate::graph::{Binary, Graph, Node, NodeId, Unary};

/// How a node gets its value. Nodes are numbered anew: the variables, then the others with operands first.
#[derive(Clone, Copy)]
enum Rule {
    Variable,
    /// This constant, to which its operands add their shares: a sum or a quadratic form.
    Gathered(f64),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
}

/// How a node enters one of its users.
#[derive(Clone, Copy)]
enum Role {
    Term(f64),
    /// The operand at this position.
    Operand(usize),
    /// A variable of a quadratic form, with its row in `forms`.
    Entry(usize),
}

pub(super) struct Partials {
    rules: Vec<Rule>,
    /// The users of node `k` are `uses[starts[k]..starts[k + 1]]`.
    starts: Vec<usize>,
    uses: Vec<(usize, Role)>,
    /// The rows of the matrices of all quadratic forms, over the program's variables.
    forms: SparseRows,
    /// Whether a slope depends on the node's value. That of the outermost sum, for one, is never needed.
    is_needed: Vec<bool>,
    root: usize,
    sense: f64,
    values: Vec<f64>,
    adjoints: Vec<f64>,
    /// The nodes that hold the block last differentiated, ascending, and marks for finding them.
    cone: Vec<usize>,
    is_in_cone: Vec<bool>,
    /// For a gathered node, what its operands have added since its users last saw it.
    changes: Vec<f64>,
}

impl Partials {
    /// For `sense * root`, which must be smooth.
    pub fn new(graph: &Graph, root: NodeId, sense: f64) -> Self {
        let mut places = vec![0; graph.node_count()];
        (0..graph.variable_count()).for_each(|variable| places[graph.variable(variable).node.index()] = variable);
        let mut rules = vec![Rule::Variable; graph.variable_count()];
        let (mut uses, mut entries, mut form_rows) = (Vec::new(), Vec::new(), 0);
        for id in graph.below(&[root]).into_iter().filter(|&id| graph.as_variable(id).is_none()) {
            let user = rules.len();
            places[id.index()] = user;
            let mut enter = |operand: NodeId, role| {
                uses.push((places[operand.index()], (user, role)));
                places[operand.index()]
            };
            rules.push(match graph.node(id) {
                Node::Sum { constant, terms } => {
                    terms.iter().for_each(|term| _ = enter(term.node, Role::Term(term.coefficient)));
                    Rule::Gathered(constant)
                }
                Node::Unary(operator, a) => Rule::Unary(operator, enter(a, Role::Operand(0))),
                Node::Binary(operator, a, b) => {
                    Rule::Binary(operator, enter(a, Role::Operand(0)), enter(b, Role::Operand(1)))
                }
                Node::Quadratic(form) => {
                    for (at, &variable) in form.variables.iter().enumerate() {
                        enter(graph.variable(variable).node, Role::Entry(form_rows + at));
                    }
                    form.matrix.for_each_lower(|row, column, value| {
                        let entry = |row: usize, column: usize| {
                            ((form_rows + row) as u32, form.variables[column] as u32, value)
                        };
                        entries.extend(
                            [entry(row, column)].into_iter().chain((row != column).then(|| entry(column, row))),
                        );
                    });
                    form_rows += form.variables.len();
                    Rule::Gathered(0.0)
                }
                Node::Constant(value) => Rule::Gathered(value),
                Node::Variable(_) | Node::Select { .. } | Node::Call(..) => Rule::Gathered(f64::NAN),
            });
        }
        Self::link(
            rules,
            uses,
            SparseRows::from_entries(form_rows, entries.iter().copied()),
            places[root.index()],
            sense,
        )
    }

    /// `uses` lists each operand with its user, by ascending user.
    fn link(
        rules: Vec<Rule>,
        mut uses: Vec<(usize, (usize, Role))>,
        forms: SparseRows,
        root: usize,
        sense: f64,
    ) -> Self {
        let count = rules.len();
        let mut is_needed: Vec<bool> = rules.iter().map(|rule| !matches!(rule, Rule::Gathered(_))).collect();
        uses.iter().rev().for_each(|&(operand, (user, _))| is_needed[operand] |= is_needed[user]);
        uses.sort_by_key(|&(operand, _)| operand);
        Self {
            rules,
            starts: (0..=count).map(|node| uses.partition_point(|&(operand, _)| operand < node)).collect(),
            uses: uses.into_iter().map(|(_, by)| by).collect(),
            forms,
            is_needed,
            root,
            sense,
            values: vec![0.0; count],
            adjoints: vec![0.0; count],
            cone: Vec::with_capacity(count),
            is_in_cone: vec![false; count],
            changes: vec![0.0; count],
        }
    }

    /// Computes every value afresh at `x`, so that the rounding of the corrections does not build up.
    pub fn reset(&mut self, x: &[f64]) {
        self.values.fill(0.0);
        for (change, rule) in self.changes.iter_mut().zip(&self.rules) {
            *change = if let Rule::Gathered(constant) = rule { *constant } else { 0.0 };
        }
        x.iter().enumerate().for_each(|(variable, &value)| self.set(variable, value));
        (x.len()..self.rules.len()).for_each(|node| self.update(node));
    }

    /// Makes [`Self::slope`] right for the variables of `block`.
    pub fn differentiate(&mut self, block: &[usize]) {
        self.find_cone(block);
        for &node in self.cone.iter().rev() {
            let through = |&(user, role): &(usize, Role)| self.adjoints[user] * self.slope_in(user, role);
            let from_users: f64 = self.uses[self.starts[node]..self.starts[node + 1]].iter().map(through).sum();
            self.adjoints[node] = if node == self.root { self.sense } else { from_users };
        }
    }

    pub fn slope(&self, variable: usize) -> f64 {
        self.adjoints[variable]
    }

    /// Moves the block last differentiated to its entries of `x`.
    pub fn move_block(&mut self, block: &[usize], x: &[f64]) {
        block.iter().for_each(|&variable| self.set(variable, x[variable]));
        (block.len()..self.cone.len()).for_each(|at| self.update(self.cone[at]));
    }

    fn find_cone(&mut self, block: &[usize]) {
        self.cone.drain(..).for_each(|node| self.is_in_cone[node] = false);
        self.cone.extend_from_slice(block);
        let mut next = 0;
        while let Some(&node) = self.cone.get(next) {
            for &(user, _) in &self.uses[self.starts[node]..self.starts[node + 1]] {
                if !std::mem::replace(&mut self.is_in_cone[user], true) {
                    self.cone.push(user);
                }
            }
            next += 1;
        }
        self.cone[block.len()..].sort_unstable();
    }

    fn slope_in(&self, user: usize, role: Role) -> f64 {
        let values = &self.values;
        match (role, self.rules[user]) {
            (Role::Term(coefficient), _) => coefficient,
            (Role::Entry(row), _) => 2.0 * self.forms.row_dot(row, values),
            (_, Rule::Unary(operator, a)) => operator.derivatives(values[a], values[user]).0,
            (Role::Operand(at), Rule::Binary(operator, a, b)) => {
                operator.derivatives(values[a], values[b], values[user]).first[at]
            }
            (Role::Operand(_), Rule::Variable | Rule::Gathered(_)) => f64::NAN,
        }
    }

    /// Brings a node up to its operands.
    fn update(&mut self, node: usize) {
        let value = match self.rules[node] {
            _ if !self.is_needed[node] => return,
            Rule::Variable => return,
            Rule::Gathered(_) => self.values[node] + std::mem::take(&mut self.changes[node]),
            Rule::Unary(operator, a) => operator.value(self.values[a]),
            Rule::Binary(operator, a, b) => operator.value(self.values[a], self.values[b]),
        };
        self.set(node, value);
    }

    /// Gives a node a value, and tells the sums and forms that use it of the change.
    fn set(&mut self, node: usize, value: f64) {
        let (before, change) = (self.values[node], value - self.values[node]);
        for &(user, role) in
            self.uses[self.starts[node]..self.starts[node + 1]].iter().filter(|(user, _)| self.is_needed[*user])
        {
            match role {
                Role::Term(coefficient) => self.changes[user] += coefficient * change,
                // The slope of a quadratic at the middle of a move is its mean slope.
                Role::Entry(row) => {
                    self.values[node] = before + 0.5 * change;
                    self.changes[user] += 2.0 * self.forms.row_dot(row, &self.values) * change;
                }
                Role::Operand(_) => {}
            }
        }
        self.values[node] = value;
    }
}
