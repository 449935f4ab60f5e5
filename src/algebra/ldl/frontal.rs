//! Multifrontal LDL', in a fixed order or with pivoting.
//!
//! Each supernode gathers its columns and what its children left into a dense front. A column that has no stable pivot
//! there is delayed: it goes to the parent's front, where more of its partners are complete.

use faer::Side;

use super::factors::Factors;
use super::front::Front;
use super::order::Triangle;
use super::packed::{self, PackedFront};
use super::tree::{Supernode, Tree};
use crate::algebra::SparseRows;
use crate::algebra::parallel::for_each_task;
use crate::algebra::vector::all_finite;
use crate::monitor::{Deadline, Halt};

/// Delays may double a front, and add this many columns. Beyond that, any pivot is taken: a dense row would otherwise
/// draw all its variables into one front.
const SPARE_COLUMNS: usize = 64;

pub(crate) struct FrontalLdl {
    matrix: Triangle,
    tree: Tree,
    /// A pivot is at least this share of the largest entry beside it. With 0, the order is fixed.
    threshold: f64,
    branches: Vec<Worker>,
    trunk: Worker,
    is_complete: bool,
    room: Vec<f64>,
}

/// What a front leaves for its parent: so many unknowns, the delayed ones first, and their lower triangle by columns.
#[derive(Clone, Copy)]
struct Leftover {
    size: usize,
    delayed: usize,
}

/// Children come right before their parent, so leftovers form a stack.
#[derive(Default)]
struct Leftovers {
    shapes: Vec<Leftover>,
    unknowns: Vec<u32>,
    entries: Vec<f64>,
    /// How many of each the trunk has taken over.
    taken: [usize; 3],
}

struct Worker {
    front: Front,
    packed: PackedFront,
    /// The place in the front of each unknown, and of each unknown of one leftover.
    places: Vec<u32>,
    mapped: Vec<usize>,
    delayed_into: Vec<u32>,
    left: Leftovers,
    factors: Factors,
    /// Whether its fronts were not singular.
    outcome: Result<bool, Halt>,
}

impl FrontalLdl {
    /// With pivots so large that the inertia of a nearly singular matrix can be trusted.
    pub fn strict(lower: &SparseRows) -> Option<Self> {
        Some(Self::new(lower, Tree::with_pairs(lower)?, 0.1))
    }

    pub(super) fn new(lower: &SparseRows, tree: Tree, threshold: f64) -> Self {
        let worker = || Worker {
            front: Front::default(),
            packed: PackedFront::default(),
            places: vec![0; lower.row_count()],
            mapped: Vec::new(),
            delayed_into: vec![0; tree.supernodes.len()],
            left: Leftovers::default(),
            factors: Factors::default(),
            outcome: Ok(true),
        };
        let (branches, trunk) = (tree.branches.iter().map(|_| worker()).collect(), worker());
        Self {
            matrix: tree.order.triangle(lower, Side::Lower),
            tree,
            threshold,
            branches,
            trunk,
            is_complete: false,
            room: Vec::new(),
        }
    }

    /// The number of negative eigenvalues, or `None` if the matrix is singular or not finite.
    pub fn factor(&mut self, values: &[f64], deadline: Deadline<'_>) -> Result<Option<usize>, Halt> {
        self.is_complete = false;
        if !all_finite(values) {
            return Ok(None);
        }
        self.matrix.load(values);
        let (threshold, Self { matrix, tree, branches, trunk, .. }) = (self.threshold, &mut *self);
        let step = |worker: &mut Worker, index: usize| {
            if worker.outcome == Ok(true) {
                worker.outcome = worker.eliminate(index, (tree, matrix), threshold, deadline);
            }
        };
        for_each_task(branches, |branch, worker| {
            worker.clear();
            tree.branches[branch].iter().for_each(|&index| step(worker, index));
        });
        trunk.clear();
        trunk.outcome =
            branches.iter().map(|branch| branch.outcome).find(|outcome| *outcome != Ok(true)).unwrap_or(Ok(true));
        for &(index, branch) in &tree.trunk {
            match (branch, tree.supernodes[index].parent) {
                (None, _) => step(trunk, index),
                (Some(branch), Some(parent)) if trunk.outcome == Ok(true) => {
                    trunk.delayed_into[parent] += trunk.left.take_over(&mut branches[branch].left) as u32;
                }
                _ => {}
            }
        }
        self.is_complete = self.trunk.outcome?;
        Ok(self.is_complete.then(|| self.parts().map(Factors::negatives).sum()))
    }

    /// In the order of elimination.
    fn parts(&self) -> impl DoubleEndedIterator<Item = &Factors> + Clone {
        self.branches.iter().chain([&self.trunk]).map(|worker| &worker.factors)
    }

    /// Whether rounding may have decided the sign of a pivot of the last factorization.
    pub(super) fn has_lost_digits(&mut self) -> bool {
        let mut subtracted = vec![0.0; self.matrix.size()];
        !self.is_complete || self.parts().any(|part| part.has_lost_digits(&mut subtracted))
    }

    pub fn solve(&mut self, right: &mut [f64]) {
        let mut room = std::mem::take(&mut self.room);
        self.parts().for_each(|part| part.solve_forward(right, &mut room));
        self.parts().rev().for_each(|part| part.solve_backward(right, &mut room));
        self.room = room;
    }
}

