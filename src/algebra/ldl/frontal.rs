//! Multifrontal LDL' with pivoting, for sparse matrices on which a fixed order loses its digits.
//!
//! Each supernode gathers its columns and what its children left into a dense front. A column that has no stable pivot
//! there is delayed: it goes to the parent's front, where more of its partners are complete.

use std::ops::Range;

use faer::Side;
use faer::sparse::linalg::cholesky::SymbolicCholeskyRaw;

use super::front::{Front, Pivot};
use super::order::{Order, Triangle};
use crate::algebra::SparseRows;
use crate::algebra::vector::{add_scaled, all_finite, dot};
use crate::monitor::{Deadline, Halt};

/// A pivot is at least this share of the largest entry beside it. Refinement wins back the digits that this may lose.
const THRESHOLD: f64 = 1e-4;
/// Delays may double a front, and add this many columns. Beyond that, any pivot is taken: a dense row would otherwise
/// draw all its variables into one front.
const SPARE_COLUMNS: usize = 64;

struct Supernode {
    own: Range<u32>,
    /// Where its later rows are in `patterns`.
    pattern: Range<usize>,
    children: usize,
    parent: Option<usize>,
}

/// What a front leaves for its parent: so many unknowns, the delayed ones first, and their lower triangle by columns.
struct Leftover {
    size: usize,
    delayed: usize,
}

pub(crate) struct FrontalLdl {
    threshold: f64,
    matrix: Triangle,
    /// The original index of each reordered unknown.
    originals: Vec<u32>,
    supernodes: Vec<Supernode>,
    patterns: Vec<u32>,
    /// Children come right before their parent, so leftovers form a stack.
    postorder: Vec<usize>,
    delayed_into: Vec<usize>,
    front: Front,
    /// The place in the front of each unknown, and of each unknown of one leftover.
    places: Vec<u32>,
    mapped: Vec<usize>,
    leftovers: Vec<Leftover>,
    left_unknowns: Vec<u32>,
    left_entries: Vec<f64>,
    /// The factors, front by front: its size and eliminated columns, its original unknowns, and L below the diagonal.
    shapes: Vec<(usize, usize)>,
    unknowns: Vec<u32>,
    multipliers: Vec<f64>,
    /// In the order of elimination, with the original unknown of each column.
    pivots: Vec<Pivot>,
    eliminated: Vec<u32>,
    gathered: Vec<f64>,
}

impl FrontalLdl {
    /// With pivots so large that the inertia of a nearly singular matrix can be trusted.
    pub fn strict(lower: &SparseRows) -> Option<Self> {
        Some(Self { threshold: 0.1, ..Self::new(lower, &Order::new(lower)?)? })
    }

    pub(super) fn new(lower: &SparseRows, order: &Order) -> Option<Self> {
        let symbolic = order.triangle(lower, Side::Upper).symbolic(true)?;
        let SymbolicCholeskyRaw::Supernodal(symbolic) = symbolic.raw() else { return None };
        let (begins, ends, ranges) =
            (symbolic.supernode_begin(), symbolic.supernode_end(), symbolic.col_ptr_for_row_idx());
        let of_index = |index: usize| {
            let pattern = ranges[index] as usize..ranges[index + 1] as usize;
            let parent =
                symbolic.row_idx()[pattern.clone()].first().map(|&row| ends.partition_point(|&end| end <= row));
            Supernode { own: begins[index]..ends[index], pattern, children: 0, parent }
        };
        let mut supernodes: Vec<Supernode> = (0..symbolic.n_supernodes()).map(of_index).collect();
        let postorder = link(&mut supernodes);
        Some(Self {
            threshold: THRESHOLD,
            matrix: order.triangle(lower, Side::Lower),
            originals: order.originals.clone(),
            delayed_into: vec![0; supernodes.len()],
            supernodes,
            patterns: symbolic.row_idx().to_vec(),
            postorder,
            front: Front::default(),
            places: vec![0; lower.row_count()],
            mapped: Vec::new(),
            leftovers: Vec::new(),
            left_unknowns: Vec::new(),
            left_entries: Vec::new(),
            shapes: Vec::new(),
            unknowns: Vec::new(),
            multipliers: Vec::new(),
            pivots: Vec::new(),
            eliminated: Vec::new(),
            gathered: Vec::new(),
        })
    }

    /// The number of negative eigenvalues, or `None` if the matrix is singular or not finite.
    pub fn factor(&mut self, values: &[f64], deadline: Deadline<'_>) -> Result<Option<usize>, Halt> {
        if !all_finite(values) {
            return Ok(None);
        }
        self.matrix.load(values);
        self.delayed_into.fill(0);
        self.leftovers.clear();
        self.shapes.clear();
        self.pivots.clear();
        [&mut self.left_unknowns, &mut self.unknowns, &mut self.eliminated].into_iter().for_each(Vec::clear);
        [&mut self.left_entries, &mut self.multipliers].into_iter().for_each(Vec::clear);
        for at in 0..self.postorder.len() {
            let index = self.postorder[at];
            let complete = self.assemble(index);
            self.front.eliminate(complete, self.threshold, &mut self.pivots, deadline)?;
            let parent = self.supernodes[index].parent;
            let room = parent.map_or(0, |parent| {
                let Supernode { own, pattern, .. } = &self.supernodes[parent];
                own.len() + pattern.len() + SPARE_COLUMNS - self.delayed_into[parent]
            });
            if complete - self.front.done > room {
                self.front.eliminate(complete, 0.0, &mut self.pivots, deadline)?;
            }
            let delayed = complete - self.front.done;
            if delayed > room {
                return Ok(None);
            }
            self.keep_factors();
            if let Some(parent) = parent {
                self.delayed_into[parent] += delayed;
                self.leave_rest(delayed);
            }
        }
        Ok(Some(self.pivots.iter().map(|pivot| pivot.negatives()).sum()))
    }

