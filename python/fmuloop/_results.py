"""What a run has recorded."""

from __future__ import annotations

import difflib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._pages import framed
from ._values import Path

if TYPE_CHECKING:
    import pandas


class Results(Mapping[str, NDArray[Any]]):
    """A NumPy array for `"time"` and for each recorded variable. A notebook shows the report.

    The arrays hold floats in the variables' own `units`, or objects for a String.
    """

    units: dict[str, str]
    """The unit of each array. It is empty for a variable that has none."""

    def __init__(self, run: _core.Run) -> None:
        self._run = run
        self._arrays: dict[str, NDArray[Any]] = {}
        self.units = {"time": "s"} | {name: unit for name, unit in run.units() if name != "time"}

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.units:
            near = difflib.get_close_matches(str(name), self.units, n=1)
            raise KeyError(
                f"`{name}` was not recorded" + "".join(f"; did you mean `{it}`?" for it in near)
            )
        if name not in self._arrays:
            self._arrays[name] = self._fetch(name)
        return self._arrays[name]

    def _fetch(self, name: str) -> NDArray[Any]:
        if name == "time":
            return np.frombuffer(self._run.times())
        texts = self._run.texts(name)
        return np.array(texts, dtype=object) if texts else np.frombuffer(self._run.numbers(name))

    def __contains__(self, name: object) -> bool:
        return name in self.units

    def __iter__(self) -> Iterator[str]:
        return iter(self.units)

    def __len__(self) -> int:
        return len(self.units)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Results):
            return NotImplemented
        return self.units == other.units and all(np.array_equal(self[it], other[it]) for it in self)

    def to_pandas(self) -> pandas.DataFrame:
        """A frame with the time in seconds as its index, and the units in `attrs["units"]`."""
        import pandas

        frame = pandas.DataFrame(dict(self)).set_index("time")
        frame.attrs["units"] = dict(self.units)
        return frame

    def write_csv(self, path: Path) -> None:
        """Writes the rows as `fmuloop run -o` does."""
        self._run.write_csv(path)

    def to_html(self) -> str:
        """The report: one page with plots, wiring and values, which works offline."""
        return self._run.to_html()

    def _repr_html_(self) -> str:
        return framed(self.to_html())

    def __repr__(self) -> str:
        time, names = self["time"], list(self)[1:]
        listed = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
        return f"<Results: {len(time)} rows from {time[0]:g} s to {time[-1]:g} s of {listed}>"
