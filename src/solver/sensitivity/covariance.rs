//! The covariance of a fit's variables, on the directions that its active constraints leave free.

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

use super::active::{Active, Hold};
use super::system::System;
use crate::algebra::Random;
use crate::algebra::vector::dot;
use crate::graph::{Expr, Graph, Node, NodeId, Point, Unary};
use crate::instance::{Program, Solution};
use crate::monitor::Deadline;
use crate::source::{Error, Result};

/// The upper end of a central interval of 95%.
const LEVEL: f64 = 0.975;

/// What the objective is taken for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Noise {
    /// So many squares of errors with one unknown variance, whose sum is this node.
    Squares { count: usize, directions: usize, sum: Expr, variance: f64 },
    /// A negative log-likelihood.
    Likelihood,
}

pub(crate) struct Covariance {
    pub noise: Noise,
    /// An interval of 95% is this many standard errors to each side.
    pub quantile: f64,
    /// NaN for a variable that the data leave open.
    pub standard_errors: Vec<f64>,
    /// Among the chosen variables.
    pub correlations: DMatrix<f64>,
    pub undetermined: Vec<usize>,
    pub on_bounds: Vec<usize>,
}

/// `written` is the number of terms in the objective as it is written: 0 if that is not known, and `None` if they are no
/// squares. Correlations are found among the `chosen` variables.
pub(crate) fn covariance(
    program: &Program,
    solution: &Solution,
    written: Option<usize>,
    chosen: &[usize],
    deadline: Deadline<'_>,
) -> Result<Covariance> {
    let squares = squares_of(&program.graph, program.objective, program.sense()).filter(|_| written.is_some());
    let terms = squares.as_ref().map_or(&[][..], |(_, terms)| terms);
    let weights: Vec<f64> = terms.iter().map(|term| term.coefficient).collect();
    let residuals: Vec<Expr> = terms.iter().map(|term| program.graph.expr_of(term.node)).collect();
    let (active, n) = (Active::new(program.clone(), solution, &residuals)?, solution.x.len());
    if active.functions.lacks_objective() {
        return Err(Error::new("the model has no objective, so it is no fit"));
    }
    let is_held: Vec<bool> = active.holds.iter().map(|hold| hold.is_firm()).collect();
    let mut system = System::new(&active, &is_held, &weights, deadline)?;
    let directions = system.curved_directions()?;
    let (noise, variance, quantile) = match &squares {
        None => (Noise::Likelihood, 1.0, Normal::standard().inverse_cdf(LEVEL)),
        Some((sum, _)) => {
            let count = written.unwrap_or(0).max(terms.len());
            let freedom = count.saturating_sub(directions) as f64;
            let total = sum.coefficient * Point::new(&program.graph, &solution.x).value(sum.node);
            let variance = if freedom > 0.0 {
                (total - left_to_gain(&active, &mut system, &weights)).max(0.0) / freedom
            } else {
                f64::NAN
            };
            let quantile = StudentsT::new(0.0, 1.0, freedom).map_or(f64::NAN, |student| student.inverse_cdf(LEVEL));
            (Noise::Squares { count, directions, sum: *sum, variance }, variance, quantile)
        }
    };
    let is_open = system.singular_parts();
    let mut times = |forces: &DVector<f64>| {
        deadline.check().map_err(super::interrupted)?;
        let mut entries = [forces.as_slice(), &vec![0.0; is_held.len() - n]].concat();
        system.solve(&mut entries);
        Ok(DVector::from_fn(n, |at, _| if is_open[at] { 0.0 } else { variance * entries[at] }))
    };
    let mut column = |at: usize| times(&DVector::from_fn(n, |other, _| f64::from(other == at && !is_open[at])));
    let columns = chosen.iter().map(|&at| column(at)).collect::<Result<Vec<_>>>()?;
    let mut variances = if chosen.len() + 2 * directions >= n || !variance.is_normal() {
        let own = |at: usize| {
            chosen
                .iter()
                .position(|&other| other == at)
                .map_or_else(|| Ok(column(at)?[at]), |known| Ok(columns[known][at]))
        };
        (0..n).map(own).collect::<Result<Vec<f64>>>()?
    } else {
        variances_of_low_rank(&active.sizes, &is_open, directions, &mut times)?
    };
    chosen.iter().zip(&columns).for_each(|(&at, column)| variances[at] = column[at]);
    // A variable that the rows alone decide has a variance of 0, but for rounding.
    let error = |at: usize| if is_open[at] || variance.is_nan() { f64::NAN } else { variances[at].max(0.0).sqrt() };
    let standard_errors: Vec<f64> = (0..n).map(error).collect();
    let correlations = DMatrix::from_fn(chosen.len(), chosen.len(), |row, column| {
        let (a, b) = (chosen[row.min(column)], chosen[row.max(column)]);
        match standard_errors[a] * standard_errors[b] {
            product if product > 0.0 && a == b => 1.0,
            product if product > 0.0 => (columns[row.min(column)][b] / product).clamp(-1.0, 1.0),
            _ => f64::NAN,
        }
    });
    let undetermined = (0..n).filter(|&at| is_open[at]).collect();
    let on_bounds = (0..n).filter(|&at| matches!(active.holds[at], Hold::Bound { is_weak: false, .. })).collect();
    Ok(Covariance { noise, quantile, standard_errors, correlations, undetermined, on_bounds })
}

