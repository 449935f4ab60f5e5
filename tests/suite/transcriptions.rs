//! The iterates of the paper's four methods, against the formulas written out with dense matrices.

use nalgebra::{DMatrix, DVector};
use serde_json::Value;

use crate::support::{assert_near, solve};

type Vector = DVector<f64>;

/// An indefinite quadratic over a ball in x[1], x[2] and x[5], a box in x[3], x[4] and x[8], and a half-plane.
const MODEL: &str = "
    param Q {i in 1..8, j in 1..8} = sin(i*j);
    param A {i in 1..3, j in 1..8} = cos(i + i*j*j);
    var x {j in 1..8} := j/4;
    minimize f: 0.5 * sum {i in 1..8, j in 1..8} Q[i,j]*x[i]*x[j] + sum {j in 1..8} cos(j)*x[j] + 2*x[6]^2 + 2*x[7]^2;
    s.t. balance {i in 1..3}: sum {j in 1..8} A[i,j]*x[j] = i/10;
    s.t. ball: x[1]^2 + x[2]^2 + x[5]^2 <= 1;
    s.t. box {j in {3, 4, 8}}: -0.5 <= x[j] <= 0.5;
    s.t. half: x[6] + x[7] <= -0.1;";
const BLOCKS: [&[usize]; 5] = [&[0, 1, 4], &[2], &[3], &[5, 6], &[7]];

struct Problem {
    q: DMatrix<f64>,
    a: DMatrix<f64>,
    l: f64,
    s: f64,
    start: Vector,
}

fn project(mut x: Vector) -> Vector {
    let (length, excess) = ((x[0] * x[0] + x[1] * x[1] + x[4] * x[4]).sqrt(), x[5] + x[6] + 0.1);
    [0, 1, 4].into_iter().for_each(|j| x[j] /= length.max(1.0));
    [2, 3, 7].into_iter().for_each(|j| x[j] = x[j].clamp(-0.5, 0.5));
    [5, 6].into_iter().for_each(|j| x[j] -= excess.max(0.0) / 2.0);
    x
}

impl Problem {
    fn new() -> Self {
        let mut q = DMatrix::from_fn(8, 8, |i, j| (((i + 1) * (j + 1)) as f64).sin());
        [5, 6].into_iter().for_each(|j| q[(j, j)] += 4.0);
        let a = DMatrix::from_fn(3, 8, |i, j| (((i + 1) * (1 + (j + 1) * (j + 1))) as f64).cos());
        let start = project(Vector::from_fn(8, |j, _| (j + 1) as f64 / 4.0));
        Self { l: q.singular_values().max(), s: a.singular_values().max(), q, a, start }
    }

    fn miss(&self, x: &Vector) -> Vector {
        &self.a * x - Vector::from_vec(vec![0.1, 0.2, 0.3])
    }

    /// The gradient of `f + y'(Ax - b) + penalty/2 |Ax - b|^2`.
    fn gradient(&self, x: &Vector, y: &Vector, penalty: f64) -> Vector {
        &self.q * x
            + Vector::from_fn(8, |j, _| ((j + 1) as f64).cos())
            + self.a.transpose() * (y + penalty * self.miss(x))
    }

    /// Algorithm 2, which with one block is Algorithm 1.
    fn smoothed(
        &self,
        blocks: &[&[usize]],
        [p, gamma, c, alpha, beta]: [f64; 5],
        iterations: usize,
    ) -> (Vector, Vector) {
        let (mut x, mut z, mut y) = (self.start.clone(), self.start.clone(), Vector::zeros(3));
        for _ in 0..iterations {
            y += alpha * self.miss(&x);
            for block in blocks {
                let moved = project(&x - c * (self.gradient(&x, &y, gamma) + p * (&x - &z)));
                block.iter().for_each(|&j| x[j] = moved[j]);
            }
            z += beta * (&x - &z);
        }
        (x, y)
    }

    fn defaults(&self) -> [f64; 5] {
        let (l, s) = (self.l, self.s);
        let gamma = 10.0 * l / (s * s);
        let c = 1.0 / (2.0 * (4.0 * l + gamma * s * s));
        [3.0 * l, gamma, c, 0.99 * c * l * l / (s * s), 0.2]
    }

    /// PProx-PDA on the problem with `A` and `b` divided by `unit`.
    fn pprox_pda(&self, unit: f64, iterations: usize) -> (Vector, Vector) {
        let rho = 7.07 * self.l;
        let (mut gamma, t) = (0.5 / (1000.0 * rho), 1.0 / (rho * 1.01 * (self.s / unit).powi(2)));
        let (mut x, mut y) = (self.start.clone(), Vector::zeros(3));
        for _ in 0..iterations {
            x = project(&x - t * self.gradient(&x, &((1.0 - rho * gamma) * &y / unit), rho / (unit * unit)));
            y = (1.0 - rho * gamma) * y + rho * self.miss(&x) / unit;
            if unit * gamma * y.norm() > 0.5e-6 {
                gamma = 0.25e-6 / (unit * y.norm());
            }
        }
        (x, y / unit)
    }

