//! The sweeps over a tape: values, partial derivatives, reverse mode, and forward over reverse.

use super::{Call, Form, Operation, Run, Tape};
use crate::algebra::parallel::for_pieces;
use crate::algebra::vector::copy;
use crate::algebra::{Precision, SparseRows};
use crate::graph::{Binary, Unary};

/// Expands `$body` once for each common operator, so that its loop holds no choice of operator.
macro_rules! specialized {
    ($operator:ident in [$($common:pat => $constant:expr),*] $body:block) => {
        match $operator {
            $($common => { let $operator = $constant; $body })*
            _ => $body,
        }
    };
}

macro_rules! for_unary {
    ($operator:ident $body:block) => {
        specialized!($operator in [
            Unary::Power(2.0) => Unary::Power(2.0),
            Unary::Power(3.0) => Unary::Power(3.0),
            Unary::Power(4.0) => Unary::Power(4.0),
            Unary::Exp => Unary::Exp,
            Unary::Log => Unary::Log
        ] $body)
    };
}

macro_rules! for_binary {
    ($operator:ident $body:block) => {
        specialized!($operator in [Binary::Product => Binary::Product, Binary::Quotient => Binary::Quotient] $body)
    };
}

impl Tape {
    /// Computes every function's value at `x`.
    pub fn evaluate(&mut self, x: &[f64]) {
        self.evaluate_with(Precision::Exact, x);
    }

    pub fn evaluate_with(&mut self, precision: Precision, x: &[f64]) {
        copy(&mut self.values[..self.variable_count], x);
        self.evaluate_runs(precision);
    }

    pub(super) fn evaluate_runs(&mut self, precision: Precision) {
        for run in &self.runs {
            let (known, rest) = self.values.split_at_mut(self.first_node + run.nodes.start);
            let edges = self.edges.starts[run.nodes.start]..self.edges.starts[run.nodes.end];
            if let Operation::Quadratic(form) = run.operation {
                // One product gives both the value and the gradient.
                let Form { quadratic, at_point, .. } = &mut self.forms[form];
                quadratic.matrix.multiply(known, &quadratic.variables, precision, at_point);
                rest[0] = at_point.value();
                self.edges.values[edges]
                    .iter_mut()
                    .zip(at_point.result())
                    .for_each(|(slope, entry)| *slope = 2.0 * entry);
            } else if let Operation::Call(call) = run.operation {
                let Call { function, arguments, .. } = &mut self.calls[call];
                arguments
                    .iter_mut()
                    .zip(&self.edges.columns[edges])
                    .for_each(|(own, &slot)| *own = known[slot as usize]);
                rest[0] = function.evaluate(arguments, &mut [], &mut []);
            } else {
                for_pieces(&mut rest[..run.nodes.len()], edges.len(), |first, results| {
                    evaluate_nodes(run, run.nodes.start + first, &self.edges, &self.offsets, known, results);
                });
            }
        }
    }

    /// Computes each node's own derivatives at the last point evaluated. All that follows needs them.
    pub fn differentiate(&mut self) {
        self.evaluations.gradient += 1;
        self.differentiate_runs();
        if !self.is_live.is_empty() {
            self.silence_branches_not_taken();
        }
    }

    pub(super) fn differentiate_runs(&mut self) {
        let [in_first, mixed, in_second] = &mut self.seconds;
        let values = &self.values;
        for run in &self.runs {
            let results = &values[self.first_node..][run.nodes.clone()];
            let edges = self.edges.starts[run.nodes.start]..self.edges.starts[run.nodes.end];
            let (operands, slopes) = (&self.edges.columns[edges.clone()], &mut self.edges.values[edges]);
            match run.operation {
                Operation::Sum | Operation::Quadratic(_) => {}
                Operation::Call(call) => {
                    let Call { function, arguments, seconds } = &mut self.calls[call];
                    function.evaluate(arguments, slopes, seconds);
                }
                Operation::Unary(operator) => for_unary!(operator {
                    let outputs = slopes.iter_mut().zip(&mut in_first[run.nodes.clone()]);
                    for ((slope, second), (&a, &result)) in outputs.zip(operands.iter().zip(results)) {
                        (*slope, *second) = operator.derivatives(values[a as usize], result);
                    }
                }),
                Operation::Binary(operator) => for_binary!(operator {
                    let pairs = operands.as_chunks().0.iter().zip(slopes.as_chunks_mut().0);
                    for ((&[a, b], slopes), (node, &result)) in pairs.zip(run.nodes.clone().zip(results)) {
                        let partials = operator.derivatives(values[a as usize], values[b as usize], result);
                        *slopes = partials.first;
                        [in_first[node], mixed[node], in_second[node]] = partials.second;
                    }
                }),
                Operation::Select => {
                    for (operands, slopes) in operands.as_chunks::<3>().0.iter().zip(slopes.as_chunks_mut().0) {
                        *slopes = if values[operands[0] as usize] != 0.0 { [0.0, 1.0, 0.0] } else { [0.0, 0.0, 1.0] };
                    }
                }
            }
        }
    }

