"""Solves through Pyomo, as its users do. `proxal` must be on the PATH."""

import math
import unittest

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import capture_output

Condition = pyo.TerminationCondition


def solve(model, options=None, **keywords):
    return pyo.SolverFactory("asl:proxal").solve(model, options=options or {}, **keywords)


def with_suffixes():
    model = pyo.ConcreteModel()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.ipopt_zU_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def valley():
    """Rosenbrock's function."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=-1.2)
    model.y = pyo.Var(initialize=1)
    model.depth = pyo.Objective(expr=100 * (model.y - model.x**2) ** 2 + (1 - model.x) ** 2)
    return model


def can():
    model = with_suffixes()
    model.radius = pyo.Var(bounds=(0.1, None), initialize=1)
    model.height = pyo.Var(bounds=(0.1, None), initialize=1)
    model.lid = pyo.Expression(expr=math.pi * model.radius**2)
    model.metal = pyo.Objective(expr=2 * model.lid + 2 * math.pi * model.radius * model.height)
    model.holds = pyo.Constraint(expr=model.lid * model.height >= 330)
    return model


class Answers(unittest.TestCase):
    def assert_near(self, found, expected):
        self.assertAlmostEqual(pyo.value(found), expected, delta=1e-4 * max(1, abs(expected)))

    def test_the_solver_is_found_and_has_a_version(self):
        solver = pyo.SolverFactory("asl:proxal")
        self.assertTrue(solver.available())
        self.assertGreater(solver.version(), (0, 0, 0, 0))

    def test_duals_are_slopes_of_the_optimum_under_both_senses(self):
        for sense, sign in [(pyo.minimize, 1), (pyo.maximize, -1)]:
            with self.subTest(sense=sense):
                model = with_suffixes()
                model.x = pyo.Var(range(5))
                model.x[4].bounds = (4, 9)
                x = model.x
                model.cost = pyo.Objective(expr=sign * sum(entry**2 for entry in x.values()), sense=sense)
                model.at_most = pyo.Constraint(expr=x[0] <= -1)
                model.at_least = pyo.Constraint(expr=x[1] ** 3 + x[1] >= 10)
                model.equal = pyo.Constraint(expr=x[2] + x[3] == 6)
                model.slack = pyo.Constraint(expr=pyo.inequality(-50, x[0] * x[2], 50))
                pyo.assert_optimal_termination(solve(model))

                self.assert_near(model.cost, sign * (1 + 4 + 18 + 16))
                self.assert_near(model.dual[model.at_most], sign * -2)
                self.assert_near(model.dual[model.at_least], sign * 4 / 13)
                self.assert_near(model.dual[model.equal], sign * 6)
                self.assert_near(model.dual[model.slack], 0)
                self.assert_near(model.rc[x[4]], sign * 8)
                self.assert_near(model.ipopt_zL_out[x[4]], sign * 8)
                self.assert_near(model.ipopt_zU_out[x[4]], 0)

    def test_a_named_expression_is_shared_and_the_model_can_be_solved_again(self):
        model, radius = can(), (330 / (2 * math.pi)) ** (1 / 3)
        # The second solve sends the first one's duals along.
        for _ in range(2):
            pyo.assert_optimal_termination(solve(model))
            self.assert_near(model.radius, radius)
            self.assert_near(model.dual[model.holds], 2 / radius)

    def test_kinks_and_branches(self):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(initialize=5)
        model.y = pyo.Var(initialize=5)
        huber = pyo.Expr_if(model.y <= 1, model.y**2, 2 * model.y - 1)
        model.cost = pyo.Objective(expr=abs(model.x - 2) + model.x / 2 + huber - model.y)
        pyo.assert_optimal_termination(solve(model))
        self.assert_near(model.x, 2)
        self.assert_near(model.y, 0.5)

    def test_options_arrive(self):
        model = valley()
        model.depth.expr = (model.x - 1) ** 4 + model.y**2
        solve(model, {"tol": 1e-14, "time_limit": 60, "threads": 1, "method": "auto"})
        # At the default tolerance, this flat minimum is found to two or three digits.
        self.assertLess(abs(model.x.value - 1), 1e-4)

    def test_a_script_written_for_ipopt_runs(self):
        options = {"max_iter": 3000.0, "max_cpu_time": 60, "print_level": 0, "linear_solver": "mumps"}
        pyo.assert_optimal_termination(solve(valley(), options))

    def test_a_limit_is_reported_and_the_point_is_loaded(self):
        model = valley()
        # As a plain sum of squares, two steps would solve it.
        model.depth.expr += pyo.exp(-model.x - 20)
        with LoggingIntercept():
            results = solve(model, {"max_iter": 2})
        self.assertEqual(results.solver.termination_condition, Condition.maxIterations)
        self.assertLess(pyo.value(model.depth), 24.2)

    def test_an_infeasible_model_names_its_conflict(self):
        model = pyo.ConcreteModel()
        model.x = pyo.Var()
        model.y = pyo.Var()
        model.cost = pyo.Objective(expr=model.x)
        model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 1)
        model.harmless = pyo.Constraint(expr=model.x - model.y <= 9)
        model.far = pyo.Constraint(expr=model.x + model.y >= 3)
        results = solve(model, load_solutions=False, symbolic_solver_labels=True)
        self.assertEqual(results.solver.termination_condition, Condition.infeasible)
        self.assertIn("disc and far cannot hold together", results.solver.message)

    def test_an_unbounded_model(self):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(bounds=(0, None))
        model.gain = pyo.Objective(expr=model.x, sense=pyo.maximize)
        self.assertEqual(solve(model, load_solutions=False).solver.termination_condition, Condition.unbounded)

    def test_an_integer_variable_is_refused_by_name_unless_relaxed(self):
        model = can()
        model.height.domain = pyo.Integers
        with LoggingIntercept() as log, self.assertRaises(ApplicationError):
            solve(model, symbolic_solver_labels=True)
        self.assertIn("height is an integer variable", log.getvalue())
        pyo.assert_optimal_termination(solve(model, {"relax_integers": 1}))

    def test_the_iteration_table_reaches_the_screen(self):
        with capture_output() as screen:
            solve(valley(), {"verbose": 1}, tee=True)
        self.assertIn("stationarity", screen.getvalue())
