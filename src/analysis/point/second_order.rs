//! The second-order necessary condition: the Lagrangian's Hessian has no negative curvature on the critical cone.
//!
//! The lowest curvature on a cone is the lowest eigenvalue on one of its faces. Inertia clears a face with all its
//! parts, so the search goes only into faces that curve down.

use super::active::{Active, Site, members};
use super::multipliers::Multipliers;
use crate::algebra::vector::{all_finite, dot, largest};
use crate::algebra::{Lanczos, Ldl, Random, SparseRows};
use crate::analysis::structure::Structure;
use crate::analysis::subject::Subject;
use crate::analysis::{Basis, Finding};
use crate::graph::{Hessian, NodeId, Tape};
use crate::monitor::Deadline;

/// Curvature below this share of the terms that cancel in it is within the error of the multipliers.
const FLAT: f64 = 1e-6;
/// A direction refutes the condition when it curves down by this many times the error.
const CLEARANCE: f64 = 30.0;
/// Shares of the objective's gradient: a multiplier above the first surely holds its side, and one below the second is 0.
const FIRM: f64 = 1e-6;
const NEGLIGIBLE: f64 = 1e-9;
/// A multiplier that should be 0 may be left at this share of the gradient, and then bends the Lagrangian.
const MULTIPLIER_ERROR: f64 = 1e-7;
/// The inverse of the penalty that keeps a direction on a face. Less would be lost in the rounding of the factors.
const SOFTNESS: f64 = 1e-9;
/// A unit direction that moves a side by less than this stays on it.
const TANGENT: f64 = 1e-7;
/// Up to this size, factors are dense and pivoted, which is the more reliable.
const LARGEST_PIVOTED: usize = 300;
/// The multiplications that the search through faces may take: about a second.
const MOST_WORK: f64 = 1e9;
const MOST_FACES: usize = 2000;
const MOST_HESSIAN_WORK: usize = 200_000_000;
const LANCZOS_STEPS: usize = 80;

pub(in crate::analysis) fn second_order(
    subject: &Subject<'_>,
    structure: &Structure,
    site: &Site,
    at: Option<(&Active, &Multipliers)>,
) -> Finding {
    let Some((active, multipliers)) = at else {
        return Finding::not_applicable(
            Basis::Numerical,
            "The point is not a smooth stationary point with multipliers.",
        );
    };
    if structure.is_convex_program() {
        return Finding::holds(Basis::Proved, "The model is convex, so the point is a global solution.");
    }
    let Some(cone) = Cone::new(subject, site, active, multipliers) else {
        return Finding::unknown("The Lagrangian's Hessian is too large to build, or is not finite at the point.");
    };
    let is_curved = |member: usize| !subject.is_affine(active.sides[member].body);
    match cone.search() {
        Ok(None) => Finding::holds(Basis::Numerical, "No critical direction has negative curvature."),
        Ok(Some(_)) if active.circuits.iter().flat_map(members).any(is_curved) || !active.doubtful.is_empty() => {
            Finding::unknown("The Lagrangian curves down for these multipliers, but they are not unique.")
        }
        Ok(Some(direction)) if cone.departure(&direction).is_some_and(|way| multipliers.rises_along(site, &way)) => {
            Finding::unknown("The objective curves down only where it first rises, by too little to give a multiplier.")
        }
        Ok(Some(direction)) => descent(subject, &direction),
        Err(reason) => Finding::unknown(reason),
    }
}

fn descent(subject: &Subject<'_>, direction: &[f64]) -> Finding {
    let longest = largest(direction);
    let mut moves: Vec<(usize, f64)> =
        direction.iter().map(|entry| entry / longest).enumerate().filter(|entry| entry.1.abs() > 1e-3).collect();
    moves.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let detail =
        format!("The point is no local solution: the objective improves along ({}).", subject.coordinates(&moves));
    Finding::fails(Basis::Numerical, detail).advising(
        "Start a little way along that direction, or solve with the default method, which leaves such points.",
    )
}

/// The Hessian and the active gradients, in variables scaled so that the Hessian's rows have about unit size.
struct Cone<'a> {
    scales: Vec<f64>,
    /// The lower triangle, with the diagonal last in each row.
    hessian: SparseRows,
    /// The uncertainty of each diagonal entry, enough to cover its row.
    errors: Vec<f64>,
    normals: SparseRows,
    /// The sides that no critical direction leaves, and those that it may leave inward.
    held: Vec<usize>,
    loose: Vec<usize>,
    /// The loose sides whose multiplier may not be 0.
    is_uncertain: Vec<bool>,
    deadline: Deadline<'a>,
}

