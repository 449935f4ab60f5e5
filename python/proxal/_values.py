"""Numbers by name, as arrays and as labelled Series."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._display import html_table

if TYPE_CHECKING:
    import pandas as pd

Label = str | int | float
_SUBSCRIPT = re.compile(r"""('(?:[^']|'')*'|"[^"]*")|([^,]+)""")


def _label(quoted: str, bare: str) -> Label:
    if not bare:
        return quoted[1:-1].replace(2 * quoted[0], quoted[0]).replace("\\\n", "\n")
    try:
        number = float(bare)
    except ValueError:
        return bare
    return bare if not math.isfinite(number) else int(number) if number.is_integer() else number


def _split(name: str) -> tuple[str, str]:
    """The family and its subscripts. Those of a Pyomo block, as in `fs.unit[1].flow[2]`, belong to the family."""
    if not name.endswith("]"):
        return name, ""
    family, _, subscripts = name[:-1].rpartition("[") if "'" not in name else name[:-1].partition("[")
    return family, subscripts


class Values(Mapping[str, Any]):
    """One number for each variable or constraint.

    `values["x"]` is a float for a scalar, and otherwise an array in the order of the indexing, with one axis for each
    subscript if every combination occurs. `values["x[3]"]` is one entry.
    """

    def __init__(self, names: list[str], numbers: bytes) -> None:
        self.names = names
        self.array: NDArray[np.float64] = np.frombuffer(numbers, dtype=np.float64)

    @cached_property
    def _families(self) -> dict[str, list[int]]:
        families: dict[str, list[int]] = {}
        for at, name in enumerate(self.names):
            families.setdefault(_split(name)[0], []).append(at)
        return families

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.names)}

    def _keys(self, family: str) -> list[tuple[Label, ...]]:
        subscripts = (_split(self.names[at])[1] for at in self._families[family])
        return [tuple(_label(*parts) for parts in _SUBSCRIPT.findall(text)) for text in subscripts]

    def __getitem__(self, name: str) -> Any:
        places = self._families.get(name)
        if places is None or self.names[places[0]] == name:
            return float(self.array[self._positions[name] if places is None else places[0]])
        values = self.array[places]
        if "," not in self.names[places[0]]:
            return values
        keys = self._keys(name)
        axes = [{label: at for at, label in enumerate(dict.fromkeys(labels))} for labels in zip(*keys, strict=False)]
        if math.prod(map(len, axes)) != len(keys):
            return values
        grid = np.empty([len(axis) for axis in axes])
        grid[tuple([axis[key[at]] for key in keys] for at, axis in enumerate(axes))] = values
        return grid

    def __iter__(self) -> Iterator[str]:
        return iter(self._families)

    def __len__(self) -> int:
        return len(self._families)

    def series(self, name: str | None = None) -> "pd.Series[float]":
        """One name's entries under their subscripts, or all entries under their full names."""
        import pandas as pd

        if name is None or self.names[self._families[name][0]] == name:
            return pd.Series(self.array, index=self.names, copy=True).loc[[name] if name else self.names]
        keys = self._keys(name)
        index = pd.MultiIndex.from_tuples(keys) if len(keys[0]) > 1 else pd.Index([key[0] for key in keys])
        return pd.Series(self.array[self._families[name]], index=index, name=name)

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}: {value:.6g}" for name, value in zip(self.names[:8], self.array, strict=False))
        return f"Values({shown}{', ...' if len(self.names) > 8 else ''})"

    def _repr_html_(self) -> str:
        return html_table(["name", "value"], zip(self.names, self.array, strict=True), len(self.names))
