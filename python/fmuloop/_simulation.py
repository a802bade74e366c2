"""A system that is stepped by hand."""

from __future__ import annotations

from typing import Any

from . import _core
from ._system import System
from ._values import Time, Value, plain

Snapshot = _core.Snapshot


class Simulation:
    """A system that is running. Later changes to the system do not reach it.

    In a `with` block it is closed at the end. After a failed step it can only be restored.
    """

    def __init__(self, system: System, **settings: Value | None) -> None:
        """Loads and initialises the FMUs. The settings are those of `System.configure`."""
        self._core = _core.Simulation(system.copy().configure(**settings)._core)

    @property
    def time(self) -> float:
        """The time reached, in seconds."""
        return self._core.time()

    @property
    def is_finished(self) -> bool:
        """Whether the stop time is reached, a component has asked to end, or a step has failed."""
        return self._core.is_finished()

    def step(self) -> None:
        """Takes one communication step."""
        self._core.step()

    def step_to(self, time: Time) -> None:
        """Steps on to a time. With fixed steps, that is to the end of the step that it falls in."""
        self._core.step_to(plain(time))

    def get(self, name: str) -> Any:  # noqa: ANN401
        """The present value of any variable: a float in its own unit, a bool or a str."""
        return self._core.get(name)

    def set(self, name: str, value: Value) -> None:
        """Holds an input or a tunable parameter at a value from now on, in place of its source."""
        self._core.set(name, plain(value))

    def save(self) -> Snapshot:
        """Saves the state of the master and of every component, all of which must be able to."""
        return self._core.save()

    def restore(self, snapshot: Snapshot) -> None:
        """Goes back, or forward, to a snapshot. The same calls then give the same bits."""
        self._core.restore(snapshot)

    def close(self) -> None:
        """Ends the run where it is, with the warnings that it has given reason for."""
        self._core.close()

    def __enter__(self) -> Simulation:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
