"""Chains of masses and of stiff lags, an FMU each, beside CVODES on the equations in one piece.

Arguments such as `masses-20` pick among the chains.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cvodes
from linear import Linear, lags, masses
from timing import fmuloop, in_turns, loosest, seconds, workspace

GOAL = 1e-5
INCLUDED = f"""\
An error is the largest share of a signal's range, against the matrix exponential. Goal: {GOAL}.
fmuloop: the whole process, with every signal to a .mat file every 0.1 s.
CVODES: only the call that gives the same rows, at the loosest tolerance that meets the goal.
That leaves out Python's start, and the set-up of the SX graph and solver, which is given apart."""

Trial = tuple[str, Callable[[], object]]


def ours(system: Linear, folder: Path) -> list[Trial]:
    result = folder / f"{system.name}.mat"
    run = partial(fmuloop, "run", system.write(folder), "-o", result)

    def error(*flags: str) -> float:
        run(*flags)
        return system.error(system.read(result))

    by_default = error()
    missed = "" if by_default <= GOAL else ", which misses the goal"
    tolerance, reached = loosest(lambda each: error(f"--tolerance={each}"), GOAL, 1e-5)
    loose = partial(run, f"--tolerance={tolerance}")
    return [
        (f"fmuloop by default, error {by_default:.1e}{missed}", run),
        (f"fmuloop at {tolerance:.0e}, error {reached:.1e}", loose),
        ("fmuloop with no steps", partial(run, "--stop=0")),
    ]


def theirs(system: Linear, method: str) -> Trial:
    build = partial(cvodes.integrator, system, method)
    tolerance, error = loosest(
        lambda each: system.error(cvodes.outputs(system, build(each)())), GOAL, 1e-6
    )
    setup = seconds(partial(build, tolerance), 1)
    label = f"CVODES, {method}, at {tolerance:.0e}, error {error:.1e}, set-up {setup:.3f} s"
    return label, build(tolerance)


def main() -> None:
    print(INCLUDED)
    cases = [(masses(count), list(cvodes.METHODS)) for count in (20, 100, 500)]
    cases += [(lags(count), ["BDF"]) for count in (100, 1000)]
    for system, methods in cases:
        if sys.argv[1:] and system.name not in sys.argv:
            continue
        with workspace() as folder:
            trials = ours(system, folder) + [theirs(system, method) for method in methods]
            times = in_turns(*(work for _, work in trials))
        best = min(times[-len(methods) :])
        print(f"{system.name}: seconds, and times the best CVODES")
        for (label, _), time in zip(trials, times, strict=True):
            print(f"  {time:7.3f} {time / best:6.2f}  {label}", flush=True)


if __name__ == "__main__":
    main()
