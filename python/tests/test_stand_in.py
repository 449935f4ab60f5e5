"""proxal under the name `ipopt`, beside the real one."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import proxal
import pyomo.environ as pyo
import pytest
from pyomo.common import Executable
from pyomo.contrib.appsi.solvers import Ipopt as Appsi
from pyomo.contrib.sensitivity_toolbox.sens import SensitivityInterface
from pyomo.contrib.solver.solvers.ipopt import Ipopt


def garden(sense=pyo.minimize):
    """At the solution a bound of each side, an inequality and an equality are tight."""
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(5), bounds=(0.5, 3), initialize=1)
    model.room = pyo.Param(initialize=4, mutable=True)
    cost = x[0] ** 2 + (x[1] - 5) ** 2 + pyo.exp(x[2]) - 4 * x[3] * x[2] + (x[4] - 3) ** 4
    model.cost = pyo.Objective(expr=sense * cost, sense=sense)
    model.disc = pyo.Constraint(expr=x[2] ** 2 + x[3] ** 2 <= model.room)
    model.tie = pyo.Constraint(expr=x[3] * x[4] == 2)
    for name in ("dual", "ipopt_zL_out", "ipopt_zU_out"):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT))
    return model


def solve(model, program, **options):
    return str(
        pyo.SolverFactory("ipopt", executable=program).solve(model, options=options).solver.termination_condition
    )


def answer(model):
    bounds = [model.ipopt_zL_out[model.x[0]], model.ipopt_zU_out[model.x[1]]]
    return [x.value for x in model.x.values()] + [model.dual[model.disc], model.dual[model.tie], *bounds]


def call(program, *words, **variables):
    garden().write("model.nl")
    return subprocess.run([program, *words], capture_output=True, text=True, env={**os.environ, **variables})


def code(path="model.sol"):
    return int(Path(path).read_text().split("objno 0 ")[1].split()[0])


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_point_and_all_multipliers_are_ipopt_s(links, sense):
    ours, theirs = garden(sense), garden(sense)
    assert solve(ours, links) == solve(theirs, shutil.which("ipopt")) == "optimal"
    assert answer(ours) == pytest.approx(answer(theirs), abs=1e-6)


def test_the_newer_clients_read_the_version_the_log_and_the_answer(links):
    result = Ipopt().solve(garden(), executable=links)
    assert len(result.extra_info.iteration_log) == result.extra_info.iteration_count + 1
    assert result.extra_info.overall_nlp_error < 1e-8
    Executable("stand_in").set_path(links)
    appsi = Appsi()
    appsi.config.executable = Executable("stand_in")
    assert appsi.solve(garden()).best_feasible_objective == pytest.approx(result.incumbent_objective)
    assert pyo.SolverFactory("ipopt", executable=links).version()[:2] == (3, 14)
    assert "proxal" in call(links, "-v").stdout


def test_the_file_beats_the_arguments_which_beat_the_environment(links):
    call(links, "model", "-AMPL", 'MAX_ITER=50 mu_strategy="adaptive"', ipopt_options="max_iter=1")
    assert code() == 0
    Path("ipopt.opt").write_text('max_iter 1  # few\nma57_pivtol 1d-6\nmax_iter 50\noutput_file "my log"\n')
    run = call(links, "model", "-AMPL", "max_iter=50", "print_level=0")
    assert (code(), run.returncode, run.stdout) == (400, 0, "")
    assert "Number of Iterations....: 1" in Path("my log").read_text()


@pytest.mark.parametrize("option", ["tole=1", "tol=-1", "mu_strategy=eager"])
def test_what_ipopt_refuses_is_refused(links, option):
    assert call(links, "model", "-AMPL", option).returncode == 1
    assert not Path("model.sol").exists()


def test_a_sol_file_is_written_only_on_request(links):
    assert "Optimal Solution Found" in call(links, "model.nl").stdout and not Path("model.sol").exists()
    call(links, "-oanswer.txt", "model.nl")
    call(links, "model", "wantsol=1")
    assert code("answer.txt") == code() == 0


def test_the_limit_on_the_violation_is_absolute_and_scaling_factors_count(links):
    def miss(**options):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(initialize=3)
        model.cost = pyo.Objective(expr=model.x)
        model.row = pyo.Constraint(expr=1e6 * model.x**4 == 2e6)
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        model.scaling_factor[model.row] = 1e5
        assert solve(model, links, tol=1e-2, **options) == "optimal"
        return abs(pyo.value(model.row.body) - 2e6)

    assert miss(constr_viol_tol=1e-7) <= 1e-7
    assert miss(constr_viol_tol=1e3, nlp_scaling_method="user-scaling") <= 1e-7


def test_a_warm_start_from_ipopt_s_answer_takes_two_steps_at_most(links):
    model = garden()
    solve(model, shutil.which("ipopt"))
    for side in "LU":
        model.add_component(f"ipopt_z{side}_in", pyo.Suffix(direction=pyo.Suffix.EXPORT))
        model.component(f"ipopt_z{side}_in").update(model.component(f"ipopt_z{side}_out"))
    assert solve(model, links, warm_start_init_point="yes", max_iter=2) == "optimal"


def test_a_failure_is_explained_in_the_log_and_integers_are_relaxed(links):
    model = garden()
    model.x[0].domain = pyo.Integers
    model.far = pyo.Constraint(expr=model.x[2] + model.x[3] >= 5)
    model.write("far.nl", io_options={"symbolic_solver_labels": True})
    log = call(links, "far", "-AMPL").stdout
    assert code("far.sol") == 200 and "disc and far cannot hold together" in log and "1 integer variable" in log


def test_sensitivities_are_those_of_ipopt_sens(links):
    def estimate(program):
        interface = SensitivityInterface(garden(), clone_model=False)
        model = interface.model_instance
        interface.setup_sensitivity([model.room])
        interface.perturb_parameters([4.2])
        pyo.SolverFactory("ipopt_sens", solver_io="nl", executable=program).solve(model, options={"run_sens": "yes"})
        return [model.sens_sol_state_1[x] for x in model.x.values()]

    assert estimate(links + "_sens") == pytest.approx(estimate(shutil.which("ipopt_sens")), abs=1e-6)


def test_imported_functions_give_ipopt_s_answer(links):
    headers = Path(shutil.which("ipopt")).parent.parent / "include" / "asl"
    source = Path(__file__).with_name("functions.c")
    build = ["cc", "-shared", "-fPIC", "-Wall", "-Werror", f"-I{headers}", source, "-o", "functions.so", "-lm"]
    subprocess.run(build, check=True)

    def blended(blend=None):
        model = garden()
        model.blend = pyo.ExternalFunction(library=os.path.abspath("functions.so"), function="blend")
        x, blend = model.x, blend or model.blend
        model.cost.expr += blend(x[2] - x[3], "twice: #", x[4] + 1) + blend(x[2], "once", 1 + x[2]) / 9
        return model

    ours, theirs = blended(), blended()
    assert solve(ours, links) == solve(theirs, shutil.which("ipopt")) == "optimal"
    assert answer(ours) == pytest.approx(answer(theirs), abs=1e-6)
    # A wrong second derivative would still converge, but not in as few steps.
    written_out = blended(lambda a, text, b: (1 + text.startswith("twice")) * a**2 * pyo.log(b))
    results = [proxal.Model.from_pyomo(model).solve() for model in (blended(), written_out)]
    assert results[0].objective == pytest.approx(results[1].objective)
    assert results[0].iterations <= results[1].iterations + 2

    ours.write("calls.nl")
    assert "AMPLFUNC" in call(links, "calls", "-AMPL", AMPLFUNC="").stderr


@pytest.mark.parametrize("is_binary", [False, True])
def test_ampl_s_own_writer_is_answered_under_both_names(links, is_binary):
    import nlwpy

    model = nlwpy.NLModel("plan")
    model.SetCols([0.0, 0.0], [np.inf, 5.0], [0, 0])
    model.SetRows([2.0], [np.inf], nlwpy.MatrixFormat.Rowwise, [0], [0, 1], [1.0, 1.0])
    model.SetLinearObjective(nlwpy.ObjSense.Minimize, 0.0, [1.0, 0.0])
    model.SetHessian(nlwpy.HessianFormat.Square, [0, 1], [0, 1], [2.0, 2.0])
    for program in (links, "proxal"):
        solver, options = nlwpy.NLSolver(), nlwpy.MakeNLOptionsBasic_Default()
        options.n_text_mode_ = not is_binary
        solver.SetNLOptions(options)
        found = solver.Solve(model, program, "tol=1e-8")
        assert found.solve_result_ == 0, solver.GetErrorMessage()
        assert [*found.x_, *found.y_] == pytest.approx([0.75, 1.25, 2.5])


def test_link_leaves_a_real_ipopt_alone(tmp_path):
    (tmp_path / "ipopt").write_text("real")
    assert subprocess.run(["proxal", "link", tmp_path], capture_output=True).returncode == 2
    assert (tmp_path / "ipopt").read_text() == "real"
