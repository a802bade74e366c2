"""A tick of `LinearMpc` beside warm-started OSQP, on five masses that two forces move."""

import io
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import casadi
import DyMat
import numpy as np
import osqp
from scipy import signal, sparse
from timing import fmuloop, in_turns, loosest, workspace

HORIZON, SAMPLE_TIME, TICKS = 50, 0.1, 600
INPUT_LIMIT, MOVE_LIMIT, OUTPUT_WEIGHT, MOVE_WEIGHT = 1.0, 0.25, 100, 0.1
GOALS = (1e-3, 1e-6)

# The forces act on the first and last mass, and the outputs are the second and fourth position.
SPRINGS = 4 * (np.eye(5, k=1) + np.eye(5, k=-1) - 2 * np.eye(5))
A = np.block([[np.zeros((5, 5)), np.eye(5)], [SPRINGS, -0.2 * np.eye(5)]])
B, C = np.eye(10)[:, [5, 9]], np.eye(10)[[1, 3]]
MATRICES = f"a = {A.tolist()}\nb = {B.tolist()}\nc = {C.tolist()}"
SYSTEM = f"""\
experiment = {{ stop = {TICKS * SAMPLE_TIME}, step = {SAMPLE_TIME} }}

[components.first]
model = "Square"
parameters = {{ low = -0.1, high = 0.12, period = 20, delay = 0.05 }}

[components.second]
model = "Square"
parameters = {{ low = -0.05, high = 0.05, period = 30, delay = 3.05 }}

[components.plant]
model = "StateSpace"
inputs.u = "mpc.y"

[components.plant.parameters]
{MATRICES}

[components.mpc]
model = "LinearMpc"
inputs = {{ setpoint = ["first.y", "second.y"], state = "plant.x" }}

[components.mpc.parameters]
{MATRICES}
sample_time = {SAMPLE_TIME}
horizon = {HORIZON}
output_weight = {OUTPUT_WEIGHT}
move_weight = {MOVE_WEIGHT}
input_lower_limit = {[-INPUT_LIMIT] * 2}
input_upper_limit = {[INPUT_LIMIT] * 2}
move_limit = {[MOVE_LIMIT] * 2}
"""

# Over the horizon: the states follow DYNAMICS · x = DRIVE · u + FIRST · (the present state).
HELD_A, HELD_B, *_ = signal.cont2discrete((A, B, C, 0), SAMPLE_TIME)
DYNAMICS = np.eye(10 * HORIZON) - np.kron(np.eye(HORIZON, k=-1), HELD_A)
DRIVE, FIRST = np.kron(np.eye(HORIZON), HELD_B), np.kron(np.eye(HORIZON, 1), HELD_A)
OUTPUTS = np.kron(np.eye(HORIZON), C)
MOVES = np.eye(2 * HORIZON) - np.eye(2 * HORIZON, k=-2)
LIMITED = np.vstack([np.eye(2 * HORIZON), MOVES])
LIMITS = np.repeat([INPUT_LIMIT, MOVE_LIMIT], 2 * HORIZON)


@dataclass(frozen=True)
class Programs:
    """Minimise `zᵀ·hessian·z / 2 + qᵀ·z` with `lower ≤ constraints·z ≤ upper`, at each tick.

    `z` begins with the inputs. The other arrays have a row for each tick. `stages` and
    `constraint_stages` give the entries that one tick of the horizon has in each part.
    """

    hessian: np.ndarray
    constraints: np.ndarray
    q: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    stages: list[int]
    constraint_stages: list[int]


def forms(states: np.ndarray, setpoints: np.ndarray, inputs: np.ndarray) -> dict[str, Programs]:
    """The problems that the controller met in its run, without the states and with them."""
    before = np.vstack([np.zeros(2), inputs[:-1]]) @ np.eye(2, 2 * HORIZON)
    centre, wanted = np.hstack([0 * before, before]), np.tile(setpoints, HORIZON)
    lower, upper, present = centre - LIMITS, centre + LIMITS, states @ FIRST.T
    moving, moved = MOVE_WEIGHT * MOVES.T @ MOVES, -MOVE_WEIGHT * before @ MOVES
    response = OUTPUTS @ np.linalg.inv(DYNAMICS)
    forced = response @ DRIVE
    condensed = Programs(
        moving + OUTPUT_WEIGHT * forced.T @ forced,
        LIMITED,
        moved + OUTPUT_WEIGHT * (present @ response.T - wanted) @ forced,
        lower,
        upper,
        [2],
        [2, 2],
    )
    whole = Programs(
        sparse.block_diag([moving, OUTPUT_WEIGHT * OUTPUTS.T @ OUTPUTS]).toarray(),
        np.block([[LIMITED, np.zeros((len(LIMITED), len(DYNAMICS)))], [-DRIVE, DYNAMICS]]),
        np.hstack([moved, -OUTPUT_WEIGHT * wanted @ OUTPUTS]),
        np.hstack([lower, present]),
        np.hstack([upper, present]),
        [2, 10],
        [2, 2, 10],
    )
    return {"condensed": condensed, "sparse": whole}


