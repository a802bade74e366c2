"""The design tools and `export`. Their keywords are the commands' flags."""

from __future__ import annotations

import contextlib
import os
import pathlib
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

from . import _core
from ._answers import Answer, LinearModel, SweepAnswer, SystemAnswer
from ._messages import InputError
from ._system import System
from ._tables import Table, as_cases, as_data
from ._values import Names, Path, Time, Value, names, optional, plain, text

if TYPE_CHECKING:
    from ._tables import Source

Bounds: TypeAlias = Sequence[float | str]


def _bounded(name: str, bounds: Sequence[Value] | None) -> str:
    if bounds is None:
        return name
    if isinstance(bounds, str) or len(bounds) != 2:
        raise InputError(f"the bounds of `{name}` are a pair: (low, high)")
    return f"{name}={text(bounds[0])}..{text(bounds[1])}"


def trim(
    system: System, *, free: Names = (), want: Mapping[str, Value] | None = None
) -> SystemAnswer:
    """Finds a steady state.

    Args:
        system: The model or system.
        free: Inputs or parameters to solve for. This cuts their wires.
        want: Variables, and the values that they are to have.

    Returns:
        `values`, `residual` and `unstable`. Its `system` starts there.
    """
    wanted = [(name, plain(value)) for name, value in (want or {}).items()]
    return SystemAnswer(_core.trim(system._core, names(free), wanted))


def linearize(system: System, inputs: Names, outputs: Names, *, trim: bool = False) -> LinearModel:
    """Gives the linear model at the point where the system starts.

    Args:
        system: The model or system.
        inputs: The model's inputs. This cuts their wires.
        outputs: Its outputs.
        trim: Whether to find the steady state for the inputs first.
    """
    return LinearModel(_core.linearize(system._core, names(inputs), names(outputs), trim))


def fit(
    system: System,
    data: Source | Table | list[Source | Table],
    *,
    match: Mapping[str, str],
    vary: Names | Mapping[str, Bounds | None],
    drive: Mapping[str, str] | None = None,
    start: Time | None = None,
    stop: Time | None = None,
) -> SystemAnswer:
    """Estimates parameters and start values from measurements.

    Args:
        system: The model or system, with first guesses.
        data: A table, or a list of them. Each is one run.
        match: Outputs, and the columns that they should follow.
        vary: What to estimate: names, or names with `(low, high)`.
        drive: Inputs, and the columns that drive them.
        start: Where each run starts, if not with its table.
        stop: Where it stops.

    Returns:
        `parameters`, `standard_errors` and `fit`. Its `system` has the estimates.
    """
    if isinstance(data, list):
        tables = [as_data(table, f"data[{index}]") for index, table in enumerate(data)]
    else:
        tables = [as_data(data, "data")]
    unknowns = vary if isinstance(vary, Mapping) else dict.fromkeys(names(vary))
    fields = {
        "drive": list((drive or {}).items()),
        "matches": list(match.items()),
        "vary": [_bounded(name, bounds) for name, bounds in unknowns.items()],
        "start": optional(start),
        "stop": optional(stop),
    }
    return SystemAnswer(_core.fit(system._core, tables, fields))


def identify(
    tested: System | Source | Table,
    input: str,
    output: str,
    *,
    model: Literal["first-order", "second-order", "integrator"] = "first-order",
    method: Literal["least-squares", "moments"] = "least-squares",
    size: float | None = None,
    after: Time | None = None,
    closed_loop_time: Time | None = None,
) -> Answer:
    """Fits a simple model with a dead time to a step test, and gives PID settings by SIMC.

    Args:
        tested: A system to step, or a table with a measured test.
        input: The input that moves, or its column.
        output: The output that answers.
        model: The model to fit.
        method: How to fit it.
        size: The step. By default 1 % of the input, or 1 if that is zero.
        after: How long a system runs before the step.
        closed_loop_time: Longer is slower and more robust. By default the dead time, or more.

    Returns:
        `gain`, `time_constant`, `dead_time`, `fit`, and the parameters of a `Pid` as `simc`.
    """
    fields = {
        "model": model,
        "method": method,
        "size": size,
        "after": optional(after),
        "closed_loop_time": optional(closed_loop_time),
    }
    core = tested._core if isinstance(tested, System) else as_data(tested, "test")
    return Answer(_core.identify(core, input, output, fields))


def margins(
    system: System,
    at: str,
    *,
    size: float | None = None,
    duration: Time | None = None,
    sample_time: Time | None = None,
) -> Answer:
    """Breaks a stable loop where its run stops, and measures its margins with a pulse.

    Args:
        system: The closed loop.
        at: An input, or an output with all its branches.
        size: The pulse. By default 1 % of the signal.
        duration: How long to follow it. By default as long as the run.
        sample_time: The loop's. By default the longer of those at the wire's ends.

    Returns:
        `gain_margin` in dB, `phase_margin` in degrees, `delay_margin` and `sensitivity_peak`.
    """
    return Answer(_core.margins(system._core, at, size, optional(duration), optional(sample_time)))


