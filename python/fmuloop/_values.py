"""Python's values as the library takes them."""

from __future__ import annotations

import datetime
import numbers
import os
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Time: TypeAlias = float | str | datetime.timedelta | datetime.date | np.timedelta64 | np.datetime64
Value: TypeAlias = bool | Time | np.generic | NDArray[Any] | Sequence["Value"]
Plain: TypeAlias = bool | float | str | list["Plain"]
Path: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Iterable[str]

_MAX_DEPTH = 8


def plain(value: object, depth: int = 0) -> Plain:
    """Refuses what it does not know: `float` would drop the unit of another package's quantity."""
    match value:
        case bool() | np.bool_():
            return bool(value)
        case str():
            return str(value)
        case datetime.timedelta():
            return f"{value.total_seconds()!r} s"
        case np.timedelta64():
            return f"{float(value / np.timedelta64(1, 's'))!r} s"
        case datetime.date():
            return value.isoformat()
        case np.datetime64():
            return str(value)
        case numbers.Integral() if abs(int(value)) >= 2**53:
            return str(int(value))
        case numbers.Real():
            return float(value)
        case np.ndarray() if type(value) in (np.ndarray, np.matrix) and depth < _MAX_DEPTH:
            array = np.asarray(value)
            return plain(list(array) if array.ndim else array[()], depth)
        case _ if type(value).__module__.startswith("pandas") and hasattr(value, "to_numpy"):
            return plain(value.to_numpy(), depth)
        case list() | tuple() | range() if depth < _MAX_DEPTH:
            return [plain(item, depth + 1) for item in value]
    raise TypeError(f"expected a number, text such as '20 degC', or an array, not {type(value)}")


def optional(value: object) -> Plain | None:
    """Like `plain`, for a value that may be left out."""
    return None if value is None else plain(value)


def text(value: object) -> str:
    """As it would stand on the command line."""

    def written(item: Plain) -> str:
        if isinstance(item, list):
            return f"[{', '.join(map(written, item))}]"
        return str(item).lower() if isinstance(item, bool) else str(item)

    return written(plain(value))


def names(given: Names) -> list[str]:
    """One name counts as a list of one."""
    return [given] if isinstance(given, str) else list(given)


def anchored(path: Path) -> str:
    """A file's path, which still means the same after `os.chdir`. A built-in's name has no dot."""
    return os.path.abspath(path) if "." in os.path.basename(path) else os.fspath(path)
