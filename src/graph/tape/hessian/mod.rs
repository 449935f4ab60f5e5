//! The exact sparse Hessian.
//!
//! By the chain rule it is the sum, over the curved nodes, of adjoint times second derivative times the outer product
//! of the operands' gradients. A node that depends on the variables through one other node alone has that node's
//! gradient, scaled; that other node is its *base*. So `sin(u)^2 + u^4` costs one outer product, that of `u`.
//!
//! The outer product of a long gradient is dense. Such a base may be *lifted*: it counts as one more variable, and its
//! gradient is kept beside the matrix as its *definition*. Putting the definitions in gives the plain Hessian.

mod pattern;

use super::Tape;
use crate::algebra::SparseRows;
use crate::algebra::sparse::scatter_add;

const NONE: u32 = u32::MAX;

/// `weights[weight] += factor * adjoint * second derivative * scale of a * scale of b`.
#[derive(Clone, Copy, Debug)]
struct Bend {
    weight: u32,
    node: u32,
    operands: [u32; 2],
    which: u8,
    factor: f32,
}

/// One row of an outer product: `weights[weight] * gradients[entry]` times the stored entries `start..end`.
#[derive(Clone, Copy, Debug, Default)]
struct Strip {
    weight: u32,
    entry: u32,
    start: u32,
    end: u32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Hessian {
    /// The lower triangle as of the last update, in the variables and then the lifted bases. The diagonal is always stored, last in its row.
    pub lower: SparseRows,
    /// For each lifted base, the row of `gradients` that defines it.
    definitions: Vec<u32>,
    /// For each slot, its base, and its derivative in that base.
    bases: Vec<u32>,
    scales: Vec<f64>,
    /// The nodes whose scale is not 1.
    scaled_nodes: Vec<u32>,
    /// The gradients of the variables and of the bases that matter, then the rows of the quadratic forms.
    gradients: SparseRows,
    gradient_of: Vec<u32>,
    /// The bases whose gradient changes, each as its node and its row of `gradients`.
    varying: Vec<(u32, u32)>,
    bends: Vec<Bend>,
    /// Those of imported functions, each with its call and its place among that call's second derivatives.
    imported_bends: Vec<(Bend, [usize; 2])>,
    /// The slot and the weight of each quadratic form.
    forms: Vec<(u32, u32)>,
    weights: Vec<f64>,
    strips: Vec<Strip>,
    strip_starts: Vec<usize>,
    accumulator: Vec<f64>,
    work: usize,
}

impl Hessian {
    /// Finds the pattern, or gives `None` if one update would take more than `most_work` operations.
    pub fn new(tape: &Tape, most_work: usize) -> Option<Self> {
        Self::lifting(tape, usize::MAX, most_work)
    }

    /// The same, with each base lifted whose gradient has more than `longest` entries.
    pub fn lifting(tape: &Tape, longest: usize, most_work: usize) -> Option<Self> {
        let mut hessian = Self { accumulator: vec![0.0; tape.variable_count], ..Self::default() };
        hessian.find_bases(tape);
        let pairs = hessian.find_bends(tape);
        hessian.find_gradients(tape, &pairs, longest, most_work)?;
        hessian.find_strips(tape, &pairs, most_work)?;
        hessian.find_pattern();
        Some(hessian)
    }

    /// About how many multiplications an update takes.
    pub fn work(&self) -> usize {
        self.work
    }

    pub fn lifted_count(&self) -> usize {
        self.definitions.len()
    }

    /// The gradient of a lifted base in the variables and the bases lifted before it.
    pub fn definition(&self, lifted: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.gradients.row(self.definitions[lifted] as usize)
    }

    /// Brings the matrix to the sum of functions whose gradient the tape took last.
    pub fn update(&mut self, tape: &mut Tape) {
        tape.evaluations.hessian += 1;
        self.update_scales(tape);
        for at in 0..self.varying.len() {
            let (node, row) = self.varying[at];
            self.update_gradient(tape, node as usize, row);
        }
        self.weights.fill(0.0);
        let mut add = |&Bend { weight, node, operands: [a, b], factor, .. }: &Bend, second: f64| {
            let bend = tape.adjoints[tape.first_node + node as usize] * second;
            self.weights[weight as usize] +=
                f64::from(factor) * bend * self.scales[a as usize] * self.scales[b as usize];
        };
        self.bends.iter().for_each(|bend| add(bend, tape.seconds[bend.which as usize][bend.node as usize]));
        self.imported_bends.iter().for_each(|(bend, [call, at])| add(bend, tape.calls[*call].seconds[*at]));
        self.forms.iter().for_each(|&(slot, weight)| self.weights[weight as usize] = tape.adjoints[slot as usize]);

        let SparseRows { columns, values, .. } = &self.gradients;
        for (row, bounds) in self.strip_starts.windows(2).enumerate() {
            for &Strip { weight, entry, start, end } in &self.strips[bounds[0]..bounds[1]] {
                let (factor, range) =
                    (self.weights[weight as usize] * values[entry as usize], start as usize..end as usize);
                scatter_add(&columns[range.clone()], &values[range], factor, &mut self.accumulator);
            }
            self.lower.take_row(row, &mut self.accumulator);
        }
    }

    fn update_scales(&mut self, tape: &Tape) {
        for &node in &self.scaled_nodes {
            self.scales[tape.first_node + node as usize] = tape.edges.row_dot(node as usize, &self.scales);
        }
    }

    fn update_gradient(&mut self, tape: &Tape, node: usize, own_row: u32) {
        for (operand, slope) in tape.edges.row(node).filter(|&(operand, _)| self.bases[operand] != NONE) {
            let row = self.gradient_of[self.bases[operand] as usize] as usize;
            self.gradients.add_row(row, slope * self.scales[operand], &mut self.accumulator);
        }
        self.gradients.take_row(own_row as usize, &mut self.accumulator);
    }
}