def sweep(
    system: System,
    vary: Mapping[str, Value] | None = None,
    *,
    metric: Names,
    output: Path | None = None,
    cases: Source | None = None,
    latin: int | None = None,
    random: int | None = None,
    seed: int = 0,
    curves: bool = False,
    workers: int | None = None,
    timeout: Time | None = None,
    slurm: bool = False,
    tasks: int = 16,
    sbatch: Names = (),
) -> SweepAnswer:
    """Runs many cases in worker processes, or in turn if the system has a Python controller.

    Args:
        system: The model or system.
        vary: For each name, a list or an array of values; or text as `--vary` takes it, such as
            `"1..5:9"` for a grid, and `"normal(3, 0.5)"` or a tuple `(low, high)` to sample.
        metric: The variables whose final values go in the table.
        output: The folder, in which the same call resumes. By default a temporary one.
        cases: A table with a column for each variable, in place of `vary`.
        latin: Samples so many points of a Latin hypercube, in place of the grid.
        random: Samples so many at random.
        seed: For those two.
        curves: Whether to keep each case's recorded variables.
        workers: The number of processes. By default one for each core.
        timeout: How long a case may take on the clock.
        slurm: Whether to run it as a job array, and wait. `output` has to be on a shared disk.
        tasks: The size of that array.
        sbatch: Options for `sbatch`, such as `"--time=10"`.
    """
    if slurm and output is None:
        raise InputError("a sweep under Slurm needs an `output` that its nodes share")

    def axis(name: str, values: Value) -> str:
        if isinstance(values, tuple) and len(values) == 2 and (latin or random):
            return _bounded(name, values)
        items = plain(values)
        return f"{name}={','.join(map(text, items)) if isinstance(items, list) else text(items)}"

    fields = {
        "vary": [axis(name, values) for name, values in (vary or {}).items()],
        "metric": names(metric),
        "cases": None if cases is None else as_cases(cases),
        "latin": latin,
        "random": random,
        "seed": seed,
        "curves": curves,
        "workers": workers,
        "timeout": optional(timeout),
        "slurm": (tasks, names(sbatch)) if slurm else None,
    }
    if output is not None:
        return SweepAnswer(_core.sweep(system._core, os.path.abspath(output), fields))
    with contextlib.ExitStack() as cleanup:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="fmuloop-"))
        answer = SweepAnswer(_core.sweep(system._core, folder, fields))
        weakref.finalize(answer, cleanup.pop_all().close)
        return answer


def tune(
    system: System, vary: Mapping[str, Bounds], *, metric: str, runs: int = 200, seed: int = 0
) -> SystemAnswer:
    """Finds the parameters that minimise a variable's final value.

    Args:
        system: The closed loop.
        vary: Each parameter with `(low, high)`.
        metric: The variable to minimise, such as the output of an `Iae`.
        runs: The most runs to spend.
        seed: Picks the points from which the search starts.

    Returns:
        `parameters`, `before`, `best` and `converged`. Its `system` is tuned.
    """
    bounds = [_bounded(name, pair) for name, pair in vary.items()]
    return SystemAnswer(_core.tune(system._core, bounds, metric, runs, seed))


def compare(
    reference: Source | Table,
    *others: Source | Table,
    tolerance: float = 0.01,
    variable: Names = (),
    strict: bool = False,
    partial: bool = False,
) -> Answer:
    """Measures results, frames or files against a reference. The answer is true if they agree.

    Args:
        reference: What the others are measured against.
        others: One table or more.
        tolerance: The largest difference that passes, as a share of the variable's range.
        variable: The variables to compare. By default all that a table shares with the reference.
        strict: Whether a jump counts that one table shows a row later than the other.
        partial: Whether a table may cover only a part of the reference's time.

    Returns:
        `within`, and each variable's largest share as `differences`.
    """
    tables = [as_data(table, f"others[{index}]") for index, table in enumerate(others)]
    fields = {
        "tolerance": tolerance,
        "variable": names(variable),
        "strict": strict,
        "partial": partial,
    }
    return Answer(_core.compare(as_data(reference, "reference"), tables, fields))


def export(
    system: System,
    output: Path,
    *,
    fmi: Literal[2, 3] = 2,
    inputs: Names | None = None,
    co_simulation_only: bool = False,
    binary: Mapping[str, Path] | None = None,
    c: bool = False,
) -> list[pathlib.Path]:
    """Writes a model or a whole system for other tools, and returns the files.

    Args:
        system: The model or system. A Python controller cannot be exported.
        output: An .fmu, .ssp or .toml file, or a folder.
        fmi: The version of FMI.
        inputs: The inputs to keep. The others become parameters, as OpenModelica needs.
        co_simulation_only: Whether to leave Model Exchange out.
        binary: For other platforms, such as `win64`, the FMU that was exported there.
        c: Whether to write C headers and a library, and no FMU.
    """
    if fmi not in (2, 3):
        raise InputError(f"`fmi` is 2 or 3, not {fmi!r}")
    fields = {
        "fmi3": fmi == 3,
        "inputs": None if inputs is None else names(inputs),
        "co_simulation_only": co_simulation_only,
        "binary": [f"{name}={os.fspath(path)}" for name, path in (binary or {}).items()],
        "c": c,
    }
    return _core.export(system._core, output, fields)
