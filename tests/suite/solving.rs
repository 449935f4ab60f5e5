//! `auto` on generated models whose answers are known by construction.

use std::fmt::Write;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use proxal::{Model, Options, SolveResult, Status};

use crate::support::{assert_near, solve};

fn solve_with(model: &str, choose: impl FnOnce(&mut Options)) -> SolveResult {
    let mut options = Options::default();
    choose(&mut options);
    Model::from_text(model).unwrap().solve(&options).unwrap()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, what: &str) {
    assert!((found - expected).abs() <= 1e-4 * expected.abs().max(1.0), "{what}: {found} instead of {expected}");
}

/// A strictly convex model built around its KKT point. `x[4]` rests on its bound, `plane` is an equality, `ball` is
/// active, and `wall` is not.
#[derive(Clone, Debug)]
struct Planted {
    solution: [f64; 4],
    normal: [f64; 4],
    centre: [f64; 4],
    /// Of `plane`, `ball` and the bound.
    multipliers: [f64; 3],
}

/// Factors on the objective, on `plane` and `ball`, and on each variable.
#[derive(Clone, Copy, Debug)]
struct Units {
    objective: f64,
    rows: [f64; 2],
    variables: [f64; 4],
}

const PLAIN: Units = Units { objective: 1.0, rows: [1.0; 2], variables: [1.0; 4] };

fn planted() -> impl Strategy<Value = Planted> {
    let positive = || prop::array::uniform4(0.5..2.0);
    (positive(), positive(), positive(), prop::array::uniform3(0.5..2.0)).prop_map(
        |(solution, normal, offset, multipliers): ([f64; 4], _, [f64; 4], _)| {
            // Alternating signs keep the ball's gradient far from the plane's.
            let centre = std::array::from_fn(|j| solution[j] + if j % 2 == 0 { offset[j] } else { -offset[j] });
            Planted { solution, normal, centre, multipliers }
        },
    )
}

/// Every factor at once, up to a million each way.
fn units() -> impl Strategy<Value = Units> {
    let factor = || (-6.0..6.0f64).prop_map(|decades| 10f64.powf(decades));
    (factor(), prop::array::uniform2(factor()), prop::array::uniform4(factor()))
        .prop_map(|(objective, rows, variables)| Units { objective, rows, variables })
}

impl Planted {
    fn text(&self, units: Units) -> String {
        let Self { solution, normal, centre, multipliers: [plane, ball, bound] } = self;
        let sum = |term: &dyn Fn(usize) -> String| (0..4).map(term).collect::<Vec<_>>().join(" + ");
        let mut text = String::new();
        for (j, unit) in units.variables.iter().enumerate() {
            let lower = if j == 3 { solution[j] } else { -5.0 };
            writeln!(text, "var x{j} >= {:e}, := {:e}; var v{j} = x{j} / {unit:e};", lower * unit, 3.0 * unit).unwrap();
        }
        let slope =
            |j: usize| plane * normal[j] - ball * 2.0 * (solution[j] - centre[j]) + if j == 3 { *bound } else { 0.0 };
        let objective = sum(&|j| format!("exp(v{j} - {0}) - (v{j} - {0}) + ({1})*(v{j} - {0})", solution[j], slope(j)));
        let level: f64 = (0..4).map(|j| normal[j] * solution[j]).sum();
        let squared_radius: f64 = (0..4).map(|j| (solution[j] - centre[j]).powi(2)).sum();
        let [first, second] = units.rows;
        writeln!(text, "minimize f: {:e}*({objective});", units.objective).unwrap();
        writeln!(text, "s.t. plane: {first:e}*({}) = {:e};", sum(&|j| format!("{}*v{j}", normal[j])), first * level)
            .unwrap();
        writeln!(
            text,
            "s.t. ball: {second:e}*({}) <= {:e};",
            sum(&|j| format!("(v{j} - ({}))^2", centre[j])),
            second * squared_radius
        )
        .unwrap();
        text + "s.t. wall: v0 + v1 <= 50;"
    }

