"""Seeded random MPC problems against IPOPT, which has every state as an unknown."""

from types import SimpleNamespace

import casadi
import numpy as np
import pytest
from scipy import linalg, signal
from support import ROOT, settings, simulate

HORIZONS = [8, 25, 60, 200]
# The real part of the rightmost pole, per tick.
POLES = {"stable": -0.1, "integrating": 0.0, "unstable": 0.2}


def draw(kind, seed):
    random = np.random.default_rng([seed, list(POLES).index(kind)])
    states, inputs, outputs = random.integers([2, 1, 1], [5, 3, 3])
    disturbances, horizon = random.integers(2), HORIZONS[seed % 4]
    poles = np.diag(np.r_[POLES[kind], -random.uniform(0.05, 1, states - 1)])
    if states > 2:
        poles[1, 2], poles[2, 1] = 0.5, -0.5
    basis = linalg.qr(random.normal(size=(states, states)))[0]
    modal = random.normal(size=(states, inputs + disturbances))
    # The limits can then hold the rightmost mode.
    modal[0, 0] = 2
    p = SimpleNamespace(a=basis @ poles @ basis.T, b=basis @ modal, horizon=horizon)
    p.c = random.normal(size=(outputs, states))
    p.free = horizon - random.choice([0, 5 if kind == "unstable" else horizon // 2])
    # In half ticks.
    p.delays = random.integers(5, size=p.b.shape) * (seed % 3 == 0)
    p.state, p.disturbance = 0.5 * random.normal(size=states), 0.1 * random.random(disturbances)
    p.input = random.uniform(-0.1, 0.1, inputs)
    p.preview = np.c_[[0, 3, horizon // 2 + 1], 2 * random.normal(size=(3, outputs))]
    mixing = random.normal(size=(outputs, outputs))
    p.output_weight = mixing @ mixing.T + 0.1 * np.eye(outputs)
    p.move_weight = 10 ** random.uniform(-1, 2, inputs)
    p.input_limit, p.move_limit = random.uniform(0.5, 1.5, inputs), random.uniform(0.4, 1, inputs)
    p.ceiling = random.uniform(0.2, 1, outputs)
    p.violation_weight = [None, 3.0, 300.0][seed // 4 % 3]
    return p, random


def ipopt(p):
    (outputs, states), inputs = p.c.shape, len(p.input)
    problem = casadi.Opti()
    x, u = problem.variable(states, p.horizon), problem.variable(inputs, p.free)
    excess = problem.variable(outputs, p.horizon) if p.violation_weight else None
    a, held, *_ = signal.cont2discrete((p.a, np.eye(states), p.c, np.zeros_like(p.c)), 0.5)

    def applied(tick):
        return casadi.vertcat(p.input if tick < 0 else u[:, min(tick, p.free - 1)], p.disturbance)

    cost = 0
    for tick in range(p.horizon):
        state = x[:, tick - 1] if tick else casadi.DM(p.state)
        for half in (2 * tick, 2 * tick + 1):
            state = a @ state
            for delay in np.unique(p.delays):
                state += held @ (p.b * (p.delays == delay)) @ applied((half - int(delay)) // 2)
        problem.subject_to(x[:, tick] == state)
        error = p.c @ x[:, tick] - p.preview[p.preview[:, 0] <= tick + 1][-1, 1:]
        cost += error.T @ p.output_weight @ error
        if p.violation_weight:
            problem.subject_to(p.c @ x[:, tick] - excess[:, tick] <= p.ceiling)
            problem.subject_to(excess[:, tick] >= 0)
            cost += p.violation_weight * casadi.sum1(excess[:, tick])
        if tick < p.free:
            move = (applied(tick) - applied(tick - 1))[:inputs]
            cost += casadi.dot(p.move_weight, move**2)
            problem.subject_to(problem.bounded(-p.move_limit, move, p.move_limit))
            problem.subject_to(problem.bounded(-p.input_limit, u[:, tick], p.input_limit))
    problem.minimize(cost)
    options = {"print_level": 0, "sb": "yes", "tol": 1e-11, "bound_relax_factor": 0}
    problem.solver("ipopt", {"print_time": False, "expand": True}, options)
    return np.atleast_1d(problem.solve().value(u[:, 0]))


def ours(p, random, decades):
    """The first input, from the problem in random units that span so many decades."""

    def units(count):
        return 10 ** random.uniform(-decades / 2, decades / 2, count)

    (outputs, states), inputs = p.c.shape, len(p.input)
    x, w, (cost, second) = units(states), units(p.b.shape[1]), units(2)
    # One violation_weight serves all outputs, so they share a unit.
    z, u = units(1).repeat(outputs) if p.violation_weight else units(outputs), w[:inputs]
    second = np.clip(second, 1e-3, 1e3)
    values = {
        "a": x[:, None] * p.a / x / second,
        "b": x[:, None] * p.b / w / second,
        "c": z[:, None] * p.c / x,
        "sample_time": second,
        "dead_times": p.delays * second / 2,
        "measured_disturbances": len(p.disturbance),
        "horizon": p.horizon,
        "control_horizon": p.free,
        "output_weight": cost * p.output_weight / np.outer(z, z),
        "move_weight": cost * p.move_weight / u**2,
        "input_lower_limit": -p.input_limit * u,
        "input_upper_limit": p.input_limit * u,
        "move_limit": p.move_limit * u,
        "initial_input": p.input * u,
        "setpoint_preview": p.preview * np.r_[second, z],
        "state": p.state * x,
    }
    if len(p.disturbance):
        values["disturbance"] = p.disturbance * w[inputs:]
    if p.violation_weight:
        values["violation_weight"] = cost * p.violation_weight / z[0]
        values["output_upper_limit"] = p.ceiling * z
    values = {name: np.asarray(value).tolist() for name, value in values.items()}
    row = simulate("LinearMpc", *settings(values), "--stop=0")
    return np.array([row[f"y[{channel + 1}]"] for channel in range(inputs)]) / u


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", POLES)
def test_the_first_move_is_the_optimum_in_any_units(kind, seed):
    problem, random = draw(kind, seed)
    plain = ours(problem, random, decades=0)
    np.testing.assert_allclose(plain, ipopt(problem), rtol=0, atol=1e-6)
    np.testing.assert_allclose(ours(problem, random, decades=12), plain, rtol=0, atol=1e-9)


@pytest.mark.parametrize("first", [1, 70, 80])
def test_the_cart_example_moves_as_ipopt_would(first):
    run = simulate(ROOT / "examples/mpc.toml", "--algorithm=gauss-seidel")
    # In ticks of 0.1 s.
    p = SimpleNamespace(a=np.array([[0, 0.1], [0, 0]]), b=np.array([[0], [0.1]]), c=np.eye(2))
    p.horizon, p.free, p.delays, p.disturbance = 40, 40, np.zeros((2, 1)), np.zeros(0)
    p.preview, p.output_weight, p.move_weight = np.array([[0, 10, 0]]), np.diag([1, 0]), 0.1
    p.input_limit, p.move_limit, p.ceiling, p.violation_weight = 1, 3, np.array([99, 1.5]), 1000
    for tick in range(first, first + 10):
        p.state = [run["filter.state[1]"][tick], run["filter.state[2]"][tick]]
        p.input = run["mpc.y[1]"][tick - 1 : tick]
        np.testing.assert_allclose(run["mpc.y[1]"][tick], ipopt(p), rtol=0, atol=1e-6)
