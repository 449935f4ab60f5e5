//! The AMPL solver protocol: its keys, its result codes and the layout of its answer.

use super::{METHODS, PLAN, copy_of, succeed};
use crate::support::{Run, Scratch};

fn answer(scratch: &Scratch, options: &str) -> String {
    succeed(scratch, &format!("stub -AMPL {options}"));
    scratch.read("stub.sol")
}

fn export(scratch: &Scratch, files: &str) {
    succeed(scratch, &format!("export {files} --nl stub.nl"));
}

#[track_caller]
fn assert_code(answer: &str, code: u32) {
    assert!(answer.contains(&format!("\nobjno 0 {code}\n")), "wanted {code} in {answer}");
}

/// What follows the message, with numbers rounded: the values first, and then each suffix.
fn sections(answer: &str) -> Vec<String> {
    let rounded =
        |word: &str| word.parse().map_or(word.to_owned(), |real: f64| ((real * 1e3).round() + 0.0).to_string());
    let body = answer.split_once("\n\nOptions\n").unwrap().1;
    body.split("suffix").map(|section| section.split_whitespace().map(rounded).collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn the_answer_keeps_its_values_and_suffixes() {
    let scratch = copy_of(&["output"]);
    let old = sections(&scratch.read("plan.sol"));
    for stub in ["plan", "plan.nl"] {
        std::fs::remove_file(scratch.path("plan.sol")).unwrap();
        succeed(&scratch, &format!("{stub} -AMPL"));
        let new = sections(&scratch.read("plan.sol"));
        assert!(old.iter().all(|section| new.contains(section)), "{old:#?} became {new:#?}");
    }
    assert_eq!(scratch.run("absent -AMPL").exit, Some(2));
    assert_eq!(scratch.run("plan -AMPL no_such_key=1").exit, Some(2));
}

#[test]
fn every_status_keeps_its_code() {
    let scratch = copy_of(&["models"]);
    for (files, options, code) in [
        (PLAN, "", 0),
        ("root.mod", "tol=1e-30", 100),
        ("clash.mod", "", 200),
        ("ring.mod", "", 201),
        ("slope.mod", "", 300),
        (PLAN, "max_iter=0", 400),
        (PLAN, "time_limit=0", 401),
        (PLAN, "max_cpu_time=0", 401),
        (PLAN, "max_wall_time=0", 401),
        ("swing.mod", "method=sprox-alm gamma=1 p=0", 500),
        ("undefined.mod", "", 501),
    ] {
        export(&scratch, files);
        assert_code(&answer(&scratch, options), code);
    }
    #[cfg(unix)]
    {
        export(&scratch, PLAN);
        assert_eq!(super::interrupt(&scratch, &format!("stub -AMPL {}", super::CRAWL)), Some(0));
        assert_code(&scratch.read("stub.sol"), 402);
    }
}

#[test]
fn every_key_is_listed_and_has_its_effect() {
    let scratch = copy_of(&["models", "output"]);
    let listing = succeed(&scratch, "-=").stdout;
    let keys = "method starts p gamma step alpha beta tol max_iter time_limit threads seed relax_integers warm_start \
        verbose trace plot";
    for key in keys.split_whitespace() {
        assert!(listing.lines().any(|line| line.split_whitespace().next() == Some(key)), "{key}");
    }

    export(&scratch, PLAN);
    let after_steps = |options: &str| sections(&answer(&scratch, &format!("method=sprox-alm max_iter=20 {options}")));
    let plain = after_steps("threads=1");
    for option in ["p=30", "gamma=3", "step=0.001", "alpha=0.001", "beta=0.9", "warm_start=solved.json"] {
        assert_ne!(after_steps(option)[0], plain[0], "{option}");
    }
    for method in METHODS {
        assert_code(&answer(&scratch, &format!("method={method} tol=1e-3")), 0);
    }
    assert!(succeed(&scratch, "stub -AMPL verbose=1 trace=trace.csv plot=plot.svg").stderr.lines().count() > 1);
    assert!(scratch.read("trace.csv").starts_with("iteration,") && scratch.read("plot.svg").contains("</svg>"));

    export(&scratch, "wells.mod");
    assert!(sections(&answer(&scratch, "starts=12 seed=1"))[0].contains(" -2000 objno"));
    // The seventh line of the header counts the discrete variables.
    let mut lines: Vec<String> = scratch.read("stub.nl").lines().map(str::to_owned).collect();
    lines[6] = " 0 0 0 0 1".to_owned();
    scratch.write("stub.nl", lines.join("\n") + "\n");
    assert_eq!(scratch.run("stub -AMPL relax_integers=0").exit, Some(2));
    assert_code(&answer(&scratch, "relax_integers=1"), 0);
}

#[test]
fn options_come_from_the_environment_and_those_of_ipopt_pass() {
    let scratch = copy_of(&["models"]);
    export(&scratch, PLAN);
    for variable in ["time_limit=0", "time_limit 0", "tol=1e-8 time_limit = 0"] {
        for (arguments, code) in [("", 401), ("time_limit=60", 0)] {
            Run::of(scratch.command(&format!("stub -AMPL {arguments}")).env("proxal_options", variable), "");
            assert_code(&scratch.read("stub.sol"), code);
        }
    }
    let of_ipopt = "wantsol=1 acceptable_tol=1e-4 bound_push=0.01 compl_inf_tol=1e-4 constr_viol_tol=1e-4 \
        dual_inf_tol=1 expect_infeasible_problem=no file_print_level=0 halt_on_ampl_error=yes \
        hessian_approximation=exact honor_original_bounds=yes limited_memory_max_history=6 linear_solver=mumps \
        ma27_pivtol=1e-8 ma57_pivtol=1e-8 mu_strategy=adaptive mumps_pivtol=1e-6 nlp_scaling_method=none outlev=0 \
        output_file=log.txt print_level=0 sb=yes warm_start_init_point=no";
    assert_code(&answer(&scratch, of_ipopt), 0);
}
