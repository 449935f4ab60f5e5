"""Python's and its libraries' containers, in the forms that the native part takes."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import ProxalError


def _is_from(library: str, value: object) -> bool:
    """Asks without importing the library, which need not be installed."""
    return any(kind.__module__.startswith(library) for kind in type(value).__mro__)


def _word(label: Any) -> str | float:
    if isinstance(label, str):
        return str(label)
    if isinstance(label, int | float | np.number | np.bool_):
        return float(label)
    raise ProxalError(f"{label!r} is neither a number nor a string")


def _key(label: Any) -> list[str | float]:
    if isinstance(label, tuple | list | np.ndarray):
        return [word for part in label for word in _key(part)]
    return [_word(label)]


def pack_members(value: Any) -> list[list[str | float]]:
    """A DataFrame gives a member for each row. A set of Python's has no order, so it is sorted."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise ProxalError(f"a set takes a collection of members, not {value!r}")
    if _is_from("pandas", value) and getattr(value, "ndim", 1) == 2:
        value = value.itertuples(index=False, name=None)  # type: ignore[attr-defined]
    members = [_key(member) for member in value]
    if isinstance(value, set | frozenset):
        members.sort(key=lambda member: [(isinstance(word, str), word) for word in member])
    return members


def pack_values(value: Any) -> object:
    """Labels count where there are some. In pandas, a missing value leaves its entry to the param's default."""
    if _is_from("scipy.sparse", value):
        matrix = value.tocoo()
        places = (part.astype(np.uint64).tobytes() for part in (matrix.row, matrix.col))
        return (list(matrix.shape), *places, _real(matrix.data).tobytes())
    if _is_from("pandas", value) and hasattr(value, "items"):
        if value.ndim == 1:
            return _entries(value.dropna().items())
        return _entries(((row, title), cell) for title, cells in value.items() for row, cell in cells.dropna().items())
    if isinstance(value, Mapping):
        return _entries(_flattened(value, ()))
    if isinstance(value, str):
        return _entries([((), value)])
    array = _real(value)
    return array.tobytes(), array.shape[-1] if array.ndim > 1 and array.shape[-1] > 1 else None


def _real(value: Any) -> "np.ndarray[Any, np.dtype[np.float64]]":
    try:
        if not (np.iscomplexobj(value) or np.ma.is_masked(value)):
            return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        pass
    raise ProxalError(f"a param takes real numbers, a dict, or pandas' Series and DataFrame, not {value!r:.60}")


def _flattened(mapping: Mapping[Any, Any], outer: tuple[Any, ...]) -> Iterable[tuple[Any, Any]]:
    for label, value in mapping.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, (*outer, label))
        else:
            yield (*outer, label), value


def _entries(items: Iterable[tuple[Any, Any]]) -> object:
    pairs = [(_key(label), _word(value)) for label, value in items]
    return [key for key, _ in pairs], [value for _, value in pairs]