/// What one more Gauss-Newton step would take off the sum of squares. It matters where the data are exact.
fn left_to_gain(active: &Active, system: &mut System<'_>, weights: &[f64]) -> f64 {
    let (mut slopes, first) = (vec![0.0; active.holds.len()], active.holds.len() - active.x.len());
    for (row, weight) in (first..).zip(weights) {
        active.jacobian().add_row(row, weight * active.functions.bodies[row], &mut slopes);
    }
    let mut step = slopes.clone();
    system.solve(&mut step);
    if active.kink_count == 0 { dot(&slopes, &step).max(0.0) } else { 0.0 }
}

/// The diagonal of a covariance `C` of this rank, as that of `Q (Q'CQ) Q'`, where `Q` spans its products with random forces.
/// A fit with states has many variables and few directions.
fn variances_of_low_rank(
    sizes: &[f64],
    is_open: &[bool],
    rank: usize,
    times: &mut dyn FnMut(&DVector<f64>) -> Result<DVector<f64>>,
) -> Result<Vec<f64>> {
    /// A few more samples than the rank keep the span from losing a weak direction.
    const SPARE: usize = 2;
    let per_size = DVector::from_fn(sizes.len(), |at, _| if is_open[at] { 0.0 } else { 1.0 / sizes[at] });
    let mut scaled = |vector: DVector<f64>| Ok(times(&vector.component_mul(&per_size))?.component_mul(&per_size));
    let mut random = Random::new(0);
    let samples = (0..rank + SPARE).map(|_| scaled(DVector::from_fn(sizes.len(), |_, _| random.normal())));
    let span = DMatrix::from_columns(&samples.collect::<Result<Vec<_>>>()?).qr().q();
    let products = span.column_iter().map(|column| scaled(column.into_owned())).collect::<Result<Vec<_>>>()?;
    let products = DMatrix::from_columns(&products);
    Ok(sizes.iter().enumerate().map(|(at, size)| size * size * products.row(at).dot(&span.row(at))).collect())
}

/// If `sense` times the objective rises with a sum of squares: that sum, and each residual with the weight of its square.
fn squares_of(graph: &Graph, objective: NodeId, sense: f64) -> Option<(Expr, Vec<Expr>)> {
    let mut sum = graph.expr_of(objective).scaled(sense);
    while let (Node::Unary(Unary::Sqrt | Unary::Norm | Unary::Log | Unary::Log10, inner), true) =
        (graph.node(sum.node), sum.coefficient > 0.0)
    {
        sum = graph.expr_of(inner);
    }
    let (mut waiting, mut squares) = (vec![sum], Vec::new());
    while let Some(Expr { coefficient, node }) = waiting.pop() {
        match graph.node(node) {
            Node::Sum { terms, .. } if waiting.len() + squares.len() < graph.size() => {
                waiting.extend(terms.iter().map(|term| term.scaled(coefficient)));
            }
            Node::Unary(Unary::Power(2.0), node) if coefficient > 0.0 => squares.push(Expr { coefficient, node }),
            _ => return None,
        }
    }
    Some((sum, squares))
}
