"""A model with its data."""

import copy
import json
import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from . import _native
from ._data import pack_members, pack_values
from ._diagnosis import Diagnosis
from ._errors import ProxalError
from ._result import Result

FileName = str | os.PathLike[str]
_NO_SOURCE = {"text": None, "path": None, "data": (), "functions": (), "relax_integers": False, "seed": 0}


class Model:
    """A model in AMPL's language, with vector notation. Its sets and params may get their data later, by `set`."""

    def __init__(self, text: str, *, relax_integers: bool = False, seed: int = 0) -> None:
        self._read(text=text, relax_integers=relax_integers, seed=seed)

    def _read(self, files: Mapping[str, bytes] | None = None, **source: Any) -> "Model":
        """`files` are a .nl file and its names by their extensions, which are kept for a pickle."""
        if files is None:
            self._native = _native.Model({**_NO_SOURCE, **source})
        else:
            with tempfile.TemporaryDirectory() as folder:
                for extension, contents in files.items():
                    Path(folder, f"model{extension}").write_bytes(contents)
                self._native = _native.Model({**_NO_SOURCE, **source, "path": Path(folder, "model.nl")})
        self._origin: dict[str, Any] | None = {"files": files, **source} if files else None
        self._last: Result | None = None
        return self

    @classmethod
    def from_file(cls, path: FileName, *data: FileName, relax_integers: bool = False, seed: int = 0) -> "Model":
        """Reads a model with its data files, or a .nl file, up to the first `solve`."""
        model = cls.__new__(cls)._read(path=path, data=data, relax_integers=relax_integers, seed=seed)
        if Path(path).suffix.lower() == ".nl":
            model._origin = {"files": _nl_files(Path(path)), "relax_integers": relax_integers}
        return model

    @classmethod
    def from_pyomo(cls, model: Any, *, relax_integers: bool = False) -> "Model":
        """Takes a Pyomo model as it is now, with its names. `Result.load_into` brings an answer back."""
        from pyomo.repn.plugins.nl_writer import NLWriter

        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.nl")
            with (
                path.open("w", encoding="utf-8") as out,
                path.with_suffix(".row").open("w", encoding="utf-8") as rows,
                path.with_suffix(".col").open("w", encoding="utf-8") as columns,
            ):
                plainly = {"symbolic_solver_labels": True, "linear_presolve": False, "scale_model": False}
                written = NLWriter().write(model, out, rows, columns, **plainly)
            files = _nl_files(path)
        libraries = list(written.external_function_libraries)
        return cls.__new__(cls)._read(files, functions=libraries, relax_integers=relax_integers)

    def set(self, data: Mapping[str, Any] | None = None, /, **more: Any) -> None:
        """Replaces the data of sets and params, or the starts of variables. After an error, nothing has changed."""
        given = {**(data or {}), **more}
        changed = self._native.copy() if len(given) > 1 else self._native
        for name in sorted(given, key=lambda name: not changed.has_set(name)):
            changed.set(name, pack_members(given[name]) if changed.has_set(name) else pack_values(given[name]))
        self._native = changed
        if self._last is not None and any(name in self._last.variables for name in given):
            self._last = None

    def __setitem__(self, name: str, value: Any) -> None:
        self.set({name: value})

    def with_data(self, data: Mapping[str, Any] | None = None, /, **more: Any) -> "Model":
        """A copy with other data. It shares the rest, so it is cheap."""
        model = copy.copy(self)
        model.set(data, **more)
        return model

    def solve(
        self,
        *,
        tol: float = 1e-6,
        max_iter: int | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        starts: int = 1,
        seed: int = 0,
        method: str = "auto",
        warm_start: bool | Result = True,
        sensitivity: str | Sequence[str] = (),
        errors: bool | Literal["linear", "profile"] = False,
    ) -> Result:
        """Solves from the last solution, from the result `warm_start`, or with False from the model's own start.

        `sensitivity` names params to differentiate the solution by. `errors` asks for the standard errors of a fit.
        """
        earlier = warm_start if isinstance(warm_start, Result) else self._last if warm_start else None
        request = {
            **{"method": method, "tol": tol, "max_iter": max_iter, "time_limit": time_limit},
            **{"threads": threads, "starts": starts, "seed": seed},
            "sensitivity": [sensitivity] if isinstance(sensitivity, str) else list(sensitivity),
            "errors": "linear" if errors is True else errors or None,
        }
        result = Result(self._native.solve(request, None if earlier is None else earlier._native))
        if result.success:
            self._last = result
        return result

    def check(self, at: Literal["solution", "start"] | Result = "solution", *, time_limit: float = 60) -> Diagnosis:
        """Tests feasibility, structure, scaling and the constraint qualifications, as `proxal check` does."""
        if at not in ("solution", "start") and not isinstance(at, Result):
            raise ProxalError("at is 'solution', 'start' or a result")
        result = at._native if isinstance(at, Result) else None
        return Diagnosis(json.loads(self._native.check(result, at == "start", time_limit)))

    def to_text(self) -> str:
        """The model with all its data, as a text that reads no other file."""
        return self._native.to_text()

    def __copy__(self) -> "Model":
        model = type(self).__new__(type(self))
        model.__dict__.update(self.__dict__, _native=self._native.copy())
        return model

    def __getstate__(self) -> dict[str, Any]:
        return {"source": self._origin or {"text": self.to_text()}, "last": self._last}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._read(**state["source"])._last = state["last"]


def _nl_files(path: Path) -> dict[str, bytes]:
    names = {extension: path.with_suffix(extension) for extension in (".col", ".row")}
    return {extension: file.read_bytes() for extension, file in {".nl": path, **names}.items() if file.is_file()}
