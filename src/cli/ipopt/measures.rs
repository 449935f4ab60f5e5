//! The errors of a point as Ipopt defines them (Waechter and Biegler 2006, equations 5 and 6, and section 3.8).

use super::options::Options;
use crate::graph::{NodeId, Point};
use crate::instance::{Instance, Owner, Program, Solution};
use crate::problem::{NO_BOUND, miss};

/// Multipliers that are larger than this on average excuse dual errors in proportion.
const LARGE_MULTIPLIER: f64 = 100.0;
const LEAST_FACTOR: f64 = 1e-8;

/// The factors by which Ipopt would multiply the objective, the variables and the rows.
pub(super) struct Scaling {
    objective: f64,
    variables: Vec<f64>,
    rows: Vec<f64>,
}

/// Each is scaled, and then unscaled.
#[derive(Clone, Copy, Default)]
pub(super) struct Measures {
    pub objective: [f64; 2],
    pub dual: [f64; 2],
    pub violation: [f64; 2],
    pub complementarity: [f64; 2],
    pub overall: [f64; 2],
}

impl Scaling {
    pub fn new(instance: &Instance, options: &Options) -> Self {
        let program = &instance.program;
        let mut factors = [program.variables.len(), program.rows.len(), 1].map(|count| vec![1.0; count]);
        if options.is("nlp_scaling_method", "user-scaling") {
            for (owner, factors) in Owner::ALL.into_iter().zip(&mut factors) {
                let given = instance.suffix("scaling_factor", owner).iter().filter(|(_, factor)| factor.is_normal());
                given.for_each(|&(at, factor)| factors.get_mut(at).into_iter().for_each(|own| *own = factor.abs()));
            }
        } else if !options.is("nlp_scaling_method", "none") {
            let most = options.number("nlp_scaling_max_gradient").unwrap_or(100.0);
            let mut start = Point::new(&program.graph, &program.start());
            let mut factor = |root: NodeId| {
                let slopes =
                    start.gradient(root).iter().map(|(_, slope)| slope.abs()).filter(|slope| slope.is_finite());
                (most / slopes.fold(most, f64::max)).max(LEAST_FACTOR)
            };
            factors[1] = program.rows.iter().map(|row| factor(row.body)).collect();
            factors[2][0] = factor(program.objective);
        }
        let [variables, rows, objective] = factors;
        Self { objective: objective[0] * options.number("obj_scaling_factor").map_or(1.0, f64::abs), variables, rows }
    }

    pub fn measure(&self, program: &Program, solution: &Solution) -> Measures {
        let (mut found, sense) = (Measures::default(), program.sense());
        // NaN must not pass for small.
        let raise = |both: &mut [f64; 2], error: f64, factor: f64| {
            let error = if error.is_nan() { f64::INFINITY } else { error };
            *both = [both[0].max(error * factor), both[1].max(error)];
        };
        let variables = program.variables.iter().zip(&solution.x).zip(&solution.reduced_costs).zip(&self.variables);
        let rows = program.rows.iter().zip(&solution.bodies).zip(&solution.duals).zip(&self.rows);
        let variables = variables.map(|(((own, value), force), factor)| ([own.lower, own.upper], value, force, factor));
        let sides =
            variables.chain(rows.map(|(((own, value), force), factor)| ([own.lower, own.upper], value, force, factor)));
        let (mut total, mut count) = (0.0, 0.0);
        for ([lower, upper], value, force, factor) in sides {
            let (side, size) = (if sense * force > 0.0 { lower } else { upper }, force.abs());
            // A force is a bound's multiplier or a dual error, whichever is the smaller fault.
            let slack = if lower == upper {
                0.0
            } else if side.abs() < NO_BOUND {
                (value - side).abs()
            } else {
                f64::INFINITY
            };
            if slack * factor <= 1.0 {
                raise(&mut found.complementarity, size * slack, self.objective);
                (total, count) = (total + size * self.objective / factor, count + 1.0);
            } else {
                raise(&mut found.dual, size, self.objective / factor);
            }
        }
        for ((row, &body), &factor) in program.rows.iter().zip(&solution.bodies).zip(&self.rows) {
            raise(&mut found.violation, if row.restricts() { miss(row, body) } else { 0.0 }, factor);
        }
        let excuse = [(total / f64::max(count, 1.0) / LARGE_MULTIPLIER).max(1.0), 1.0];
        found.overall =
            [0, 1].map(|at| (found.dual[at].max(found.complementarity[at]) / excuse[at]).max(found.violation[at]));
        found.objective = [self.objective, 1.0].map(|factor| factor * sense * solution.objective);
        found
    }
}

impl Measures {
    /// The largest ratio of an error to its limit.
    pub fn excess(&self, options: &Options) -> f64 {
        let limits = [
            (self.overall[0], "tol", 1e-8),
            (self.violation[1], "constr_viol_tol", 1e-4),
            (self.dual[1], "dual_inf_tol", 1.0),
            (self.complementarity[1], "compl_inf_tol", 1e-4),
        ];
        limits.into_iter().map(|(error, key, usual)| error / options.number(key).unwrap_or(usual)).fold(0.0, f64::max)
    }
}
