//! The sparse Jacobian: one reverse sweep for each row, compiled to a flat list of multiply-adds.

use std::ops::Range;

use super::{Operation, Tape};
use crate::algebra::SparseRows;

/// `target += cell * slope of edge`.
#[derive(Clone, Copy, Debug)]
struct Transfer {
    target: u32,
    cell: u32,
    edge: u32,
}

/// A cell holds the derivative of one row in one node. What passes through sums alone is constant, and done once.
#[derive(Clone, Debug, Default)]
pub(crate) struct Jacobian {
    /// As of the last update; a linear row is right from the start.
    pub matrix: SparseRows,
    /// For each row, whether it is affine.
    pub is_linear: Vec<bool>,
    /// The entries that change, each with its constant part.
    resets: Vec<(u32, f64)>,
    constant_cells: Vec<f64>,
    cells: Vec<f64>,
    to_cells: Vec<Transfer>,
    to_entries: Vec<Transfer>,
    /// Where each row ends in `resets`, `cells`, `to_cells` and `to_entries`.
    ends: Vec<[u32; 4]>,
}

/// What compiling a row needs to remember about each slot.
struct Marks {
    is_sum: Vec<bool>,
    /// The last row that reached the slot.
    reached_by: Vec<u32>,
    /// Its entry or cell in that row.
    place: Vec<u32>,
    /// Whether that row's derivative in it changes from point to point.
    varies: Vec<bool>,
    slots: Vec<u32>,
}

impl Jacobian {
    /// The Jacobian of some of a tape's functions, or `None` if it takes more than `most_work` operations.
    pub fn new(tape: &Tape, functions: Range<usize>, most_work: usize) -> Option<Self> {
        let slot_count = tape.values.len();
        let mut marks = Marks {
            is_sum: tape.nodes().map(|(_, operation)| operation == Operation::Sum).collect(),
            reached_by: vec![u32::MAX; slot_count],
            place: vec![0; slot_count],
            varies: vec![false; slot_count],
            slots: Vec::new(),
        };
        let mut jacobian = Self::default();
        for function in functions {
            jacobian.add_row(tape, tape.roots[function], &mut marks);
            let Self { resets, constant_cells, to_cells, to_entries, ends, .. } = &mut jacobian;
            ends.push([resets.len(), constant_cells.len(), to_cells.len(), to_entries.len()].map(|end| end as u32));
            if jacobian.work() > most_work {
                return None;
            }
        }
        jacobian.cells = jacobian.constant_cells.clone();
        Some(jacobian)
    }

    pub fn work(&self) -> usize {
        self.matrix.values.len() + self.constant_cells.len() + self.to_cells.len() + self.to_entries.len()
    }

