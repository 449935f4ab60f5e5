//! Every public Rust item of the release. Most of these tests fail by not compiling.

use std::fmt::{Debug, Display};
use std::ops::{Add, ControlFlow};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::str::FromStr;

use proxal::nalgebra::{DMatrix, DMatrixView, DVector, Matrix2};
use proxal::{
    At, Basis, CheckedPoint, Class, Data, Diagnosis, Error, Evaluations, Failure, Finding, Loader, LocalSolution,
    Method, Model, Options, Parameters, Progress, Residuals, Seconds, Shape, SolveResult, Status, Values, Verdict,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::{METHODS, fixture};
use crate::support::assert_near;

type Fallible<T> = Result<T, Error>;

macro_rules! fields {
    ($owner:ty { $($field:ident: $kind:ty),* $(,)? }) => {
        $(let _: fn($owner) -> $kind = |owner| owner.$field;)*
    };
}

macro_rules! implement {
    ([$($kind:ty),*]: $($bounds:tt)*) => {{
        fn require<T: $($bounds)*>() {}
        $(require::<$kind>();)*
    }};
}

#[test]
fn fields_keep_their_types() {
    fields! { Options {
        method: Method, tolerance: f64, max_iterations: Option<u64>, time_limit: Option<f64>, threads: Option<usize>,
        p: Option<f64>, gamma: Option<f64>, step: Option<f64>, alpha: Option<f64>, beta: Option<f64>,
        starts: usize, seed: u64,
    }}
    fields! { SolveResult {
        status: Status, objective: f64, variables: Values, constraints: Values, duals: Values, reduced_costs: Values,
        residuals: Residuals, iterations: u64, evaluations: Evaluations, method: Method, parameters: Parameters,
        conflict: Vec<String>, violated: Vec<String>, runaway: Vec<String>, failure: Option<Failure>,
        blocks: Vec<Vec<String>>, local_solutions: Vec<LocalSolution>, warnings: Vec<String>, notes: Vec<String>,
        seconds: Seconds,
    }}
    fields! { Parameters {
        p: Option<f64>, gamma: Option<f64>, step: Option<f64>, alpha: Option<f64>, beta: Option<f64>,
        lipschitz: Option<f64>,
    }}
    fields! { Residuals { stationarity: f64, feasibility: f64, complementarity: f64 } }
    fields! { Evaluations { gradient: u64, hessian: u64, hessian_product: u64 } }
    fields! { LocalSolution { objective: f64, count: usize } }
    fields! { Seconds { load: f64, solve: f64 } }
    fields! { Failure {
        message: String, file: Option<String>, line: Option<usize>, column: Option<usize>, help: Option<String>,
    }}
    fields! { Progress<'_> {
        iteration: u64, gradients: u64, seconds: f64, objective: f64, residuals: Residuals, gap: f64,
    }}
    fields! { Diagnosis {
        class: Class, curvature: Vec<(String, Finding<Shape>)>, feasible: Finding, compact: Finding,
        lipschitz: Finding, slater: Finding, slater_refined: Finding, at: CheckedPoint, active: Vec<String>,
        licq: Finding, mfcq: Finding, crcq: Finding, second_order: Finding, theorem: Finding,
    }}
    fields! { Finding {
        verdict: Verdict, basis: Basis, constraints: Vec<String>, detail: String, advice: Option<String>,
        margin: Option<f64>, point: Vec<(String, f64)>,
    }}
    fields! { Finding<Shape> { verdict: Shape } }
    fields! { CheckedPoint { source: &'static str, status: Option<Status>, objective: f64, violated: Vec<String> } }
}

#[test]
fn functions_keep_their_signatures() {
    let _: fn() -> ExitCode = proxal::run_command_line;
    let _: fn(&str) -> Fallible<Model> = Model::from_text;
    let _: fn(&mut Model, &Options) -> Fallible<SolveResult> = Model::solve;
    let _: fn(&mut Model, &Options, &SolveResult) -> Fallible<SolveResult> = Model::solve_from;
    let _: fn(&mut Model, At<'_>, Option<f64>) -> Fallible<Diagnosis> = Model::check;
    let _: fn() -> Loader = Loader::new;
    let _: fn(Loader, u64) -> Loader = Loader::seed;
    let _: fn(Loader, bool) -> Loader = Loader::relax_integers;
    let _: fn(&Loader, &str) -> Fallible<Model> = Loader::read_text;
    let _: fn(&Values, &str) -> Option<f64> = Values::get;
    let _: fn(&Values, &str) -> Option<DVector<f64>> = Values::vector;
    let _: fn(&Values) -> &[f64] = Values::as_slice;
    let _: fn(&Progress<'_>) -> Vec<f64> = |progress| progress.point();
    let _: fn(Status) -> bool = Status::is_success;
    let _: fn(&Error) -> &str = Error::message;
    let _: fn(&Error) -> Option<&str> = Error::file;
    let _: [fn(&Error) -> Option<usize>; 2] = [Error::line, Error::column];

    // These hold the bounds too, which a call with one type would not.
    fn _from_file(path: impl AsRef<Path>) -> Fallible<Model> {
        Model::from_file(path)
    }
    fn _set<'a>(model: &mut Model, name: &str, values: impl Into<Data<'a>>) -> Fallible<()> {
        model.set(name, values)
    }
    fn _solve_watched(
        model: &mut Model,
        options: &Options,
        earlier: Option<&SolveResult>,
        observer: impl FnMut(&Progress<'_>) -> ControlFlow<()>,
    ) -> Fallible<SolveResult> {
        model.solve_watched(options, earlier, observer)
    }
    fn _settings<Name: Into<String>, File: Into<PathBuf>>(names: [Name; 2], files: [File; 2]) -> Loader {
        let ([scalar, table], [data, values]) = (names, files);
        Loader::new().data(data).set(scalar, 1.0_f64).load(table, values)
    }
    fn _read_file(loader: &Loader, path: impl AsRef<Path>) -> Fallible<Model> {
        loader.read_file(path)
    }
    fn _iter(values: &Values) -> impl ExactSizeIterator<Item = (&str, f64)> + Send + Sync {
        values.iter()
    }
}

#[test]
fn types_keep_their_traits() {
    implement!([Model, Loader, Data<'_>, Options, SolveResult, Values, Failure, Error]: Clone + Debug + Send + Sync);
    implement!([Diagnosis, Finding, Finding<Shape>, CheckedPoint]: Clone + Debug + Send + Sync + Serialize);
    implement!([At<'_>, Residuals, Evaluations, Parameters, Seconds, LocalSolution]: Copy + Debug + PartialEq + Send + Sync);
    implement!([Method, Status, Verdict, Shape, Basis, Class]: Copy + Debug + Display + Eq + Send + Sync + Serialize);
    implement!([Shape, Basis, Class]: Ord);
    implement!([Options]: PartialEq);
    implement!([Loader, Options, Values, At<'_>, Method, Residuals, Evaluations, Parameters]: Default);
    implement!([SolveResult, Values, Failure, Seconds, LocalSolution]: PartialEq + Serialize + DeserializeOwned);
    implement!([Method, Status, Evaluations, Parameters]: Serialize + DeserializeOwned);
    implement!([Evaluations]: Eq + Add<Output = Evaluations>);
    implement!([Method]: FromStr<Err = Error>);
    implement!([Error]: std::error::Error + miette::Diagnostic + 'static);
    implement!([Failure]: for<'a> From<&'a Error>);
    implement!([f64, &[f64], &[f64; 3], &Vec<f64>]: Into<Data<'static>>);
    implement!([&DVector<f64>, &DMatrix<f64>, &Matrix2<f64>, &DMatrixView<'_, f64>]: Into<Data<'static>>);
}

#[test]
fn variants_keep_their_names_and_their_order() {
    #[track_caller]
    fn assert_named<T: Display + Serialize>(variants: &[T], names: &str) {
        let names: Vec<&str> = names.split_whitespace().collect();
        assert_eq!(variants.iter().map(T::to_string).collect::<Vec<_>>(), names);
        assert_eq!(json!(variants), json!(names));
    }
    use Status::*;
    assert_named(&[Solved, AlmostSolved, Unbounded, Stalled], "solved almost_solved unbounded stalled");
    assert_named(&[Infeasible, LocallyInfeasible, EvaluationError], "infeasible locally_infeasible evaluation_error");
    assert_named(&[IterationLimit, TimeLimit, Interrupted], "iteration_limit time_limit interrupted");
    for status in [Solved, AlmostSolved, Interrupted, TimeLimit] {
        assert_eq!(serde_json::from_value::<Status>(json!(status)).unwrap(), status);
        assert_eq!(status.is_success(), matches!(status, Solved | AlmostSolved));
    }
    let methods = [Method::Auto, Method::SproxAlm, Method::SproxAdmm, Method::PproxPda, Method::QpAipp];
    assert_named(&methods, &METHODS.join(" "));
    assert_eq!(METHODS.map(|name| name.parse::<Method>().unwrap()), methods);
    let verdicts = [Verdict::Holds, Verdict::Fails, Verdict::Unknown, Verdict::NotApplicable];
    assert_named(&verdicts, "holds fails unknown not_applicable");
    let shapes = [Shape::Affine, Shape::Convex, Shape::Unknown, Shape::Nonconvex];
    assert_named(&shapes, "affine convex unknown nonconvex");
    let bases = [Basis::Proved, Basis::Numerical];
    assert_named(&bases, "proved numerical");
    let classes = [Class::Free, Class::Box, Class::Linear, Class::Convex, Class::General, Class::Nonsmooth];
    assert_named(&classes, "free box linear convex general nonsmooth");
    assert!(shapes.is_sorted() && bases.is_sorted() && classes.is_sorted());
}

#[test]
fn a_program_gets_the_same_defaults_and_answers() {
    let options = Options::default();
    assert_eq!((options.method, options.tolerance, options.starts, options.seed), (Method::Auto, 1e-6, 1, 0));
    assert_eq!((options.max_iterations, options.time_limit, At::default()), (None, None, At::Solution));

    let loader = Loader::new().data(fixture("models/plan.dat")).set("total", 4.0);
    let mut model = loader.read_file(fixture("models/plan.mod")).unwrap();
    assert_near(&json!(model.solve(&options).unwrap().objective), 16.0, 1e-4);
    model.set("weight", &[2.0, 1.0]).unwrap();
    let make = model.solve(&options).unwrap().variables.vector("make").unwrap();
    assert!((make - DVector::from_vec(vec![1.0, 2.0])).norm() < 1e-4);

    let points = [At::Solution, At::Start, At::Point(&[1.0, 2.0, 1.0])];
    assert_eq!(points.map(|at| model.check(at, None).unwrap().at.source), ["solution", "start", "given"]);
    assert_eq!(model.solve_watched(&options, None, |_| ControlFlow::Break(())).unwrap().status, Status::Interrupted);
}
