"""The Rankine loops against real time, and the plant's cost against its cells."""

import math
import sys

from timing import fmuloop_seconds

CYCLE_SECONDS = 2500
LEAST_SPEED = 500
CELLS = (5, 10, 20, 40)
# So far below the solver's own step that each communication step is one solver step.
SHORT_STEP = 1e-3
STEPS = 50_000
# A cost of a + b·cells has an exponent below 1, and a dense Jacobian one of 2 or more.
HIGHEST_EXPONENT = 1.15


def speed(system: str, cells: int, repeats: int) -> float:
    """Simulated time over processor time, with start-up."""
    seconds = fmuloop_seconds("run", system, f"--set=plant.cells={cells}", repeats=repeats)
    return CYCLE_SECONDS / seconds


def step_seconds(cells: int) -> float:
    """For one solver step with the plant's outputs, without start-up."""
    run = ("run", "RankineEvaporator", f"--set=cells={cells}", "--record=superheat")
    run += (f"--step={SHORT_STEP}",)
    whole = fmuloop_seconds(*run, f"--stop={STEPS * SHORT_STEP}", repeats=3)
    return (whole - fmuloop_seconds(*run, "--stop=0", repeats=3)) / STEPS


def main() -> None:
    print("system               times real time at 10 cells a boiler")
    speeds = []
    for controller in ("scheduled", "bayesian", "adaptive", "inverse"):
        speeds.append(speed(f"rankine-{controller}", 10, repeats=3))
        print(f"rankine-{controller:<12} {speeds[-1]:.0f}")

    print("\ncells  µs a solver step  rankine-scheduled, times real time")
    costs = []
    for cells in CELLS:
        costs.append(step_seconds(cells))
        print(f"{cells:<6} {1e6 * costs[-1]:<17.1f} {speed('rankine-scheduled', cells, 1):.0f}")
    exponent = math.log(costs[-1] / costs[-2]) / math.log(CELLS[-1] / CELLS[-2])
    print(f"From {CELLS[-2]} to {CELLS[-1]} cells, a step's cost grows as cells^{exponent:.2f}.")

    if min(speeds) < LEAST_SPEED:
        sys.exit(f"a loop is less than {LEAST_SPEED} times faster than real time")
    if exponent > HIGHEST_EXPONENT:
        sys.exit("the cost of a step grows faster than the cells")


if __name__ == "__main__":
    main()
