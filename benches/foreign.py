"""An FMU from OpenModelica by Model Exchange, beside FMPy's `simulate_fmu` with CVode."""

from functools import partial
from importlib.metadata import distribution
from pathlib import Path

import fmpy
import numpy as np
from linear import Linear
from scipy import sparse
from timing import fmuloop, in_turns, loosest, seconds, workspace

FILES = distribution("gemseo-fmu").locate_file("gemseo_fmu/problems/fmu_files/linux")
FMU = f"{FILES}/MassSpringSystem.fmu"
# Two unit masses between three unit springs, with the states x1, v1, x2 and v2.
RATES = sparse.csc_matrix([[0.0, 1, 0, 0], [-2, 0, 1, 0], [0, 0, 0, 1], [1, 0, -2, 0]])
START, OUTPUTS = np.array([0.0, 1, 1, 0]), {"plant.x1": 0, "plant.x2": 2}
GOAL = 1e-5
INCLUDED = f"""\
Two undamped masses, as OpenModelica exported them for the package gemseo-fmu.
An error is the largest share of a signal's range, against the matrix exponential.
fmuloop: the whole process, with the rows to a .mat file.
FMPy: the call, which unpacks the FMU too, with no validation. Python's start is left out.
FMPy's tolerance is the loosest that meets fmuloop's error by default. Then both aim at {GOAL}."""


def by_fmpy(system: Linear, tolerance: float) -> np.ndarray:
    rows = fmpy.simulate_fmu(
        FMU,
        validate=False,
        fmi_type="ModelExchange",
        solver="CVode",
        stop_time=system.stop,
        output_interval=system.interval,
        relative_tolerance=tolerance,
        output=["x1", "x2"],
    )
    return np.column_stack([rows["x1"], rows["x2"]])


def compare(folder: Path, stop: float, interval: float) -> None:
    system = Linear(f"foreign-{stop}-{interval}", {}, RATES, START, OUTPUTS, stop, interval)
    path, result = system.write(folder), folder / "foreign.mat"
    with path.open("a") as file:
        file.write(f"\n[components.plant]\nfmu = '{FMU}'\ninterface = 'model-exchange'\n")
    run = partial(fmuloop, "run", path, "-o", result)

    def error(*flags: str) -> float:
        run(*flags)
        return system.error(system.read(result))

    tolerance, reached = loosest(lambda each: error(f"--tolerance={each}"), GOAL, 1e-4)
    cases = [
        ("by default", [], by_default := error(), by_default),
        (f"at {tolerance:.0e}", [f"--tolerance={tolerance}"], reached, GOAL),
    ]
    start = seconds(partial(run, "--stop=0"))
    print(f"{stop} s with a row every {interval} s; fmuloop's start takes {start:.3f} s")
    for label, flags, ours, goal in cases:
        tolerance, theirs = loosest(lambda each: system.error(by_fmpy(system, each)), goal, 1e-5)
        times = in_turns(partial(run, *flags), partial(by_fmpy, system, tolerance), repeats=3)
        print(
            f"  fmuloop {label}: {times[0]:.3f} s, error {ours:.1e};"
            f" FMPy at {tolerance:.0e}: {times[1]:.3f} s, error {theirs:.1e};"
            f" {times[1] / times[0]:.1f} times as long",
            flush=True,
        )


def main() -> None:
    print(INCLUDED)
    with workspace() as folder:
        for stop, interval in ((10, 0.02), (1000, 0.1), (1000, 2)):
            compare(folder, stop, interval)


if __name__ == "__main__":
    main()