    /// Zeroes the derivatives of nodes that no function depends on here, since 0 times their NaN would be NaN.
    fn silence_branches_not_taken(&mut self) {
        self.is_live.fill(false);
        self.roots.iter().for_each(|&root| self.is_live[root as usize] = true);
        for run in self.runs.iter().rev() {
            let is_smooth = run.operation.is_smooth();
            for node in run.nodes.clone() {
                if self.is_live[self.first_node + node] {
                    self.edges
                        .row(node)
                        .for_each(|(operand, slope)| self.is_live[operand] |= is_smooth || slope != 0.0);
                } else if !matches!(run.operation, Operation::Sum | Operation::Quadratic(_)) {
                    let edges = self.edges.range(node);
                    self.edges.values[edges].fill(0.0);
                    self.seconds.iter_mut().for_each(|seconds| seconds[node] = 0.0);
                    if let Operation::Call(call) = run.operation {
                        self.calls[call].seconds.fill(0.0);
                    }
                }
            }
        }
    }

    /// The gradient of the sum of `weights[k]` times function `k`, by reverse mode; missing weights are 0.
    /// Hessians and their products are those of the same sum, until the next call.
    pub fn gradient(&mut self, weights: &[f64]) -> &[f64] {
        self.adjoints.fill(0.0);
        self.roots.iter().zip(weights).for_each(|(&root, weight)| self.adjoints[root as usize] += weight);
        for run in self.runs.iter().rev() {
            pull_back(&self.edges, run, self.first_node, &mut self.adjoints);
        }
        self.last_gradient()
    }

    pub fn last_gradient(&self) -> &[f64] {
        &self.adjoints[..self.variable_count]
    }

    /// Computes every node's derivative along `direction`, by forward mode.
    pub(super) fn push_forward(&mut self, direction: &[f64]) {
        self.tangents[..self.variable_count].copy_from_slice(direction);
        for node in 0..self.offsets.len() {
            self.tangents[self.first_node + node] = self.edges.row_dot(node, &self.tangents);
        }
    }

    /// The Hessian times `direction`, by forward over reverse mode.
    pub fn hessian_product(&mut self, direction: &[f64]) -> &[f64] {
        self.hessian_product_with(Precision::Exact, direction)
    }

    pub fn hessian_product_with(&mut self, precision: Precision, direction: &[f64]) -> &[f64] {
        self.evaluations.hessian_product += 1;
        self.push_forward(direction);
        let (tangents, results) = (&self.tangents, &mut self.tangent_adjoints);
        let [in_first, mixed, in_second] = &self.seconds;
        results.fill(0.0);
        for run in self.runs.iter().rev() {
            pull_back(&self.edges, run, self.first_node, results);
            let adjoints = &self.adjoints[self.first_node..];
            let operands = &self.edges.columns[self.edges.starts[run.nodes.start]..self.edges.starts[run.nodes.end]];
            match run.operation {
                Operation::Sum | Operation::Select => {}
                Operation::Call(call) => {
                    for (pair, second) in self.calls[call].pairs().zip(&self.calls[call].seconds) {
                        let ([a, b], bend) = (pair.map(|at| operands[at] as usize), adjoints[run.nodes.start] * second);
                        results[a] += bend * tangents[b];
                        results[b] += if pair[0] == pair[1] { 0.0 } else { bend * tangents[a] };
                    }
                }
                Operation::Unary(_) => {
                    for (node, &a) in run.nodes.clone().zip(operands) {
                        results[a as usize] += adjoints[node] * in_first[node] * tangents[a as usize];
                    }
                }
                Operation::Binary(_) => {
                    for (node, &[a, b]) in run.nodes.clone().zip(operands.as_chunks().0) {
                        let (along_a, along_b) = (tangents[a as usize], tangents[b as usize]);
                        results[a as usize] += adjoints[node] * (in_first[node] * along_a + mixed[node] * along_b);
                        results[b as usize] += adjoints[node] * (mixed[node] * along_a + in_second[node] * along_b);
                    }
                }
                Operation::Quadratic(form) => {
                    let Form { quadratic, along_direction, .. } = &mut self.forms[form];
                    let weight = 2.0 * adjoints[run.nodes.start];
                    if weight != 0.0 {
                        quadratic.matrix.multiply(tangents, &quadratic.variables, precision, along_direction);
                        operands
                            .iter()
                            .zip(along_direction.result())
                            .for_each(|(&slot, entry)| results[slot as usize] += weight * entry);
                    }
                }
            }
        }
        &results[..self.variable_count]
    }
}

