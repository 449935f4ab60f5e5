"""The package's own interface."""

import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import proxal
import pyomo.environ as pyo
import pytest
import scipy.sparse

PROJECT = Path(__file__).parents[2]
NEAREST = """
set ROW; set COLUMN; param aim {ROW, COLUMN} default 0;
var x {ROW, COLUMN};
minimize gap: sum {i in ROW, j in COLUMN} (x[i,j] - aim[i,j])^2;
"""
ROWS, COLUMNS = ["it's", "a,b[1]"], [2020, 2021.5, "7"]
AIM = np.array([[1.0, 0, 3], [0, 5, 6]])


def nearest(**data):
    return proxal.Model(NEAREST).with_data(ROW=ROWS, COLUMN=COLUMNS, **data)


@pytest.mark.parametrize(
    "aim",
    [
        AIM,
        AIM.tolist(),
        np.asfortranarray(AIM, dtype=np.int32),
        scipy.sparse.csc_array(AIM),
        pd.DataFrame(AIM, ROWS, COLUMNS).replace(0, np.nan).iloc[::-1, ::-1],
        pd.DataFrame(AIM, ROWS, COLUMNS).stack(),
        {row: dict(zip(COLUMNS, AIM[at], strict=True)) for at, row in enumerate(ROWS)},
    ],
)
def test_every_container_gives_the_same_param(aim):
    result = nearest(aim=aim).solve()
    assert result["x"] == pytest.approx(AIM, abs=1e-6)
    series = result.variables.series("x")
    assert list(series.index) == [(row, column) for row in ROWS for column in COLUMNS]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"aim": AIM.T}, "rows of 2"),
        ({"aim": scipy.sparse.eye(3)}, "3 by 3"),
        ({"aim": {("it's", 1999): 1}}, "1999"),
        ({"aim": AIM * 1j}, "real numbers"),
        ({"aim": AIM * np.nan}, "NaN"),
        ({"ROW": ["a", "a"]}, "twice"),
        ({"ROW": "ab"}, "collection"),
        ({"ROW": ["z"], "aim_": 1}, "did you mean aim"),
    ],
)
def test_bad_data_is_refused_and_changes_nothing(data, words):
    model = nearest(aim=AIM)
    with pytest.raises(proxal.ProxalError, match=words):
        model.set(data)
    assert model.solve()["x"] == pytest.approx(AIM, abs=1e-6)


def test_an_error_shows_its_line_also_after_a_pickle():
    with pytest.raises(proxal.ProxalError) as caught:
        proxal.Model("var x;\nminimize f: y^2;")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.line, error.column) == (2, 13) and "minimize f: y^2;" in str(error)


def test_a_solve_after_a_change_is_warm_and_has_the_predicted_objective():
    model = proxal.Model.from_file(PROJECT / "examples/can.mod")
    first = model.solve(sensitivity="volume")
    model["volume"] = 331
    second = model.solve()
    assert second.iterations < first.iterations / 2
    assert second.objective - first.objective == pytest.approx(first.sensitivity["volume"].objective, rel=1e-3)


def test_the_error_of_a_mean():
    model = proxal.Model("param y {1..4}; var mean; minimize f: sumsq(y - mean);")
    model["y"] = sample = [1, 2, 4, 9]
    assert model.solve(errors=True).standard_errors["mean"] == pytest.approx(np.std(sample, ddof=1) / 2)


def test_a_failure_and_its_check_name_the_cause_and_keep_text_as_text():
    model = proxal.Model("var x {{'<b>'}} <= 1; s.t. high: x['<b>'] >= 2;")
    result, diagnosis = model.solve(), model.check()
    assert sorted(result.conflict) == sorted(diagnosis["feasible"].constraints) == ["high", "x['<b>'].ub"]
    assert all("&lt;b&gt;" in shown._repr_html_() for shown in (result, diagnosis, result.variables))


def test_a_pickle_needs_no_file_and_keeps_every_digit(tmp_path):
    (tmp_path / "m.mod").write_text(
        "param p {1..2}; load p from 'p.csv'; var x {i in 1..2} >= p[i]; minimize f: sum(x);"
    )
    (tmp_path / "p.csv").write_text("0.1\n0.30000000000000004\n")
    frozen = pickle.dumps(proxal.Model.from_file(tmp_path / "m.mod"))
    (tmp_path / "p.csv").unlink()
    assert list(pickle.loads(pickle.dumps(pickle.loads(frozen).solve()))["x"]) == [0.1, 0.1 + 0.2]


def test_a_pyomo_model_goes_in_and_its_answer_comes_back():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(["a", "b"], [1, 2])
    model.f = pyo.Objective(expr=sum((x - key[1]) ** 2 for key, x in model.x.items()))
    model.cap = pyo.Constraint(expr=model.x["b", 2] <= 1.5)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = pickle.loads(pickle.dumps(proxal.Model.from_pyomo(model))).solve()
    assert result["x"] == pytest.approx(np.array([[1, 2], [1, 1.5]]))
    result.load_into(model)
    assert [model.x["b", 2].value, model.dual[model.cap]] == pytest.approx([1.5, -1])
    model.x["b", 2].value = 0
    pyo.assert_optimal_termination(pyo.SolverFactory("proxal").solve(model))
    assert model.x["b", 2].value == pytest.approx(1.5)


def test_another_thread_runs_during_a_solve_and_ctrl_c_ends_it():
    model = proxal.Model("var x {1..9} in [-9, 9]; minimize f: sum {i in 1..9} sin(i*x[i]);")
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        model.solve(starts=10**6)
    assert model.solve().success


def test_scenarios_run_on_two_worker_processes():
    run = subprocess.run([sys.executable, PROJECT / "examples/scenarios.py"], capture_output=True, text=True)
    assert run.stdout == f"1000 solved; the last radius is {(500 / np.pi) ** (1 / 3):.3f}\n", run.stderr


def test_the_manual_s_examples_run():
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (PROJECT / "docs/python.md").read_text(), re.DOTALL):
        exec(block, names)
    assert names["result"].success
