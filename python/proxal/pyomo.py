"""Importing this makes `SolverFactory("proxal")` find the command that came with the package."""

from typing import Any

from pyomo.opt import SolverFactory
from pyomo.solvers.plugins.solvers.ASL import ASL

from .__main__ import command_path


class Proxal(ASL):  # type: ignore[misc]
    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"type": "proxal", **keywords})
        self.options.solver = "proxal"

    def _default_executable(self) -> str | None:
        return command_path()


SolverFactory.register("proxal", doc="proxal, a solver for nonconvex continuous models")(Proxal)