/// Passes the adjoints of a run's nodes on to their operands.
#[inline]
pub(super) fn pull_back(edges: &SparseRows, run: &Run, first_node: usize, adjoints: &mut [f64]) {
    let (earlier, rest) = adjoints.split_at_mut(first_node + run.nodes.start);
    let own = &rest[..run.nodes.len()];
    let range = edges.starts[run.nodes.start]..edges.starts[run.nodes.end];
    let (operands, slopes) = (&edges.columns[range.clone()], &edges.values[range]);
    match run.operation {
        Operation::Unary(_) => pass_on::<1>((operands, slopes), own, earlier),
        Operation::Binary(_) => pass_on::<2>((operands, slopes), own, earlier),
        Operation::Sum if run.width == 1 => pass_on::<1>((operands, slopes), own, earlier),
        Operation::Sum if run.width == 2 => pass_on::<2>((operands, slopes), own, earlier),
        Operation::Sum if run.width == 3 => pass_on::<3>((operands, slopes), own, earlier),
        _ => {
            for (node, &adjoint) in run.nodes.clone().zip(own).filter(|(_, adjoint)| **adjoint != 0.0) {
                edges.add_row(node, adjoint, earlier);
            }
        }
    }
}

/// The operands of consecutive nodes, and the slope in each.
type Edges<'a> = (&'a [u32], &'a [f64]);

#[inline]
fn pass_on<const WIDTH: usize>((operands, slopes): Edges<'_>, own: &[f64], earlier: &mut [f64]) {
    for ((operands, slopes), adjoint) in
        operands.as_chunks::<WIDTH>().0.iter().zip(slopes.as_chunks::<WIDTH>().0).zip(own)
    {
        (0..WIDTH).for_each(|at| earlier[operands[at] as usize] += adjoint * slopes[at]);
    }
}

/// Most sums are this short, and a loop over their terms would cost more than the terms.
fn add_up<const WIDTH: usize>((operands, factors): Edges<'_>, offsets: &[f64], known: &[f64], results: &mut [f64]) {
    let sums = operands.as_chunks::<WIDTH>().0.iter().zip(factors.as_chunks::<WIDTH>().0);
    for ((result, offset), (operands, factors)) in results.iter_mut().zip(offsets).zip(sums) {
        *result = offset + (0..WIDTH).fold(0.0, |sum, at| sum + factors[at] * known[operands[at] as usize]);
    }
}

/// The values of nodes of one run, from node `first` on.
fn evaluate_nodes(run: &Run, first: usize, edges: &SparseRows, offsets: &[f64], known: &[f64], results: &mut [f64]) {
    let operands = &edges.columns[edges.starts[first]..];
    let short = (operands, &edges.values[edges.starts[first]..]);
    match run.operation {
        Operation::Sum if run.width == 1 => add_up::<1>(short, &offsets[first..], known, results),
        Operation::Sum if run.width == 2 => add_up::<2>(short, &offsets[first..], known, results),
        Operation::Sum if run.width == 3 => add_up::<3>(short, &offsets[first..], known, results),
        Operation::Sum => {
            results
                .iter_mut()
                .zip(first..)
                .for_each(|(result, node)| *result = offsets[node] + edges.row_dot(node, known));
        }
        Operation::Unary(operator) => for_unary!(operator {
            results.iter_mut().zip(operands).for_each(|(result, &a)| *result = operator.value(known[a as usize]));
        }),
        Operation::Binary(operator) => for_binary!(operator {
            for (result, &[a, b]) in results.iter_mut().zip(operands.as_chunks().0) {
                *result = operator.value(known[a as usize], known[b as usize]);
            }
        }),
        Operation::Select => {
            for (result, &[condition, then, otherwise]) in results.iter_mut().zip(operands.as_chunks().0) {
                let condition = known[condition as usize];
                let taken = known[if condition != 0.0 { then } else { otherwise } as usize];
                *result = if condition.is_nan() { condition } else { taken };
            }
        }
        Operation::Quadratic(_) | Operation::Call(_) => {}
    }
}