impl Leftovers {
    /// Takes so many off the stack, and gives `add` the places in the front of each one's unknowns, with its entries.
    #[inline]
    fn hand_over(
        &mut self,
        count: usize,
        places: &[u32],
        mapped: &mut Vec<usize>,
        mut add: impl FnMut(&[usize], &[f64]),
    ) {
        for Leftover { size, .. } in self.shapes.drain(self.shapes.len() - count..).rev() {
            let (first, start) = (self.unknowns.len() - size, self.entries.len() - size * (size + 1) / 2);
            mapped.clear();
            mapped.extend(self.unknowns[first..].iter().map(|&unknown| places[unknown as usize] as usize));
            add(mapped, &self.entries[start..]);
            self.unknowns.truncate(first);
            self.entries.truncate(start);
        }
    }

    /// Copies the next leftover of a branch, and returns how many of its columns are delayed.
    fn take_over(&mut self, branch: &mut Leftovers) -> usize {
        let [shape, unknown, entry] = branch.taken;
        let leftover @ Leftover { size, delayed } = branch.shapes[shape];
        branch.taken = [shape + 1, unknown + size, entry + size * (size + 1) / 2];
        self.shapes.push(leftover);
        self.unknowns.extend_from_slice(&branch.unknowns[unknown..branch.taken[1]]);
        self.entries.extend_from_slice(&branch.entries[entry..branch.taken[2]]);
        delayed
    }
}

impl Worker {
    fn clear(&mut self) {
        self.delayed_into.fill(0);
        self.left.shapes.clear();
        self.left.unknowns.clear();
        self.left.entries.clear();
        self.factors.clear();
        (self.left.taken, self.outcome) = ([0; 3], Ok(true));
    }

    /// Returns false if the front is singular.
    fn eliminate(
        &mut self,
        index: usize,
        (tree, matrix): (&Tree, &Triangle),
        threshold: f64,
        deadline: Deadline<'_>,
    ) -> Result<bool, Halt> {
        let node = &tree.supernodes[index];
        if threshold == 0.0 && node.own.len() + node.pattern.len() <= packed::LARGEST {
            return Ok(self.eliminate_packed(node, tree, matrix).is_some());
        }
        let (complete, parent) = (self.assemble(node, &tree.patterns, matrix), node.parent);
        let (front, pivots) = (&mut self.front, &mut self.factors.pivots);
        front.eliminate(complete, threshold, pivots, deadline)?;
        let room = parent.filter(|_| threshold > 0.0).map_or(0, |parent| {
            let Supernode { own, pattern, .. } = &tree.supernodes[parent];
            (own.len() + pattern.len() + SPARE_COLUMNS).saturating_sub(self.delayed_into[parent] as usize)
        });
        if complete - front.done > room {
            front.eliminate(complete, 0.0, pivots, deadline)?;
        }
        let delayed = complete - front.done;
        if delayed > room {
            return Ok(false);
        }
        self.factors.keep(front, &tree.order.originals);
        if let Some(parent) = parent {
            self.delayed_into[parent] += delayed as u32;
            self.left.shapes.push(Leftover { size: front.size() - front.done, delayed });
            self.left.unknowns.extend_from_slice(&front.unknowns[front.done..]);
            (front.done..front.size()).for_each(|column| self.left.entries.extend_from_slice(front.column(column)));
        }
        Ok(true)
    }

    /// The same for a small front that has no delayed columns.
    fn eliminate_packed(&mut self, node: &Supernode, tree: &Tree, matrix: &Triangle) -> Option<()> {
        let Self { packed, places, mapped, left, factors, .. } = self;
        let (pattern, count) = (&tree.patterns[node.pattern.clone()], node.own.len());
        let unknowns = node.own.clone().chain(pattern.iter().copied());
        unknowns.clone().enumerate().for_each(|(place, unknown)| places[unknown as usize] = place as u32);
        packed.clear(count + pattern.len());
        for (place, column) in node.own.clone().enumerate() {
            let target = packed.column_mut(place);
            matrix.column(column as usize).for_each(|(row, value)| target[places[row] as usize] += value);
        }
        left.hand_over(node.children, places, mapped, |mapped, entries| packed.add_leftover(mapped, entries));
        let leftover = packed.eliminate(count, &mut factors.pivots, &mut factors.multipliers)?;
        factors.keep_shape(unknowns, [count + pattern.len(), count], &tree.order.originals);
        if node.parent.is_some() {
            left.shapes.push(Leftover { size: pattern.len(), delayed: 0 });
            left.unknowns.extend_from_slice(pattern);
            left.entries.extend_from_slice(leftover);
        }
        Some(())
    }

    /// Builds a supernode's front, and returns how many of its columns are complete.
    fn assemble(
        &mut self,
        Supernode { own, pattern, children, .. }: &Supernode,
        patterns: &[u32],
        matrix: &Triangle,
    ) -> usize {
        let Self { front, places, mapped, left, .. } = self;
        let first_child = left.shapes.len() - children;
        // With the delayed columns first, every leftover keeps its order in the front.
        front.unknowns.clear();
        let mut end = left.unknowns.len();
        for Leftover { size, delayed } in left.shapes[first_child..].iter().rev() {
            end -= size;
            front.unknowns.extend_from_slice(&left.unknowns[end..][..*delayed]);
        }
        front.unknowns.extend(own.clone());
        let complete = front.size();
        front.unknowns.extend_from_slice(&patterns[pattern.clone()]);
        front.unknowns.iter().zip(0..).for_each(|(&unknown, place)| places[unknown as usize] = place);
        front.clear();

        for column in own.clone() {
            let place = places[column as usize];
            let target = front.column_mut(place as usize);
            matrix.column(column as usize).for_each(|(row, value)| target[(places[row] - place) as usize] += value);
        }
        left.hand_over(*children, places, mapped, |mapped, entries| front.add_leftover(mapped, entries));
        complete
    }
}
