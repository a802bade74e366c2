"""What the design tools give back."""

from __future__ import annotations

import contextlib
import json
import pathlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._messages import warn
from ._pages import framed
from ._system import System
from ._values import Path

if TYPE_CHECKING:
    import control
    import pandas


class Answer(Mapping[str, Any]):
    """The numbers of a design tool, under the keys of its command's `--json`.

    It prints as a short table, and a notebook shows its report. What is not finite is None.
    """

    def __init__(self, core: _core.Answer) -> None:
        self._core = core
        self._json: dict[str, Any] = json.loads(core.json())
        for warning in self._json["warnings"]:
            warn(warning)

    def __getitem__(self, key: str) -> Any:  # noqa: ANN401
        return self._json[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._json)

    def __len__(self) -> int:
        return len(self._json)

    def __bool__(self) -> bool:
        """False for a comparison that is not within its tolerance, so that `assert` takes it."""
        return bool(self._json.get("within", True))

    def check(self) -> None:
        """Raises `SimulationError` for such a comparison, with the worst difference."""
        self._core.check()

    def to_html(self) -> str:
        """One page with the table and the plots, which works offline."""
        return self._core.to_html()

    def _repr_html_(self) -> str:
        return framed(self.to_html())

    def __repr__(self) -> str:
        return self._core.text().rstrip()


class SystemAnswer(Answer):
    """The answer of `trim`, `fit` or `tune`."""

    @property
    def system(self) -> System:
        """A new system with the values that were found."""
        core = self._core.system()
        assert core is not None
        return System._around(core)


class LinearModel(Answer):
    """dx/dt = a x + b u and y = c x + d u, in deviations from the operating point.

    `control.ss(model.a, model.b, model.c, model.d)` takes the matrices as they are.
    """

    def _matrix(self, key: str, rows: str, columns: str) -> NDArray[np.float64]:
        return np.array(self[key], dtype=float).reshape(len(self[rows]), len(self[columns]))

    @property
    def a(self) -> NDArray[np.float64]:
        """States by states."""
        return self._matrix("a", "states", "states")

    @property
    def b(self) -> NDArray[np.float64]:
        """States by inputs."""
        return self._matrix("b", "states", "inputs")

    @property
    def c(self) -> NDArray[np.float64]:
        """Outputs by states."""
        return self._matrix("c", "outputs", "states")

    @property
    def d(self) -> NDArray[np.float64]:
        """Outputs by inputs."""
        return self._matrix("d", "outputs", "inputs")

    @property
    def poles(self) -> NDArray[np.complex128]:
        """In 1/s."""
        return np.array([complex(*pair) for pair in self["poles"]], dtype=complex)

    def to_control(self) -> control.StateSpace:
        """The model for python-control. Its names have `_` for `.`, which that does not allow."""
        import control

        kinds = ("states", "inputs", "outputs")
        names = {kind: [name.replace(".", "_") for name in self[kind]] for kind in kinds}
        return control.ss(self.a, self.b, self.c, self.d, **names)

    def save(self, path: Path) -> None:
        """Writes the .toml file that a component's key `linearized` names."""
        self._core.save(path)


class SweepAnswer(Answer):
    """The answer of `sweep`."""

    folder: pathlib.Path
    """Holds `results.csv` and the curves. A temporary one lasts as long as this answer."""

    def __init__(self, core: _core.Answer) -> None:
        super().__init__(core)
        core.check()
        self.folder = pathlib.Path(self["results"]).parent

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each case, with its values, metrics, status and message."""
        import pandas

        # Some versions of pandas read a number off in the last digit.
        cells = pandas.read_csv(self["results"], dtype=str, keep_default_na=False)
        for name in cells.columns[1:-2]:
            with contextlib.suppress(ValueError):
                cells[name] = [float(cell or "nan") for cell in cells[name]]
        return cells.astype({"case": int}).set_index("case")
