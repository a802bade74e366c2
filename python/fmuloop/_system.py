"""Components, the wires between them, and an experiment to run on them."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from . import _core
from ._controller import Adapter
from ._results import Results
from ._tables import Table, as_data
from ._values import Names, Path, Time, Value, anchored, names, plain

if TYPE_CHECKING:
    from ._tables import Source


class System:
    """Components, the wires between them, and an experiment to run on them.

    A variable is named `component.variable`, or just `variable` in a single model. Every method
    checks its names, units and bounds at once. Those that change the system return it, and leave
    it as it was if they fail.
    """

    def __init__(self, name: str = "system") -> None:
        """An empty system."""
        self._core = _core.System(name)

    @staticmethod
    def _around(core: _core.System) -> System:
        system = System()
        system._core = core
        return system

    @staticmethod
    def open(target: Path) -> System:
        """Opens a built-in model or system by name, or a .toml, .mo, .fmu, .ssp or .ssd file."""
        return System._around(_core.System.open(anchored(target)))

    def copy(self) -> System:
        """Another system that can be changed on its own."""
        return System._around(self._core.copy())

    __copy__ = copy

    def __deepcopy__(self, memo: object) -> System:
        return self.copy()

    def _add(
        self, name: str, values: Mapping[str, Value], add: Callable[[_core.System], None]
    ) -> System:
        # A copy costs as much as the system is large, so only values that may fail get one.
        core = self._core.copy() if values else self._core
        add(core)
        for key, value in values.items():
            core.set(f"{name}.{key}", plain(value))
        self._core = core
        return self

    def add_model(self, name: str, model: str, /, **values: Value) -> System:
        """Adds a built-in model. Each keyword is `set` on it: a value, or an output to follow."""
        return self._add(name, values, lambda core: core.add_model(name, model))

    def add_fmu(self, name: str, path: Path, /, **values: Value) -> System:
        """Adds an .fmu file, with values as `add_model` takes them."""
        return self._add(name, values, lambda core: core.add_fmu(name, anchored(path)))

    def add_equations(self, name: str, equations: Path, /, **values: Value) -> System:
        """Adds a model in flat Modelica, as text or as a .mo file."""
        text = os.fspath(equations)
        text = anchored(text) if text.endswith(".mo") else text
        return self._add(name, values, lambda core: core.add_equations(name, text))

    def add_system(self, name: str, inner: System, /, **values: Value) -> System:
        """Adds a copy of another system as a subsystem, to be wired through its ports."""
        copy = inner._core.copy()
        return self._add(name, values, lambda core: core.add_system(name, copy))

    def add_controller(
        self,
        name: str,
        controller: Callable[..., object],
        *,
        sample_time: Time,
        inputs: Names | Mapping[str, str] = (),
        outputs: Names | Mapping[str, str] = "y",
        parameters: Mapping[str, float] | None = None,
        copy: bool | None = None,
    ) -> System:
        """Adds a Python function or object as a sampled controller.

        It is called as `controller(time, **inputs, **parameters)` at the start and then at every
        tick. It returns a number, one for each output, or a dict of them, which hold until the
        next tick. Its exception comes back as itself, with a note and `simulated_time`.

        Args:
            name: The component's name.
            controller: A function, or an object that can be called and keeps its state in itself.
            sample_time: The time between ticks. It becomes a parameter of that name.
            inputs: Names, or names with units. Wires convert to these units.
            outputs: The same for what it returns.
            parameters: Names with numbers, which `set`, `tune` and `sweep` can change.
            copy: With True, every run starts from a deep copy of the controller as it is now, and
                a function must keep no state. With False, runs call the very object, once for each
                tick; `Simulation.save` and the design tools then refuse it. By default it is
                True, unless a function uses an outer list, dict or object, or assigns to an outer
                variable. An object whose copies would share such a thing has to be given one.
        """
        if not callable(controller):
            raise TypeError(f"a controller has to be callable, and {type(controller)} is not")

        def with_units(given: Names | Mapping[str, str]) -> list[tuple[str, str]]:
            units = given if isinstance(given, Mapping) else dict[str, str]()
            return [(key, units.get(key, "")) for key in names(given)]

        values = dict(parameters or {})
        variables = (with_units(inputs), with_units(list(values)), with_units(outputs))
        keywords = [key for key, _ in variables[0] + variables[1]]
        adapter = Adapter(name, controller, keywords, [key for key, _ in variables[2]]).copying(
            copy
        )
        period = plain(sample_time)
        return self._add(
            name,
            values,
            lambda core: core.add_controller(
                name, adapter, period, variables, not adapter.is_copied
            ),
        )

    def add_port(self, name: str, variable: str) -> System:
        """Shows a variable under a name of the system's own, as a subsystem or an FMU does."""
        self._core.add_port(name, variable)
        return self

    def set(self, name: str, value: Value) -> System:
        """Gives a parameter, an input or a start value a constant, in place of any earlier source.

        For an input, the name of an output connects it instead.
        """
        self._core.set(name, plain(value))
        return self

    def set_at(self, time: Time, name: str, value: Value) -> System:
        """From `time` on, holds an input or a tunable parameter at a value."""
        self._core.set_at(plain(time), name, plain(value))
        return self

    def set_component_step(self, component: str, step: Time) -> System:
        """Gives one component a longer step: a multiple of the system's."""
        self._core.set_component_step(component, plain(step))
        return self

    def connect(self, output: str, input: str, *, factor: float = 1, offset: float = 0) -> System:
        """Drives an input by `factor * output + offset`, with the output in the input's unit."""
        self._core.connect(output, input, factor, offset)
        return self

    def drive(self, table: Source | Table) -> System:
        """Drives each input that a column is named after, from arrays, a DataFrame or a file.

        A continuous input goes straight from row to row, and a repeated time is a step.
        """
        core = self._core.copy()
        core.drive(as_data(table, "inputs"))
        self._core = core
        return self

    def configure(self, **settings: Value | None) -> System:
        """Sets keys of the experiment.

        They are `start`, `stop`, `step`, `algorithm`, `tolerance`, `coupling_tolerance`,
        `max_step`, `extrapolate`, `record`, `record_interval`, `plots`, `isolate`, `time_limit`,
        `threads`, `real_time` and `log`, as in a system file.
        """
        core = self._core.copy()
        for key, value in settings.items():
            if value is not None:
                core.configure(key, plain(value))
        self._core = core
        return self

    @property
    def variables(self) -> dict[str, str]:
        """The unit of each port and each variable, by its name."""
        return dict(self._core.variables())

    def check(self) -> None:
        """Raises or warns of every problem that can be found without running."""
        self._core.check()

    def run(self, *, inputs: Source | Table | None = None, **settings: Value | None) -> Results:
        """Runs the experiment. Other threads go on meanwhile, and Ctrl-C stops it.

        `inputs` is as for `drive`, and the settings as for `configure`. They hold for one run.
        """
        system = self.copy().configure(**settings)
        if inputs is not None:
            system.drive(inputs)
        return Results(system._core.run())

    def save(self, path: Path) -> None:
        """Writes a system file, which refers to the same FMUs and tables."""
        self._core.save(path)

    def __repr__(self) -> str:
        return self._core.to_toml()