impl<'a> Cone<'a> {
    fn new(subject: &Subject<'a>, site: &Site, active: &Active, multipliers: &Multipliers) -> Option<Self> {
        let (mut hessian, sizes, changes) = lagrangian(subject, site, active, multipliers)?;
        let floor = (FLAT * FLAT * largest(&sizes)).max(f64::MIN_POSITIVE.sqrt());
        let stretch: Vec<f64> =
            sizes.iter().map(|&size| 1.0 / if size > 0.0 { size.max(floor) } else { floor / FLAT }.sqrt()).collect();
        let scales: Vec<f64> =
            stretch.iter().zip(&site.units.variables).map(|(stretch, unit)| stretch * unit).collect();
        for row in 0..scales.len() {
            hessian.range(row).for_each(|at| hessian.values[at] *= scales[row] * scales[hessian.columns[at] as usize]);
        }
        let errors = changes.iter().zip(&stretch).map(|(change, stretch)| FLAT + change * stretch * stretch).collect();
        let mut normals = SparseRows::default();
        for gradient in &active.gradients {
            let entries = gradient
                .iter()
                .filter(|(_, entry)| !entry.is_zero())
                .map(|&(at, entry)| (at as u32, entry.value() * stretch[at]));
            let length = entries.clone().fold(0.0, |length: f64, (_, entry)| length.hypot(entry));
            normals.push_row(entries.map(|(at, entry)| (at, entry / length)));
        }
        let exceeds = |member: usize, share: f64| multipliers.values[member] > share * multipliers.scale;
        let is_pressed = multipliers.pressed_alone(active);
        let (held, loose) = (0..active.sides.len())
            .partition(|&member| active.sides[member].is_equality || is_pressed[member] || exceeds(member, FIRM));
        let is_uncertain = (0..active.sides.len()).map(|member| exceeds(member, NEGLIGIBLE)).collect();
        Some(Self { scales, hessian, errors, normals, held, loose, is_uncertain, deadline: subject.allowance() })
    }

    /// A direction of the cone that curves down, in the model's variables.
    fn search(&self) -> Result<Option<Vec<f64>>, &'static str> {
        const TOO_MANY: &str = "The critical cone has too many faces to search.";
        let (mut faces, mut seen) = (vec![Vec::new()], rustc_hash::FxHashSet::default());
        let (mut work, mut outcome) = (0.0, Ok(None));
        while let Some(face) = faces.pop() {
            if !seen.insert(face.clone()) {
                continue;
            }
            if work > MOST_WORK || seen.len() > MOST_FACES || self.deadline.check().is_err() {
                return Err(TOO_MANY);
            }
            let sides = [&self.held[..], &face].concat();
            if self.factor(&sides, false, &mut work).is_some() {
                continue;
            }
            let Some(direction) = self.lowest(&sides, &mut work) else {
                outcome = Err("The lowest curvature is too near 0 to tell.");
                continue;
            };
            let crossed = [1.0, -1.0].map(|way| {
                let is_crossed = |&member: &usize| way * self.normals.row_dot(member, &direction) > TANGENT;
                (way, self.loose.iter().copied().filter(is_crossed).collect::<Vec<usize>>())
            });
            let leaves_uncertain =
                |&member: &usize| self.is_uncertain[member] && self.normals.row_dot(member, &direction).abs() > TANGENT;
            match crossed.iter().find(|(_, sides)| sides.is_empty()) {
                Some(_) if self.loose.iter().any(leaves_uncertain) => {
                    outcome = Err("The objective curves down off a side whose multiplier is too near 0 to tell.")
                }
                Some((way, _)) => {
                    return Ok(Some(
                        direction.iter().zip(&self.scales).map(|(entry, scale)| way * entry * scale).collect(),
                    ));
                }
                None => {}
            }
            // Every smaller face is queued, and those that stop all crossings of one way come first.
            let singles = self
                .loose
                .iter()
                .filter(|member| !face.contains(member))
                .take(MOST_FACES + 1)
                .map(|&member| vec![member]);
            faces.extend(singles.chain(crossed.map(|(_, sides)| sides)).map(|added| {
                let mut smaller = [&face[..], &added].concat();
                smaller.sort_unstable();
                smaller
            }));
            work += (self.loose.len().min(MOST_FACES) * face.len()) as f64 * 100.0;
        }
        outcome
    }

    /// The direction without the entries that are only noise, if it leaves a side.
    fn departure(&self, direction: &[f64]) -> Option<Vec<f64>> {
        let scaled: Vec<f64> = direction.iter().zip(&self.scales).map(|(entry, scale)| entry / scale).collect();
        let cleaned =
            direction.iter().zip(&scaled).map(|(&entry, share)| if share.abs() > TANGENT { entry } else { 0.0 });
        self.loose.iter().any(|&member| self.normals.row_dot(member, &scaled) < -TANGENT).then(|| cleaned.collect())
    }

    /// The factors of `[H A'; A -softness]`, or with the identity for `H`, if `H` is positive on the face.
    fn factor(&self, sides: &[usize], with_identity: bool, work: &mut f64) -> Option<Ldl> {
        let (size, mut matrix) = (self.scales.len(), SparseRows::default());
        for row in 0..size {
            let shifted = |(column, value): (usize, f64)| {
                (column as u32, if column == row { value + self.errors[row] } else { value })
            };
            if with_identity {
                matrix.push_row([(row as u32, 1.0)])
            } else {
                matrix.push_row(self.hessian.row(row).map(shifted))
            }
        }
        for (at, &member) in sides.iter().enumerate() {
            matrix.push_row(
                self.normals
                    .row(member)
                    .map(|(column, value)| (column as u32, value))
                    .chain([((size + at) as u32, -SOFTNESS)]),
            );
        }
        let is_small = matrix.row_count() <= LARGEST_PIVOTED;
        let mut factors =
            if is_small { Ldl::pivoting(matrix.row_count()) } else { Ldl::new(&matrix, self.deadline).ok()? };
        *work += factors.work() + 100.0 * matrix.values.len() as f64;
        factors.factor(&matrix, sides.len(), self.deadline).ok()?.then_some(factors)
    }

    /// The lowest eigenvector on a face, if it clearly curves down.
    fn lowest(&self, sides: &[usize], work: &mut f64) -> Option<Vec<f64>> {
        let (size, mut factors) = (self.scales.len(), self.factor(sides, true, work)?);
        let mut project = |vector: &[f64]| {
            let mut stacked = vector.to_vec();
            for _ in 0..2 {
                stacked.resize(size + sides.len(), 0.0);
                factors.solve(&mut stacked);
                stacked.truncate(size);
            }
            stacked
        };
        let mut lanczos = Lanczos::new(project(&Lanczos::generic_vector(size)));
        lanczos.extend(LANCZOS_STEPS, |vector, product| {
            product.copy_from_slice(&{
                let bent = self.bend(&project(vector));
                project(&bent)
            })
        });
        *work += (size.min(LANCZOS_STEPS).pow(2) * size * 4) as f64;
        let direction = project(&lanczos.vector(&lanczos.extremes()?[0]));
        let is_tangent = sides.iter().all(|&member| self.normals.row_dot(member, &direction).abs() <= TANGENT);
        (is_tangent && dot(&direction, &direction) > 0.5 && dot(&direction, &self.bend(&direction)) < 0.0)
            .then_some(direction)
    }

    /// The product with the Hessian, raised by what a curvature must exceed to be clearly negative.
    fn bend(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; vector.len()];
        self.hessian.multiply(vector, &mut product);
        self.hessian.add_transposed(vector, &mut product);
        for (row, entry) in product.iter_mut().enumerate() {
            *entry +=
                (CLEARANCE * self.errors[row] - self.hessian.values[self.hessian.starts[row + 1] - 1]) * vector[row];
        }
        product
    }
}