    fn check(&self, units: Units) {
        let result = solve_with(&self.text(units), |_| {});
        assert!(result.status.is_success(), "{} with {units:?}", result.status);
        assert_close(result.objective / units.objective, 4.0, "objective");
        for (j, unit) in units.variables.iter().enumerate() {
            assert_close(result.variables.get(&format!("x{j}")).unwrap() / unit, self.solution[j], "variable");
        }
        assert_eq!(result.variables.get("x3"), Some(self.solution[3] * units.variables[3]), "exactly on the bound");
        let dual = |row: &str| result.duals.get(row).unwrap() / units.objective;
        assert_close(dual("plane") * units.rows[0], self.multipliers[0], "plane");
        assert_close(dual("ball") * units.rows[1], -self.multipliers[1], "ball");
        assert_eq!(dual("wall"), 0.0);
        assert_close(
            result.reduced_costs.get("x3").unwrap() * units.variables[3] / units.objective,
            self.multipliers[2],
            "reduced cost",
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn units_do_not_change_the_answer(model in planted(), variable in 0..4usize) {
        model.check(PLAIN);
        for factor in [1e-8, 1e8] {
            let mut variables = [1.0; 4];
            variables[variable] = factor;
            model.check(Units { objective: factor, ..PLAIN });
            model.check(Units { rows: [factor, 1.0], ..PLAIN });
            model.check(Units { rows: [1.0, factor], ..PLAIN });
            model.check(Units { variables, ..PLAIN });
            model.check(Units { variables: [factor; 4], ..PLAIN });
        }
    }

    #[test]
    fn rescaling_everything_at_once_gives_the_same_point(model in planted(), all in prop::array::uniform4(units())) {
        all.into_iter().for_each(|units| model.check(units));
    }

    /// Pure water with a strong acid: `h - oh = acid` and `h*oh = 1e-14` have one positive root.
    #[test]
    fn a_trace_is_found_to_its_own_digits(decades in -9.0..0.0f64, unit in -6.0..6.0f64) {
        let (acid, unit) = (10f64.powf(decades), 10f64.powf(unit));
        let result = solve_with(
            &format!(
                "var h >= 0, := {0:e}; var oh >= 0, := {0:e}; s.t. charge: h - oh = {1:e}; s.t. water: h*oh = {2:e};",
                1e-3 * unit, acid * unit, 1e-14 * unit * unit
            ),
            |_| {},
        );
        let h = 0.5 * (acid + (acid * acid + 4e-14).sqrt());
        assert_eq!(result.status, Status::Solved);
        assert_close(result.variables.get("h").unwrap() / unit / h, 1.0, "h");
        assert_close(result.variables.get("oh").unwrap() / unit * h / 1e-14, 1.0, "oh");
    }

    /// The data lie on the curve, so the fit must return its parameters.
    #[test]
    fn a_fit_recovers_its_parameters_in_any_units(rate in 0.3..3.0f64, height in -6.0..6.0f64, time in -6.0..6.0f64) {
        let (height, time) = (10f64.powf(height), 10f64.powf(time));
        let result = solve_with(
            &format!(
                "param t {{i in 1..12}} := {time:e} * i / 4; var a := {0:e}; var k := {1:e};
                 minimize misfit: sum {{i in 1..12}} (a*(1 - exp(-k*t[i])) - {height:e}*(1 - exp(-{rate}*i/4)))^2;",
                3.0 * height, 0.1 / time
            ),
            |_| {},
        );
        assert!(result.status.is_success(), "{}", result.status);
        assert_close(result.variables.get("a").unwrap() / height, 1.0, "height");
        assert_close(result.variables.get("k").unwrap() * time, rate, "rate");
    }

    /// On a ball, `x` is the global minimum if and only if the multiplier is at least minus the least eigenvalue.
    #[test]
    fn first_order_steps_find_the_global_minimum_on_a_ball(shift in 1.1..3.0f64, radius in 0.5..5.0f64) {
        // The eigenvalues are those of the diagonal, from -1 to 1, turned by a reflection.
        let result = solve_with(&format!(
            "param n := 160; param d {{i in 1..n}} := 2*(i - 1)/(n - 1) - 1; param mean := sum {{i in 1..n}} d[i] / n;
             param Q {{i in 1..n, j in 1..n}} := (if i = j then d[i]) - 2*(d[i] + d[j])/n + 4*mean/n;
             param best {{i in 1..n}} := {radius}*(-1)^i/sqrt(n);
             param r {{i in 1..n}} := -sum {{j in 1..n}} Q[i,j]*best[j] - {shift}*best[i];
             var x {{1..n}}; minimize f: quad(x, Q)/2 + dot(r, x); s.t. ball: norm(x) <= {radius};"
        ), |_| {});
        prop_assert_eq!((result.status, result.evaluations.hessian), (Status::Solved, 0));
        assert_close(result.duals.get("ball").unwrap(), -shift * radius, "dual");
        assert_close(result.variables.get("x[2]").unwrap(), radius / 160f64.sqrt(), "variable");
    }
}

const VALLEY: &str = "var x := -1.2; var y := 1; minimize f: 100*(y - x^2)^2 + (1 - x)^2; s.t. disc: x^2 + y^2 <= 4;";

#[test]
fn a_square_system_stays_on_the_root_that_it_starts_near() {
    let result =
        solve_with("var x := 2.1; var y := 1e6; s.t. roots: (x-1)*(x-2)*(x-3) = 0; s.t. link: y = x^3;", |_| {});
    assert_close(result.variables.get("x").unwrap(), 2.0, "x");
    assert_close(result.variables.get("y").unwrap(), 8.0, "y");
    let attempts: Vec<_> = result.attempts.iter().map(|run| (&*run.name, &*run.ending, run.iterations)).collect();
    assert_eq!(attempts, [("equations", "converged", result.iterations)]);
}

#[test]
fn a_limit_returns_the_best_point_so_far() {
    let mut best = f64::INFINITY;
    for limit in 0..10 {
        let result = solve_with(VALLEY, |options| options.max_iterations = Some(limit));
        assert_eq!((result.status, result.iterations), (Status::IterationLimit, limit));
        assert!(result.objective <= best && result.residuals.feasibility <= 1e-6);
        best = result.objective;
    }
    assert!(best < 4.0, "{best}");
    assert_eq!(solve_with(VALLEY, |options| options.time_limit = Some(0.0)).status, Status::TimeLimit);
}

#[test]
fn a_warm_start_takes_a_fraction_of_the_steps() {
    let text = "param n := 60; param span; var x {i in 0..n} := i/n; var y {0..n} >= -0.4;
        minimize energy: sum(y); s.t. link {i in 1..n}: (x[i] - x[i-1])^2 + (y[i] - y[i-1])^2 <= (2/n)^2;
        s.t. left: x[0] = 0; s.t. right: x[n] = span; s.t. ends {i in {0, n}}: y[i] = 0; s.t. even {i in 1..n}: x[i] - x[i-1] = span/n;";
    let (mut model, options) = (Model::from_text(text).unwrap(), Options::default());
    model.set("span", 1.5).unwrap();
    let first = model.solve(&options).unwrap();
    model.set("span", 1.501).unwrap();
    let (cold, warm) = (model.solve(&options).unwrap(), model.solve_from(&options, &first).unwrap());
    assert_eq!((cold.status, warm.status), (Status::Solved, Status::Solved));
    assert_close(warm.objective, cold.objective, "objective");
    assert!(3 * warm.iterations <= cold.iterations, "{} warm, {} cold", warm.iterations, cold.iterations);
}

#[test]
fn several_starts_list_each_minimum_whatever_the_threads() {
    let wells = "var x >= -2, <= 2, := 1; minimize f: (x^2 - 1)^2 + x/4;";
    let [one, three] =
        [1, 3].map(|threads| solve_with(wells, |options| (options.starts, options.threads) = (12, Some(threads))));
    assert_eq!((&one.local_solutions, one.variables.get("x")), (&three.local_solutions, three.variables.get("x")));
    assert_eq!(one.local_solutions.iter().map(|solution| solution.count).sum::<usize>(), 12);
    assert!(one.local_solutions.len() == 2 && one.variables.get("x").unwrap() < -1.0);
}

#[test]
fn threads_do_not_change_a_large_solve() {
    let graph = "param n := 12000; var x {i in 1..n} >= -1, <= 1, := 1e-3*sin(i^2);
        maximize f: sum {i in 1..n, k in 1..10} x[i]*x[1 + (i*i*k + 7919*k) mod n]; s.t. halves: sum(x) = 0;";
    let [one, two] = [1, 2].map(|threads| {
        solve_with(graph, |options| (options.max_iterations, options.threads) = (Some(15), Some(threads)))
    });
    assert!(one.evaluations.gradient > 15);
    assert_eq!(one.variables.vector("x"), two.variables.vector("x"));
}

/// Turned over, a cell has a negative distortion. The optimum is a regular mesh, whose cells each have 1.
#[test]
fn no_search_for_a_lower_point_crosses_a_loose_row() {
    let model =
        "var x {i in 1..40} := 0.9*i; var gap {i in 1..41} = (if i = 41 then 41 else x[i]) - (if i > 1 then x[i-1]);
        minimize distortion: sum {i in 1..41} (gap[i] + 1/gap[i])/2; s.t. upright {i in 2..40}: gap[i] >= 0;
        s.t. first: x[1] >= 0; s.t. last: x[40] <= 41;";
    let result = solve(model, "");
    assert_near(&result["objective"], 41.0, 1e-8);
    assert_eq!(result["attempts"].as_array().unwrap().len(), 1, "{}", result["attempts"]);
}

#[test]
fn a_fine_chain_takes_few_steps() {
    // The largest convex arc that starts tangent to the unit circle is that tangent, r = 1/cos(angle).
    let model = "param n = 1200; var r {0..n} >= 1, <= 3, := 2; maximize mean: sum {i in 1..n} r[i]/n;
        s.t. start: r[0] = 1; s.t. tangent: r[1]*cos(1/n) = 1;
        s.t. convex {i in 2..n}: r[i-1]*(r[i-2] + r[i]) >= 2*cos(1/n)*r[i-2]*r[i];";
    let result = solve(model, "--max-iter 150");
    assert_eq!(result["status"], "solved");
    assert_near(&result["objective"], (1..=1200).map(|i| 1.0 / (f64::from(i) / 1200.0).cos() / 1200.0).sum(), 1e-4);
}