    /// Builds a supernode's front, and returns how many of its columns are complete.
    fn assemble(&mut self, index: usize) -> usize {
        let Self { front, places, mapped, leftovers, left_unknowns, left_entries, matrix, .. } = self;
        let Supernode { own, pattern, children, .. } = &self.supernodes[index];
        let first_child = leftovers.len() - children;
        // With the delayed columns first, every leftover keeps its order in the front.
        front.unknowns.clear();
        let mut end = left_unknowns.len();
        for Leftover { size, delayed } in leftovers[first_child..].iter().rev() {
            end -= size;
            front.unknowns.extend(&left_unknowns[end..][..*delayed]);
        }
        front.unknowns.extend(own.clone());
        let complete = front.size();
        front.unknowns.extend(&self.patterns[pattern.clone()]);
        front.unknowns.iter().zip(0..).for_each(|(&unknown, place)| places[unknown as usize] = place);
        front.clear();

        for column in own.clone() {
            let place = places[column as usize];
            let target = front.column_mut(place as usize);
            matrix.column(column as usize).for_each(|(row, value)| target[(places[row] - place) as usize] += value);
        }
        for Leftover { size, .. } in leftovers.drain(first_child..).rev() {
            mapped.clear();
            mapped.extend(left_unknowns.drain(left_unknowns.len() - size..).map(|left| places[left as usize] as usize));
            let start = left_entries.len() - size * (size + 1) / 2;
            let mut entries = &left_entries[start..];
            for (column, &place) in mapped.iter().enumerate() {
                let (target, (own, later)) = (front.column_mut(place), entries.split_at(size - column));
                mapped[column..].iter().zip(own).for_each(|(&row, value)| target[row - place] += value);
                entries = later;
            }
            left_entries.truncate(start);
        }
        complete
    }

    fn keep_factors(&mut self) {
        let front = &self.front;
        if front.done > 0 {
            let originals = front.unknowns.iter().map(|&unknown| self.originals[unknown as usize]);
            self.shapes.push((front.size(), front.done));
            self.eliminated.extend(originals.clone().take(front.done));
            self.unknowns.extend(originals);
            (0..front.done).for_each(|column| self.multipliers.extend_from_slice(&front.column(column)[1..]));
        }
    }

    fn leave_rest(&mut self, delayed: usize) {
        let front = &self.front;
        self.leftovers.push(Leftover { size: front.size() - front.done, delayed });
        self.left_unknowns.extend(&front.unknowns[front.done..]);
        (front.done..front.size()).for_each(|column| self.left_entries.extend_from_slice(front.column(column)));
    }

    pub fn solve(&mut self, right: &mut [f64]) {
        let gathered = &mut self.gathered;
        let mut in_front = |unknowns: &[u32], right: &mut [f64], work: &mut dyn FnMut(&mut [f64])| {
            gathered.clear();
            gathered.extend(unknowns.iter().map(|&unknown| right[unknown as usize]));
            work(gathered);
            unknowns.iter().zip(gathered.iter()).for_each(|(&unknown, &value)| right[unknown as usize] = value);
        };
        let (mut listed, mut stored) = (0, 0);
        for &(size, done) in &self.shapes {
            in_front(&self.unknowns[listed..listed + size], right, &mut |values| {
                for column in 0..done {
                    let (known, below) = (values[column], &mut values[column + 1..]);
                    add_scaled(below, -known, &self.multipliers[stored..stored + below.len()]);
                    stored += below.len();
                }
            });
            listed += size;
        }
        let mut unknowns = &self.eliminated[..];
        for pivot in &self.pivots {
            let first = unknowns[0] as usize;
            match *pivot {
                Pivot::Single(inverse) => (right[first], unknowns) = (inverse * right[first], &unknowns[1..]),
                Pivot::Pair([a, b, c]) => {
                    let second = unknowns[1] as usize;
                    (right[first], right[second]) =
                        (a * right[first] + b * right[second], b * right[first] + c * right[second]);
                    unknowns = &unknowns[2..];
                }
            }
        }
        for &(size, done) in self.shapes.iter().rev() {
            listed -= size;
            in_front(&self.unknowns[listed..listed + size], right, &mut |values| {
                for column in (0..done).rev() {
                    let length = size - column - 1;
                    stored -= length;
                    values[column] -= dot(&values[column + 1..], &self.multipliers[stored..stored + length]);
                }
            });
        }
    }
}

/// Counts the children of each supernode, all of which come before it, and returns a postorder.
fn link(supernodes: &mut [Supernode]) -> Vec<usize> {
    let mut subtrees = vec![1; supernodes.len()];
    for index in 0..supernodes.len() {
        if let Some(parent) = supernodes[index].parent {
            supernodes[parent].children += 1;
            subtrees[parent] += subtrees[index];
        }
    }
    // Each subtree takes the last places that are free before its parent.
    let (mut postorder, mut free_below, mut free_for_roots) =
        (vec![0; supernodes.len()], vec![0; supernodes.len()], supernodes.len());
    for (index, supernode) in supernodes.iter().enumerate().rev() {
        let free = supernode.parent.map_or(&mut free_for_roots, |parent| &mut free_below[parent]);
        let place = *free - 1;
        *free -= subtrees[index];
        (postorder[place], free_below[index]) = (index, place);
    }
    postorder
}
