//! Finding, once for a tape, what each update of the Hessian adds where.

use rustc_hash::FxHashMap;

use super::{Bend, Hessian, NONE, Strip};
use crate::algebra::sparse::gapless;
use crate::graph::tape::{Operation, Tape};

impl Hessian {
    pub(super) fn find_bases(&mut self, tape: &Tape) {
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
    pub(super) fn find_bends(&mut self, tape: &Tape) -> Vec<[u32; 2]> {
        let (mut pairs, mut weight_of_pair) = (Vec::new(), FxHashMap::default());
        let mut weight_of_base = vec![NONE; self.bases.len()];
        let mut bend = |node: usize, operands: [u32; 2], is_mixed: bool| {
            let [first, second] = operands.map(|operand| self.bases[operand as usize]);
            if first == NONE || second == NONE {
                return None;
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
            let factor = if is_mixed && first == second { 2.0 } else { 1.0 };
            Some(Bend { weight: *weight, node: node as u32, operands, which: 0, factor })
        };
        for (node, operation) in tape.nodes() {
            let (curved, a, b) = match (operation, tape.operands(node)) {
                (Operation::Unary(operator), &[a]) => ([operator.is_smooth(), false, false], a, a),
                (Operation::Binary(operator), &[a, b]) => (operator.curved(), a, b),
                (Operation::Call(call), operands) => {
                    for (at, [a, b]) in tape.calls[call].pairs().enumerate() {
                        self.imported_bends
                            .extend(bend(node, [operands[a], operands[b]], a != b).map(|bend| (bend, [call, at])));
                    }
                    continue;
                }
                _ => continue,
            };
            for (which, operands) in (0..).zip([[a, a], [a, b], [b, b]]).filter(|&(which, _)| curved[which as usize]) {
                self.bends.extend(bend(node, operands, which == 1).map(|bend| Bend { which, ..bend }));
            }
        }
        self.weights = vec![0.0; pairs.len()];
        pairs
    }

    /// Finds the variables under each base that an outer product needs, and the gradients that are constant.
    pub(super) fn find_gradients(
        &mut self,
        tape: &Tape,
        pairs: &[[u32; 2]],
        longest: usize,
        most_work: usize,
    ) -> Option<()> {
        let mut is_needed = vec![false; self.bases.len()];
        pairs.iter().flatten().for_each(|&base| is_needed[base as usize] = true);
        let bends = self.bends.iter().chain(self.imported_bends.iter().map(|(bend, _)| bend));
        bends.flat_map(|bend| bend.operands).for_each(|operand| is_needed[operand as usize] = true);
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
            let row = self.gradients.row_count() as u32;
            self.gradient_of[slot] = row;
            self.gradients.push_row(support.iter().map(|&variable| (variable, 0.0)));
            if is_affine[slot] {
                self.update_gradient(tape, node, row)
            } else {
                self.varying.push((node as u32, row))
            }
            if support.len() > longest {
                self.definitions.push(row);
                self.gradient_of[slot] = row + 1;
                self.gradients.push_row([(self.accumulator.len() as u32, 1.0)]);
                self.accumulator.push(0.0);
                seen_by.push(NONE);
            }
        }
        self.scaled_nodes.retain(|&node| !is_affine[tape.first_node + node as usize]);
        Some(())
    }

    fn gradient_range(&self, base: u32) -> std::ops::Range<usize> {
        self.gradients.range(self.gradient_of[base as usize] as usize)
    }

    /// Cuts the outer products and the quadratic forms into strips, grouped by the row that they add to.
    pub(super) fn find_strips(&mut self, tape: &Tape, pairs: &[[u32; 2]], most_work: usize) -> Option<()> {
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
        let mut next = vec![0; self.accumulator.len() + 1];
        strips.iter().for_each(|strip| next[row_of(strip) + 1] += 1);
        (0..self.accumulator.len()).for_each(|row| next[row + 1] += next[row]);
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

    pub(super) fn find_pattern(&mut self) {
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
}
