//! The exact sparse Hessian.
//!
//! By the chain rule it is the sum, over the curved nodes, of adjoint times second derivative times the outer product
//! of the operands' gradients. A node that depends on the variables through one other node alone has that node's
//! gradient, scaled; that other node is its *base*. So `sin(u)^2 + u^4` costs one outer product, that of `u`.

use rustc_hash::FxHashMap;

use super::{Operation, Tape};
use crate::algebra::SparseRows;
use crate::algebra::sparse::{gapless, scatter_add};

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
    /// The lower triangle as of the last update. The diagonal is always stored, last in its row.
    pub lower: SparseRows,
    /// For each slot, its base, and its derivative in that base.
    bases: Vec<u32>,
    scales: Vec<f64>,
    /// The nodes whose scale is not 1.
    scaled_nodes: Vec<u32>,
    /// The gradients of the variables and of the bases that matter, then the rows of the quadratic forms.
    gradients: SparseRows,
    gradient_of: Vec<u32>,
    /// The bases whose gradient changes.
    varying: Vec<u32>,
    bends: Vec<Bend>,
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
        let mut hessian = Self { accumulator: vec![0.0; tape.variable_count], ..Self::default() };
        hessian.find_bases(tape);
        let pairs = hessian.find_bends(tape);
        hessian.find_gradients(tape, &pairs, most_work)?;
        hessian.find_strips(tape, &pairs, most_work)?;
        hessian.find_pattern();
        Some(hessian)
    }

    /// About how many multiplications an update takes.
    pub fn work(&self) -> usize {
        self.work
    }

    fn find_bases(&mut self, tape: &Tape) {
        self.bases = (0..tape.values.len() as u32)
            .map(|slot| if tape.is_constant(slot as usize) { NONE } else { slot })
            .collect();
        self.scales = self.bases.iter().map(|&base| f64::from(base != NONE)).collect();
        for (node, operation) in tape.nodes() {
            let mut bases =
                tape.operands(node).iter().map(|&operand| self.bases[operand as usize]).filter(|&base| base != NONE);
            let shared = bases.next().filter(|&first| bases.all(|base| base == first));
            if let Some(base) = shared.filter(|_| !matches!(operation, Operation::Quadratic(_))) {
                self.bases[tape.first_node + node] = base;
                self.scaled_nodes.push(node as u32);
            }
        }
    }

    /// Lists the second derivatives, and returns the pair of bases that each weight belongs to.
    fn find_bends(&mut self, tape: &Tape) -> Vec<[u32; 2]> {
        let (mut pairs, mut weight_of_pair) = (Vec::new(), FxHashMap::default());
        let mut weight_of_base = vec![NONE; self.bases.len()];
        for (node, operation) in tape.nodes() {
            let (curved, a, b) = match (operation, tape.operands(node)) {
                (Operation::Unary(operator), &[a]) => ([operator.is_smooth(), false, false], a, a),
                (Operation::Binary(operator), &[a, b]) => (operator.curved(), a, b),
                _ => continue,
            };
            for (which, operands) in
                [[a, a], [a, b], [b, b]].into_iter().enumerate().filter(|&(which, _)| curved[which])
            {
                let [first, second] = operands.map(|operand| self.bases[operand as usize]);
                if first == NONE || second == NONE {
                    continue;
                }
                let pair = [first.max(second), first.min(second)];
                let weight = if first == second {
                    &mut weight_of_base[first as usize]
                } else {
                    weight_of_pair.entry(pair).or_insert(NONE)
                };
                if *weight == NONE {
                    *weight = pairs.len() as u32;
                    pairs.push(pair);
                }
                // A mixed derivative stands on both sides of the diagonal.
                let factor = if which == 1 && first == second { 2.0 } else { 1.0 };
                self.bends.push(Bend { weight: *weight, node: node as u32, operands, which: which as u8, factor });
            }
        }
        self.weights = vec![0.0; pairs.len()];
        pairs
    }

    /// Finds the variables under each base that an outer product needs, and the gradients that are constant.
    fn find_gradients(&mut self, tape: &Tape, pairs: &[[u32; 2]], most_work: usize) -> Option<()> {
        let mut is_needed = vec![false; self.bases.len()];
        pairs.iter().flatten().for_each(|&base| is_needed[base as usize] = true);
        self.bends.iter().flat_map(|bend| bend.operands).for_each(|operand| is_needed[operand as usize] = true);
        for (node, _) in tape.nodes().rev() {
            if is_needed[tape.first_node + node] {
                tape.operands(node).iter().for_each(|&operand| is_needed[operand as usize] = true);
            }
        }
        self.scaled_nodes.retain(|&node| is_needed[tape.first_node + node as usize]);
        self.update_scales(tape);

        self.gradient_of = (0..self.bases.len() as u32).collect();
        (0..tape.variable_count as u32).for_each(|variable| self.gradients.push_row([(variable, 1.0)]));
        let (mut is_affine, mut seen_by, mut support) =
            (vec![true; self.bases.len()], vec![NONE; tape.variable_count], Vec::new());
        for (node, operation) in tape.nodes().filter(|(node, _)| is_needed[tape.first_node + node]) {
            let slot = tape.first_node + node;
            is_affine[slot] =
                operation == Operation::Sum && tape.operands(node).iter().all(|&operand| is_affine[operand as usize]);
            if self.bases[slot] as usize != slot {
                continue;
            }
            support.clear();
            for base in
                tape.operands(node).iter().map(|&operand| self.bases[operand as usize]).filter(|&base| base != NONE)
            {
                let variables = &self.gradients.columns[self.gradient_range(base)];
                support.extend(
                    variables
                        .iter()
                        .filter(|&&at| std::mem::replace(&mut seen_by[at as usize], slot as u32) != slot as u32),
                );
                self.work += variables.len();
            }
            (self.work <= most_work).then_some(())?;
            support.sort_unstable();
            self.gradient_of[slot] = self.gradients.row_count() as u32;
            self.gradients.push_row(support.iter().map(|&variable| (variable, 0.0)));
            if is_affine[slot] { self.update_gradient(tape, node) } else { self.varying.push(node as u32) }
        }
        self.scaled_nodes.retain(|&node| !is_affine[tape.first_node + node as usize]);
        Some(())
    }

    fn gradient_range(&self, base: u32) -> std::ops::Range<usize> {
        self.gradients.range(self.gradient_of[base as usize] as usize)
    }

    /// Cuts the outer products and the quadratic forms into strips, grouped by the row that they add to.
    fn find_strips(&mut self, tape: &Tape, pairs: &[[u32; 2]], most_work: usize) -> Option<()> {
        let sizes = |&[a, b]: &[u32; 2]| {
            self.gradient_range(a).len() * self.gradient_range(b).len() / if a == b { 2 } else { 1 }
        };
        self.work +=
            pairs.iter().map(sizes).sum::<usize>() + tape.quadratics().map(|form| form.matrix.stored()).sum::<usize>();
        (self.work <= most_work).then_some(())?;

        let mut strips: Vec<Strip> = Vec::new();
        for (weight, &[a, b]) in pairs.iter().enumerate() {
            for (down, across) in [(a, b), (b, a)].into_iter().take(if a == b { 1 } else { 2 }) {
                let (across, columns) = (self.gradient_range(across), &self.gradients.columns);
                let mut end = across.start;
                for entry in self.gradient_range(down) {
                    end += columns[end..across.end].iter().take_while(|&&column| column <= columns[entry]).count();
                    let strip = Strip {
                        weight: weight as u32,
                        entry: entry as u32,
                        start: across.start as u32,
                        end: end as u32,
                    };
                    strips.extend((end > across.start).then_some(strip));
                }
            }
        }
        for (node, operation) in tape.nodes() {
            if let Operation::Quadratic(form) = operation {
                self.add_form(tape, node, form, &mut strips);
            }
        }

        let row_of = |strip: &Strip| self.gradients.columns[strip.entry as usize] as usize;
        let mut next = vec![0; tape.variable_count + 1];
        strips.iter().for_each(|strip| next[row_of(strip) + 1] += 1);
        (0..tape.variable_count).for_each(|row| next[row + 1] += next[row]);
        self.strip_starts = next.clone();
        self.strips = vec![Strip::default(); strips.len()];
        for strip in &strips {
            self.strips[next[row_of(strip)]] = *strip;
            next[row_of(strip)] += 1;
        }
        Some(())
    }

    fn add_form(&mut self, tape: &Tape, node: usize, form: usize, strips: &mut Vec<Strip>) {
        let (quadratic, weight) = (&tape.forms[form].quadratic, self.weights.len() as u32);
        self.weights.push(0.0);
        self.forms.push(((tape.first_node + node) as u32, weight));
        quadratic.matrix.for_each_lower(|row, column, value| {
            // A variable's own gradient, 1, is stored at its index.
            let (entry, at) = (quadratic.variables[row] as u32, self.gradients.values.len() as u32);
            self.gradients.columns.push(quadratic.variables[column] as u32);
            self.gradients.values.push(2.0 * value);
            match strips.last_mut() {
                Some(strip) if strip.weight == weight && strip.entry == entry => strip.end += 1,
                _ => strips.push(Strip { weight, entry, start: at, end: at + 1 }),
            }
        });
    }

    fn find_pattern(&mut self) {
        let (mut seen_by, mut row) = (vec![NONE; self.accumulator.len()], Vec::new());
        for (variable, bounds) in self.strip_starts.windows(2).enumerate() {
            let (variable, mut covered) = (variable as u32, 0..0);
            row.clear();
            row.push(variable);
            seen_by[variable as usize] = variable;
            for strip in &self.strips[bounds[0]..bounds[1]] {
                let columns = &self.gradients.columns[strip.start as usize..strip.end as usize];
                // In a dense least-squares fit every strip covers the same columns.
                match gapless(columns) {
                    Some(span) if span == covered => continue,
                    Some(span) => covered = span,
                    None => {}
                }
                row.extend(
                    columns.iter().filter(|&&at| std::mem::replace(&mut seen_by[at as usize], variable) != variable),
                );
            }
            row.sort_unstable();
            self.lower.push_row(row.iter().map(|&column| (column, 0.0)));
        }
    }

    /// Brings the matrix to the sum of functions whose gradient the tape took last.
    pub fn update(&mut self, tape: &mut Tape) {
        tape.evaluations.hessian += 1;
        self.update_scales(tape);
        for at in 0..self.varying.len() {
            self.update_gradient(tape, self.varying[at] as usize);
        }
        self.weights.fill(0.0);
        for &Bend { weight, node, operands: [a, b], which, factor } in &self.bends {
            let bend = tape.adjoints[tape.first_node + node as usize] * tape.seconds[which as usize][node as usize];
            self.weights[weight as usize] +=
                f64::from(factor) * bend * self.scales[a as usize] * self.scales[b as usize];
        }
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

    fn update_gradient(&mut self, tape: &Tape, node: usize) {
        for (operand, slope) in tape.edges.row(node).filter(|&(operand, _)| self.bases[operand] != NONE) {
            let row = self.gradient_of[self.bases[operand] as usize] as usize;
            self.gradients.add_row(row, slope * self.scales[operand], &mut self.accumulator);
        }
        self.gradients.take_row(self.gradient_of[tape.first_node + node] as usize, &mut self.accumulator);
    }
}
