"""Nonconvex optimization: read a model in AMPL's language or from Pyomo, solve it, and ask what is wrong with it."""

import importlib
import sys
from typing import TYPE_CHECKING

from ._errors import ProxalError
from ._native import __version__

if TYPE_CHECKING:
    from ._diagnosis import Diagnosis, Finding
    from ._model import Model
    from ._result import Result, Sensitivity
    from ._values import Values

__all__ = ["Diagnosis", "Finding", "Model", "ProxalError", "Result", "Sensitivity", "Values", "__version__"]

# The command starts through this package, thousands of times for one flowsheet, and must not wait for NumPy.
_HOMES = {
    "Diagnosis": "_diagnosis",
    "Finding": "_diagnosis",
    "Model": "_model",
    "Result": "_result",
    "Sensitivity": "_result",
    "Values": "_values",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'proxal' has no attribute {name!r}")
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return __all__


if "pyomo.opt" in sys.modules:
    importlib.import_module(".pyomo", __name__)