def optimal_plans(programs: Programs) -> np.ndarray:
    """By DAQP, an active-set method, and so exact up to rounding."""
    h, a = casadi.DM(programs.hessian), casadi.DM(programs.constraints)
    options = {"daqp": {"primal_tol": 1e-12}}
    solve = casadi.conic("solve", "daqp", {"h": h.sparsity(), "a": a.sparsity()}, options)
    ticks = zip(programs.q, programs.lower, programs.upper, strict=True)
    return np.array([solve(h=h, a=a, g=q, lba=lo, uba=up)["x"].full()[:, 0] for q, lo, up in ticks])


def one_tick_on(stages: list[int]) -> np.ndarray:
    """The indices that shift a solution along the horizon, and repeat its end."""
    parts = np.split(np.arange(HORIZON * sum(stages)), HORIZON * np.cumsum(stages)[:-1])
    pairs = zip(parts, stages, strict=True)
    return np.concatenate([np.r_[part[size:], part[-size:]] for part, size in pairs])


def by_osqp(programs: Programs, polish: bool, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The first inputs, and each tick's seconds by OSQP's own clock."""
    solver = osqp.OSQP()
    solver.setup(
        sparse.csc_matrix(np.triu(programs.hessian)),
        programs.q[0],
        sparse.csc_matrix(programs.constraints),
        programs.lower[0],
        programs.upper[0],
        eps_abs=tolerance,
        eps_rel=tolerance,
        polishing=polish,
        # By default it looks only at every 25th iteration, which wastes a good start.
        check_termination=5,
        max_iter=100_000,
        verbose=False,
    )
    primal, dual = one_tick_on(programs.stages), one_tick_on(programs.constraint_stages)
    inputs, times = [], []
    for q, lower, upper in zip(programs.q, programs.lower, programs.upper, strict=True):
        solver.update(q=q, l=lower, u=upper)
        # Polishing prints whenever no limit is active.
        with redirect_stdout(io.StringIO()):
            result = solver.solve(raise_error=True)
        inputs.append(result.x[:2].copy())
        times.append(result.info.update_time + result.info.solve_time + result.info.polish_time)
        solver.warm_start(x=result.x[primal], y=result.y[dual])
    return np.array(inputs), np.array(times)


def closed_loop(path: Path) -> list[np.ndarray]:
    """The states, setpoints and inputs at each tick."""
    fmuloop("run", path, "-o", path.with_suffix(".mat"))
    result = DyMat.DyMatFile(str(path.with_suffix(".mat")))
    states = [f"plant.x[{index + 1}]" for index in range(10)]
    groups = states, ["first.y", "second.y"], ["mpc.y[1]", "mpc.y[2]"]
    return [np.column_stack([result.data(name) for name in names]) for names in groups]


def main() -> None:
    with workspace() as folder:
        (path := folder / "mpc.toml").write_text(SYSTEM)
        states, setpoints, inputs = closed_loop(path)
        # The setpoints repeat, so a longer run has the same mix of ticks and less noise.
        stops = (10 * TICKS * SAMPLE_TIME, 0)
        run, start = in_turns(*(partial(fmuloop, "run", path, f"--stop={s}") for s in stops))
    tick, programs = (run - start) / (10 * TICKS), forms(states, setpoints, inputs)
    plans = optimal_plans(condensed := programs["condensed"])
    rows = plans @ LIMITED.T
    is_active = (np.minimum(rows - condensed.lower, condensed.upper - rows) < 1e-9).any(axis=1)

    def error(first_inputs: np.ndarray) -> float:
        return float(abs(first_inputs - plans[:, :2]).max() / (2 * INPUT_LIMIT))

    def error_of_osqp(each: Programs, polish: bool, tolerance: float) -> float:
        return error(by_osqp(each, polish, tolerance)[0])

    print(
        f"10 states, 2 inputs, horizon {HORIZON}. Limits on the inputs or their moves are active"
        f" in {is_active.mean():.0%} of the plans.\n"
        "An error is the largest of any tick's input, as a share of its range, against DAQP.\n"
        "fmuloop: the mean tick of a run less its start, with the plant and the master.\n"
        "OSQP: the same problems, each started from the last solution shifted by a tick. Only its\n"
        "own update and solution count, with no Python and no forming of the vectors.\n"
        f"fmuloop: {1e6 * tick:.1f} µs, error {error(inputs):.1e}, start {1e3 * start:.0f} ms"
    )
    for form, each in programs.items():
        for polish in (False, True):
            tolerance = 1e-4
            for goal in GOALS:
                name = f"OSQP, {form}{', polished' * polish}, to {goal:.0e}"
                error_at = partial(error_of_osqp, each, polish)
                try:
                    tolerance, reached = loosest(error_at, goal, tolerance)
                except osqp.OSQPException:
                    print(f"{name}: some tick does not converge")
                    continue
                # Its clock is the wall's, so each tick counts at its best.
                times = np.min([by_osqp(each, polish, tolerance)[1] for _ in range(3)], axis=0)
                print(
                    f"{name}: {1e6 * times.mean():.0f} µs at {tolerance:.0e}, error {reached:.1e};"
                    f" fmuloop takes {tick / times.mean():.2f} times that",
                    flush=True,
                )


if __name__ == "__main__":
    main()
