"""What a solve found."""

import json
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import Any

from . import _native
from ._display import html_table
from ._values import Values


@dataclass(frozen=True)
class Sensitivity:
    """The derivatives of a solution by one param."""

    objective: float
    variables: Values
    duals: Values


class Result:
    """Look at `status` first: the point is a solution only if that says so."""

    def __init__(self, native: _native.Result) -> None:
        self._native = native
        self.status: str = native.status
        self.objective: float = native.objective
        self.iterations: int = native.iterations

    @classmethod
    def from_json(cls, text: str) -> "Result":
        """Reads the output of `to_json` or of `proxal solve --json`."""
        return cls(_native.Result(text))

    def to_json(self) -> str:
        return self._native.to_json()

    def __reduce__(self) -> tuple[Any, ...]:
        return Result.from_json, (self.to_json(),)

    @property
    def success(self) -> bool:
        return self.status in ("solved", "almost_solved")

    def _values(self, part: str, param: str = "") -> Values:
        return Values(self._native.names(part, param), self._native.numbers(part, param))

    @cached_property
    def variables(self) -> Values:
        return self._values("variables")

    @cached_property
    def constraints(self) -> Values:
        """The value of each body."""
        return self._values("constraints")

    @cached_property
    def duals(self) -> Values:
        """The change of the optimal objective per unit increase of each constraint's bound."""
        return self._values("duals")

    @cached_property
    def reduced_costs(self) -> Values:
        return self._values("reduced_costs")

    @cached_property
    def standard_errors(self) -> Values:
        """Empty unless the solve was asked for `errors`."""
        return self._values("standard_errors")

    @cached_property
    def sensitivity(self) -> dict[str, Sensitivity]:
        """For each entry of the params that the solve was asked for."""
        return {
            param: Sensitivity(slope, self._values("variables", param), self._values("duals", param))
            for param, slope in self._native.slopes()
        }

    @cached_property
    def details(self) -> dict[str, Any]:
        """The whole JSON result, with `residuals`, `intervals`, `correlations` and the rest."""
        return dict(json.loads(self.to_json()))

    @cached_property
    def _remarks(self) -> dict[str, Any]:
        return dict(json.loads(self._native.remarks()))

    @property
    def warnings(self) -> list[str]:
        return list(self._remarks["warnings"])

    @property
    def conflict(self) -> list[str]:
        """For `infeasible`: constraints and bounds that cannot hold together."""
        return list(self._remarks["conflict"])

    def __getitem__(self, name: str) -> Any:
        """Short for `variables[name]`."""
        return self.variables[name]

    def load_into(self, model: Any) -> None:
        """Gives the values to the Pyomo model that was solved, and the duals to its suffix `dual` if it has one."""
        for name, value in zip(self.variables.names, self.variables.array, strict=True):
            model.find_component(name).set_value(float(value), skip_validation=True)
        if model.component("dual") is not None:
            for name, value in zip(self.duals.names, self.duals.array, strict=True):
                model.dual[model.find_component(name)] = float(value)

    def _headline(self) -> str:
        remarks = self._remarks
        verbs = {"conflict": "cannot hold together", "violated": "stay violated", "runaway": "run away"}
        causes = (f"{', '.join(remarks[key][:8])} {verb}" for key, verb in verbs.items() if remarks[key])
        usual = remarks["failure"]["message"] if remarks["failure"] else f"objective = {self.objective:.9g}"
        return f"{self.status}: {next(causes, usual)}"

    def __repr__(self) -> str:
        return f"<Result {self._headline()}>"

    def _repr_html_(self) -> str:
        variables, rows = self.variables, self.constraints
        of_variables = zip(variables.names, variables.array, self.reduced_costs.array, strict=True)
        of_rows = zip(rows.names, rows.array, self.duals.array, strict=True)
        return (
            f"<p><b>{escape(self._headline())}</b></p>"
            + "".join(f"<p>warning: {escape(warning)}</p>" for warning in self.warnings)
            + html_table(["variable", "value", "reduced cost"], of_variables, len(variables.names))
            + html_table(["constraint", "body", "dual"], of_rows, len(rows.names))
        )
