"""A function or an object as a sampled controller."""

from __future__ import annotations

import copy
import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import FunctionType
from typing import Any

import numpy as np

from ._messages import InputError
from ._sharing import Sharing


@dataclass(frozen=True)
class Adapter:
    """What the compiled part calls."""

    name: str
    function: Callable[..., object]
    keywords: list[str]
    outputs: list[str]
    is_copied: bool = True
    watched: Sharing | None = None

    def copying(self, wish: bool | None) -> Adapter:
        """Settles whether runs get copies. Without a wish, they do where that is safe."""
        if wish is not None:
            return replace(self, is_copied=wish).duplicate()
        sharing = Sharing(self.function)
        if sharing.culprit is None:
            return replace(self, watched=sharing).duplicate()
        if isinstance(self.function, FunctionType):
            return replace(self, is_copied=False)
        raise InputError(
            f"copies of `{self.name}` would share `{sharing.culprit}`, which a function or a class "
            "refers to; give `copy=True` if no tick changes that, or `copy=False` to run the "
            "very object"
        )

    def tick(self, time: float, given: list[float]) -> list[float]:
        """Returns a number for each output."""
        before = self.watched and self.watched.snapshot()
        try:
            result = self.function(time, **dict(zip(self.keywords, given, strict=True)))
            if self.watched and self.watched.snapshot() != before:
                raise InputError(
                    "it changed an array or a class attribute that its copies share; keep that in "
                    "an object's own attributes, or give `copy=False`"
                )
            return self._numbers(result)
        except BaseException as error:
            _add_note(error, f"in the controller `{self.name}`, at t = {time:.12g} s")
            vars(error)["simulated_time"] = time
            raise

    def duplicate(self) -> Adapter:
        """For another run, or for a tick that may be redone."""
        if not self.is_copied:
            return self
        try:
            return replace(self, function=copy.deepcopy(self.function))
        except Exception as error:
            _add_note(
                error, f"while copying the controller `{self.name}`; `copy=False` does without"
            )
            raise

    def _numbers(self, result: Any) -> list[float]:  # noqa: ANN401
        values = [result] if isinstance(result, float) else self._flattened(result)
        if len(values) != len(self.outputs):
            raise ValueError(
                f"it returned {len(values)} numbers, and its outputs are {self.outputs}"
            )
        for name, value in zip(self.outputs, values, strict=True):
            if not math.isfinite(value):
                raise ValueError(f"it returned {value} for `{name}`")
        return values

    def _flattened(self, result: Any) -> list[float]:  # noqa: ANN401
        # A named tuple, or a pandas Series with names.
        if hasattr(result, "_asdict"):
            result = result._asdict()
        elif hasattr(result, "to_dict") and all(isinstance(key, str) for key in result.keys()):
            result = result.to_dict()
        if isinstance(result, Mapping):
            if set(result) != set(self.outputs):
                raise ValueError(f"it returned {list(result)}, and its outputs are {self.outputs}")
            result = [result[name] for name in self.outputs]
        parts = result if isinstance(result, list | tuple) else [result]
        values = [value for part in parts for value in np.ravel(np.asarray(part)).tolist()]
        if not all(isinstance(value, numbers.Real) for value in values):
            raise TypeError(f"it returned {result!r}, and should return numbers")
        return values


def _add_note(error: BaseException, note: str) -> None:
    """`add_note`, which Python 3.10 lacks."""
    vars(error).setdefault("__notes__", []).append(note)
