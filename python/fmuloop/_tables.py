"""Arrays and frames as tables. They become text, so that they are read exactly as files are."""

from __future__ import annotations

import datetime
import os
import re
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._messages import InputError
from ._values import Path, anchored

if TYPE_CHECKING:
    import pandas

    Source: TypeAlias = Path | Mapping[str, ArrayLike] | pandas.DataFrame | pandas.Series[Any]


class Table:
    """A table, with what it does not say itself. Wherever one is taken, its source alone will do.

    Args:
        source: A file, a DataFrame, `Results`, or a dict of arrays with one called `"time"`.
            A heading may carry a unit, as in `"outdoors [degC]"`. A frame's index is the time if
            it holds dates, durations or unnamed floats, or is called `time` or `t`.
        time: The column of time, if it has another name.
        time_unit: Its unit, if that is not seconds.
        units: The units of other columns, by their names.
        gaps: `"bridge"` goes straight across missing values.
        dates: The order within dates that are text, where they do not decide it.
        sheet: A sheet of a workbook.
        name: What messages call a table that is no file.
    """

    def __init__(
        self,
        source: Source,
        *,
        time: str | None = None,
        time_unit: str | None = None,
        units: Mapping[str, str] | None = None,
        gaps: Literal["refuse", "bridge"] = "refuse",
        dates: Literal["day-first", "month-first"] | None = None,
        sheet: str | None = None,
        name: str = "table",
    ) -> None:
        if gaps not in ("refuse", "bridge") or dates not in (None, "day-first", "month-first"):
            raise InputError("`gaps` is refuse or bridge, and `dates` day-first or month-first")
        if isinstance(source, str | os.PathLike):
            data = _core.Data.file(anchored(source))
        else:
            columns = _with_time_first(source, time, name)
            if time_unit and _has_durations(columns[0][1]):
                raise InputError(f"{name}: durations have their own unit, so give no `time_unit`")
            data, time = _core.Data.text(name, _to_text(columns, name)), _bare(columns[0][0])
        day_first = None if dates is None else dates == "day-first"
        pairs = list((units or {}).items())
        self._data = data.read_as(time, time_unit, pairs, gaps == "bridge", day_first, sheet)


def as_data(source: Source | Table, name: str) -> _core.Data:
    """`name` is for messages."""
    return (source if isinstance(source, Table) else Table(source, name=name))._data


def as_cases(source: Source) -> _core.Data:
    """A table without a time."""
    if isinstance(source, str | os.PathLike):
        return _core.Data.file(source)
    columns = _columns(source)
    for heading, values in columns:
        if "nan" in _cells(values):
            raise InputError(f"cases: `{heading}` lacks a value")
    return _core.Data.text("cases", _to_text(columns, "cases"))


_Columns: TypeAlias = list[tuple[str, Any]]


def _columns(source: Any, with_index: bool = False) -> _Columns:  # noqa: ANN401
    """Each with its heading, which has the unit if the source knows one."""
    if _is_pandas(source):
        frame = source.to_frame() if source.ndim == 1 else source
        columns, units = list(frame.items()), source.attrs.get("units", {})
        index = frame.index
        # Dates and durations are a time, whatever they are called.
        is_time = index.dtype.kind in "mM" or (index.dtype.kind == "f" and index.name is None)
        if with_index and (is_time or index.name is not None):
            columns.append((index.name or "time", index))
    elif isinstance(source, Mapping):
        columns, units = list(source.items()), getattr(source, "units", {})
    else:
        raise TypeError(f"expected a file, a DataFrame or a dict of arrays, not {type(source)}")

    def heading(key: object, values: object) -> str:
        if _has_durations(values):
            return f"{_bare(key)} [s]"
        return f"{key} [{units[key]}]" if units.get(key) else str(key)

    return [(heading(key, values), values) for key, values in columns]


def _is_pandas(source: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def _with_time_first(source: Any, time: str | None, name: str) -> _Columns:  # noqa: ANN401
    """A file's first column would be taken for the time, but a dict has no such order."""
    columns, own = _columns(source, with_index=True), len(_columns(source))
    bare = [_bare(heading) for heading, _ in columns]
    if time is not None:
        found = [at for at, it in enumerate(bare) if it == _bare(time)]
    else:
        found = [at for at, it in enumerate(bare) if it.lower() == "time"]
        if len(columns) > own and (bare[own] == "t" or source.index.dtype.kind in "mM"):
            found.append(own)
    if not found:
        wanted = time or "time"
        raise InputError(f"{name} has no column `{wanted}`; name one with `Table(..., time=NAME)`")
    return [columns[found[0]], *(columns[at] for at in range(own) if at != found[0])]


def _bare(heading: object) -> str:
    """Without its unit."""
    return re.split(r" ?[\[(]", str(heading))[0]


def _has_durations(values: object) -> bool:
    array = np.ravel(np.asarray(values))
    return array.dtype.kind == "m" or array.size > 0 and isinstance(array[0], datetime.timedelta)


def _quoted(text: str) -> str:
    return '"' + " ".join(text.splitlines()).replace('"', '""') + '"'


def _cell(value: object) -> str:
    match value:
        case _ if value is None or str(value) in ("<NA>", "NaT", "nan"):
            return "nan"
        case bool() | np.bool_():
            return str(int(value))
        case float() | int() | np.number():
            return str(value)
        case datetime.timedelta():
            return repr(value.total_seconds())
        case datetime.date():
            return value.isoformat()
    return _quoted(str(value))


def _cells(values: Any) -> list[str]:  # noqa: ANN401
    array = np.asarray(values)
    if array.dtype.kind == "m":
        array = array / np.timedelta64(1, "s")
    if array.dtype.kind == "M":
        cells = [
            it.replace("NaT", "nan")
            for it in np.datetime_as_string(array, unit="ns" if array.dtype == "M8[ns]" else "us")
        ]
    else:
        cells = list(map(repr if array.dtype.char in "fdlqi" else _cell, array.tolist()))
    for row in np.flatnonzero(np.ma.getmask(values)) if np.ma.isMaskedArray(values) else ():
        cells[row] = "nan"
    return cells


def _to_text(columns: _Columns, name: str) -> str:
    shapes = {heading: np.shape(values) for heading, values in columns}
    first = next(iter(shapes), None)
    for heading, shape in shapes.items():
        if len(shape) != 1:
            raise InputError(
                f"{name}: `{heading}` needs one value for each row, not the shape {shape}"
            )
        if first and shape != shapes[first]:
            raise InputError(
                f"{name}: `{heading}` has {shape[0]} rows, and `{first}` {shapes[first][0]}"
            )
    rows = zip(*(_cells(values) for _, values in columns), strict=True)
    lines = ["\t".join(_quoted(heading) for heading, _ in columns), *map("\t".join, rows)]
    # The last tab tells the separator even where there is one column.
    return "\t\n".join(lines) + "\t\n"