    fn add_row(&mut self, tape: &Tape, root: u32, marks: &mut Marks) {
        let node = (root as usize).checked_sub(tape.first_node);
        let holds_only_variables =
            |node: usize| tape.operands(node).last().is_none_or(|&last| (last as usize) < tape.variable_count);
        if let Some(node) = node.filter(|&node| marks.is_sum[node] && holds_only_variables(node)) {
            self.matrix.push_row(tape.edges.row(node).map(|(variable, slope)| (variable as u32, slope)));
            return self.is_linear.push(true);
        }

        marks.reach(tape, root, self.is_linear.len() as u32);
        let (variables, nodes) =
            marks.slots.split_at(marks.slots.partition_point(|&slot| (slot as usize) < tape.variable_count));
        let (first_entry, first_cell) = (self.matrix.values.len(), self.constant_cells.len());
        variables.iter().enumerate().for_each(|(at, &slot)| marks.place[slot as usize] = (first_entry + at) as u32);
        nodes.iter().enumerate().for_each(|(at, &slot)| marks.place[slot as usize] = (first_cell + at) as u32);
        self.matrix.push_row(variables.iter().map(|&slot| (slot, f64::from(slot == root))));
        self.constant_cells.extend(nodes.iter().map(|&slot| f64::from(slot == root)));

        let transfers_before = self.to_entries.len();
        for &slot in nodes.iter().rev() {
            let (node, cell) = (slot as usize - tape.first_node, marks.place[slot as usize]);
            let is_constant = marks.is_sum[node] && !marks.varies[slot as usize];
            for edge in tape.edges.range(node) {
                let operand = tape.edges.columns[edge] as usize;
                if tape.is_constant(operand) {
                    continue;
                }
                let (target, is_entry) = (marks.place[operand], operand < tape.variable_count);
                if is_constant {
                    let amount = self.constant_cells[cell as usize] * tape.edges.values[edge];
                    (if is_entry { &mut self.matrix.values } else { &mut self.constant_cells })[target as usize] +=
                        amount;
                } else {
                    marks.varies[operand] = true;
                    (if is_entry { &mut self.to_entries } else { &mut self.to_cells }).push(Transfer {
                        target,
                        cell,
                        edge: edge as u32,
                    });
                }
            }
        }
        let changing =
            variables.iter().filter(|&&slot| marks.varies[slot as usize]).map(|&slot| marks.place[slot as usize]);
        self.resets.extend(changing.map(|entry| (entry, self.matrix.values[entry as usize])));
        self.is_linear.push(self.to_entries.len() == transfers_before);
    }

    /// Brings the matrix to the point where the tape was last differentiated.
    pub fn update(&mut self, tape: &Tape) {
        let (slopes, entries) = (&tape.edges.values, &mut self.matrix.values);
        self.cells.copy_from_slice(&self.constant_cells);
        self.resets.iter().for_each(|&(entry, constant)| entries[entry as usize] = constant);
        for &Transfer { target, cell, edge } in &self.to_cells {
            self.cells[target as usize] += self.cells[cell as usize] * slopes[edge as usize];
        }
        for &Transfer { target, cell, edge } in &self.to_entries {
            entries[target as usize] += self.cells[cell as usize] * slopes[edge as usize];
        }
    }

    /// The same for one row, for which a [`super::Part`] of the tape is enough.
    pub fn update_row(&mut self, tape: &Tape, row: usize) {
        let starts = row.checked_sub(1).map_or([0; 4], |previous| self.ends[previous]);
        let [resets, cells, to_cells, to_entries] =
            std::array::from_fn(|at| starts[at] as usize..self.ends[row][at] as usize);
        self.cells[cells.clone()].copy_from_slice(&self.constant_cells[cells]);
        self.resets[resets].iter().for_each(|&(entry, constant)| self.matrix.values[entry as usize] = constant);
        // A branch that is not taken passes nothing on, even where it is undefined.
        let passed = |cell: f64, edge: u32| if cell == 0.0 { 0.0 } else { cell * tape.edges.values[edge as usize] };
        for &Transfer { target, cell, edge } in &self.to_cells[to_cells] {
            self.cells[target as usize] += passed(self.cells[cell as usize], edge);
        }
        for &Transfer { target, cell, edge } in &self.to_entries[to_entries] {
            self.matrix.values[target as usize] += passed(self.cells[cell as usize], edge);
        }
    }
}

impl Marks {
    /// Lists the variables and nodes under `root`, ascending.
    fn reach(&mut self, tape: &Tape, root: u32, row: u32) {
        self.slots.clear();
        self.visit(tape, root, row);
        let mut next = 0;
        while let Some(&slot) = self.slots.get(next) {
            if let Some(node) = (slot as usize).checked_sub(tape.first_node) {
                tape.operands(node).iter().for_each(|&operand| self.visit(tape, operand, row));
            }
            next += 1;
        }
        self.slots.sort();
    }

    fn visit(&mut self, tape: &Tape, slot: u32, row: u32) {
        if !tape.is_constant(slot as usize) && std::mem::replace(&mut self.reached_by[slot as usize], row) != row {
            self.varies[slot as usize] = false;
            self.slots.push(slot);
        }
    }
}