/// The Lagrangian's Hessian; then, by row and in the variables' units, the size of its terms and how much it changes
/// within the errors of the point and of the multipliers.
fn lagrangian(
    subject: &Subject<'_>,
    site: &Site,
    active: &Active,
    multipliers: &Multipliers,
) -> Option<(SparseRows, Vec<f64>, Vec<f64>)> {
    let (program, units) = (subject.program, &site.units.variables);
    let roots: Vec<NodeId> = [program.objective].into_iter().chain(active.sides.iter().map(|side| side.body)).collect();
    let of_sides =
        active.sides.iter().zip(&multipliers.values).map(|(side, value)| value * side.sign / site.units.of(side));
    let weights: Vec<f64> = [program.sense()].into_iter().chain(of_sides).collect();
    let mut tape = Tape::new(&program.graph, &roots);
    let mut hessian = Hessian::new(&tape, MOST_HESSIAN_WORK)?;
    let mut evaluate = |x: &[f64], weights: &[f64]| {
        tape.evaluate(x);
        tape.differentiate();
        tape.gradient(weights);
        hessian.update(&mut tape);
        hessian.lower.clone()
    };
    let mut random = Random::new(0);
    let beside: Vec<f64> =
        site.x.iter().zip(&active.errors).map(|(x, error)| x + error * random.signed_share()).collect();
    // With weights of random signs, terms that cancel in the Lagrangian do not.
    let scrambled: Vec<f64> = weights.iter().map(|weight| weight * random.signed_share()).collect();
    let (here, nearby, apart) =
        (evaluate(&site.x, &weights), evaluate(&beside, &weights), evaluate(&site.x, &scrambled));
    let misweighted = active
        .sides
        .iter()
        .map(|side| MULTIPLIER_ERROR * multipliers.scale * random.signed_share() / site.units.of(side));
    let stray = evaluate(&site.x, &[0.0].into_iter().chain(misweighted).collect::<Vec<_>>());
    let (mut sizes, mut changes) = (vec![0.0; units.len()], vec![0.0; units.len()]);
    for (row, at) in (0..units.len()).flat_map(|row| here.range(row).map(move |at| (row, at))) {
        let column = here.columns[at] as usize;
        for variable in [row, column].into_iter().take(if row == column { 1 } else { 2 }) {
            sizes[variable] += units[row] * units[column] * here.values[at].abs().max(apart.values[at].abs());
            let change = (nearby.values[at] - here.values[at]).abs().max(stray.values[at].abs()).max(0.0);
            changes[variable] += units[row] * units[column] * change;
        }
    }
    all_finite(&here.values).then_some((here, sizes, changes))
}
