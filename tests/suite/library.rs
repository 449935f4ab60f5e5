//! The Rust library, through its public names alone.

use std::ops::ControlFlow;

use proxal::nalgebra::Matrix2x3;
use proxal::{At, Loader, Model, Options, SolveResult, Status, Verdict};

use crate::support::{Scratch, project};

fn solved(model: &mut Model) -> SolveResult {
    let result = model.solve(&Options::default()).unwrap();
    assert_eq!(result.status, Status::Solved);
    result
}

#[test]
fn a_matrix_keeps_its_rows_whichever_way_it_is_given() {
    let mut model =
        Model::from_text("param A {1..2, 1..3}; var y {1..2}; minimize f: sum {i in 1..2} (y[i] - A[i,2])^2;").unwrap();
    assert!(model.solve(&Options::default()).unwrap_err().message().contains('A'));
    let matrix = Matrix2x3::new(1.0, 2.0, 3.0, 4.0, 5.0, 6.0);
    for data in [proxal::Data::from(&matrix), (&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]).into()] {
        model.set("A", data).unwrap();
        let y = solved(&mut model).variables.vector("y").unwrap();
        assert!((y[0] - 2.0).abs() < 1e-6 && (y[1] - 5.0).abs() < 1e-6, "{y}");
    }
    assert!(model.set("A", &matrix.transpose()).is_err());
}

#[test]
fn bad_input_is_an_error_that_changes_nothing() {
    let error = Model::from_text("var x;\nminimize f: x +;").unwrap_err();
    assert_eq!((error.file(), error.line()), (Some("<model>"), Some(2)));
    assert!(Model::from_file("absent.mod").is_err() && Model::from_file("absent.nl").is_err());

    let mut model = Model::from_file(project("examples/can.mod")).unwrap();
    let before = solved(&mut model);
    for (name, value) in [("volume", -1.0), ("volume", f64::NAN), ("volumes", 1.0), ("holds", 1.0), ("", 1.0)] {
        assert!(model.set(name, value).is_err(), "{name} = {value}");
    }
    assert!(model.set("volume", &[]).is_err());
    let mut options = Options::default();
    options.tolerance = f64::NAN;
    assert!(model.solve(&options).is_err());
    assert_eq!(solved(&mut model).variables, before.variables);
}

#[test]
fn results_are_read_by_name_and_a_prefix_is_no_name() {
    let result = solved(&mut Model::from_text("var x {1..2} >= 1; var xs >= 2; minimize f: sum(x) + 3*xs;").unwrap());
    assert_eq!(result.variables.vector("x").unwrap().len(), 2);
    assert!((result.reduced_costs.get("xs").unwrap() - 3.0).abs() < 1e-6);
    assert_eq!((result.variables.get("x"), result.variables.get("x[3]"), result.duals.vector("x")), (None, None, None));
}

#[test]
fn a_result_is_the_json_of_the_command_and_survives_a_round_trip() {
    let printed = Scratch::with_examples().run("solve examples/wells.mod --json").stdout;
    let mut parsed: SolveResult = serde_json::from_str(&printed).unwrap();
    let own = solved(&mut Model::from_file(project("examples/wells.mod")).unwrap());
    parsed.seconds = own.seconds;
    assert_eq!(parsed, own);

    let failed = Model::from_text("var x <= 1; minimize f: log(x - 2);").unwrap().solve(&Options::default()).unwrap();
    let copy: SolveResult = serde_json::from_str(&serde_json::to_string(&failed).unwrap()).unwrap();
    assert!(copy.objective.is_nan() && copy.failure.unwrap().line == Some(1));
}

#[test]
fn a_warm_solve_agrees_with_a_cold_one_for_less_work() {
    let mut model = Loader::new().set("links", 100.0).read_file(project("examples/chain.mod")).unwrap();
    let first = solved(&mut model);
    model.set("length", 3.02).unwrap();
    let (cold, warm) = (solved(&mut model), model.solve_from(&Options::default(), &first).unwrap());
    assert!(
        warm.status == Status::Solved
            && (warm.objective - cold.objective).abs() < 1e-5
            && cold.objective < first.objective - 0.01
    );
    assert!(warm.evaluations.gradient < cold.evaluations.gradient);
}

#[test]
fn a_model_is_solved_on_another_thread_and_stopped_by_its_observer() {
    let mut model = Model::from_file(project("examples/ball_qp.mod")).unwrap();
    let stop_at_three = |progress: &proxal::Progress<'_>| {
        assert_eq!(progress.point().len(), 50);
        if progress.iteration < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let result = std::thread::spawn(move || model.solve_watched(&Options::default(), None, stop_at_three))
        .join()
        .unwrap()
        .unwrap();
    assert_eq!((result.status, result.iterations), (Status::Interrupted, 3));
}

#[test]
fn a_nl_file_is_a_model_without_params() {
    let scratch = Scratch::with_examples();
    scratch.run("export examples/can.mod --nl can.nl");
    let mut model = Model::from_file(scratch.path("can.nl")).unwrap();
    assert!(model.set("volume", 1.0).unwrap_err().message().contains("built in"));
    assert!((solved(&mut model).objective - 264.3568).abs() < 1e-3);
}

#[test]
fn a_check_is_the_json_of_the_command_and_refuses_a_point_of_another_size() {
    let mut model = Model::from_file(project("examples/wells.mod")).unwrap();
    let diagnosis = model.check(At::Solution, None).unwrap();
    assert_eq!((diagnosis.licq.verdict, &diagnosis.active[..]), (Verdict::Holds, &["disc".to_owned()][..]));
    let printed = Scratch::with_examples().run("check examples/wells.mod --json").json();
    assert_eq!(serde_json::to_value(&diagnosis).unwrap(), printed);
    assert!(model.check(At::Point(&[1.0]), None).is_err());
}