    /// QP-AIPP up to the point where its authors stop.
    fn qp_aipp(&self, iterations: usize) -> (Vector, Vector) {
        let (m, zero) = (-self.q.symmetric_eigenvalues().min(), Vector::zeros(3));
        let (lambda, mu, mut c, mut z) = (0.5 / m, 0.5, 1.0 + self.l / (self.s * self.s), self.start.clone());
        let mut answer = (z.clone(), zero.clone());
        for _ in 0..iterations {
            let big_m = self.l + c * self.s * self.s;
            let (l, h) = (lambda * big_m + 1.0, big_m + 2.0 * m);
            let (mut total, mut x, mut w, mut is_last) = (0.0, z.clone(), z.clone(), false);
            loop {
                let t = (1.0 + mu * total) / (l - mu);
                let a = (t + (t * t + 4.0 * t * total).sqrt()) / 2.0;
                total += a;
                let q = &x + a / total * (&w - &x);
                x = project(&q - (lambda * self.gradient(&q, &zero, c) + &q - &z) / l);
                w += a * ((l - mu) * (&x - &q) + mu * (&x - &w)) / (1.0 + mu * total);
                let u = (&z - &w) / total;
                let e = ((&x - &z).norm_squared() - (&x - &w).norm_squared()).max(0.0) / (2.0 * total);
                let r = (&z - &x + &u).norm();
                if u.norm_squared() + 2.0 * e <= 0.3 * r * r {
                    is_last |= r <= lambda * 1e-4 / 5.0;
                    if !is_last || e <= lambda * 1e-8 / (32.0 * h) {
                        break;
                    }
                }
            }
            z = x;
            let refined = project(&z - self.gradient(&z, &zero, c) / h);
            let v = h * (&z - &refined) + self.gradient(&refined, &zero, c) - self.gradient(&z, &zero, c);
            answer = (refined.clone(), c * self.miss(&refined));
            if is_last || v.norm() <= 1e-4 {
                assert!(self.miss(&refined).norm() > 1e-4);
                c *= 2.0;
            }
        }
        answer
    }
}

#[track_caller]
fn assert_iterate(flags: &str, iterations: usize, (x, y): (Vector, Vector)) -> Value {
    let result = solve(MODEL, &format!("{flags} --max-iter {iterations}"));
    assert_eq!((&result["status"], &result["iterations"]), (&"iteration_limit".into(), &iterations.into()));
    (0..8).for_each(|j| assert_near(&result["variables"][format!("x[{}]", j + 1)], x[j], 1e-9));
    (0..3).for_each(|i| assert_near(&result["duals"][format!("balance[{}]", i + 1)], -y[i], 1e-9));
    result
}

#[test]
fn sprox_alm_is_algorithm_1() {
    let (problem, all): (_, [&[usize]; 1]) = (Problem::new(), [&[0, 1, 2, 3, 4, 5, 6, 7]]);
    for iterations in [0, 1, 2, 400] {
        let result =
            assert_iterate("--method sprox-alm", iterations, problem.smoothed(&all, problem.defaults(), iterations));
        assert_eq!(result["evaluations"]["gradient"], iterations + 1);
        assert_near(&result["parameters"]["lipschitz"], problem.l, 1e-10);
        assert_eq!(result["notes"], serde_json::json!([]));
    }
    let flags = "--method sprox-alm --p 2 --gamma 0.7 --step 0.03 --alpha 0.4 --beta 0.9";
    let result = assert_iterate(flags, 50, problem.smoothed(&all, [2.0, 0.7, 0.03, 0.4, 0.9], 50));
    assert!(result["notes"][0].as_str().unwrap().starts_with("Theorem 1 does not cover these parameters: it needs p"));
}

#[test]
fn sprox_admm_is_algorithm_2() {
    let problem = Problem::new();
    for iterations in [1, 2, 400] {
        let result = assert_iterate(
            "--method sprox-admm",
            iterations,
            problem.smoothed(&BLOCKS, problem.defaults(), iterations),
        );
        let names = BLOCKS.map(|block| block.iter().map(|j| format!("x[{}]", j + 1)).collect::<Vec<_>>());
        assert_eq!(result["blocks"], serde_json::json!(names));
    }
}

#[test]
fn pprox_pda_follows_its_formulas_and_a_smaller_penalty_is_a_scaled_matrix() {
    let problem = Problem::new();
    assert_iterate("--method pprox-pda", 200, problem.pprox_pda(1.0, 200));
    let flags = format!("--method pprox-pda --gamma {}", 7.07 * problem.l / (problem.s * problem.s));
    assert_iterate(&flags, 100, problem.pprox_pda(problem.s, 100));
}

#[test]
fn qp_aipp_follows_its_formulas_through_several_rounds() {
    let problem = Problem::new();
    assert_iterate("--method qp-aipp", 1, problem.qp_aipp(1));
    let result = assert_iterate("--method qp-aipp", 100, problem.qp_aipp(100));
    assert!(result["parameters"]["gamma"].as_f64().unwrap() > 3.0 * (1.0 + problem.l / (problem.s * problem.s)));
}
