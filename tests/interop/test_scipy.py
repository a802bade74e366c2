"""The linear, Riccati, Kalman and MPC blocks against SciPy."""

import json

import fmpy
import numpy as np
import pytest
from scipy import linalg, optimize, signal
from support import fmuloop, settings, simulate, write_table

A = np.array([[0.0, 1.0, 0.0], [-4.0, -0.4, 1.0], [0.5, 0.0, 0.3]])
B = np.array([[0.0, 0.2], [1.0, 0.0], [0.5, 1.0]])
C = np.array([[1.0, 0.0, 0.0], [0.0, 0.5, 1.0]])
D = np.array([[0.0, 0.1], [0.7, 0.0]])
PLANT = {"a": A.tolist(), "b": B.tolist()}
PERIOD = 0.25
STEP = 0.07
TIMES = np.arange(101) * STEP


def sampled_plant():
    return signal.cont2discrete((A, B, C, D), PERIOD)[:2]


def noise(*shape):
    return np.random.default_rng(1).normal(size=shape)


def respond(model, parameters, inputs, tmp_path):
    table = write_table(tmp_path / "inputs.csv", {"time": TIMES} | inputs)
    timing = ["--stop", TIMES[-1], "--step", STEP, "--algorithm=jacobi"]
    return simulate(model, *settings(parameters), "--input", table, *timing)


@pytest.mark.parametrize(
    "numerator, denominator",
    [
        ([2.0, -1.0], [1.0, 3.0, 5.0, 2.0]),
        ([1.0], np.poly([-1.0] * 10).tolist()),
        ([1e9], np.poly([-1.0, -1e3, -1e6]).tolist()),
        ([1.0, 0.5], [2.0, 1.0, 0.0]),
        [part.tolist() for part in signal.butter(6, 8.0, analog=True)],
    ],
)
def test_transfer_function(numerator, denominator, tmp_path):
    u = noise(len(TIMES))
    parameters = {"numerator": numerator, "denominator": denominator}
    ours = respond("TransferFunction", parameters, {"u": u}, tmp_path)
    _, theirs, _ = signal.lsim((numerator, denominator), u, TIMES, interp=False)
    np.testing.assert_allclose(ours["y"], theirs, atol=1e-7)


def test_state_space(tmp_path):
    u, start = noise(len(TIMES), 2), [1.0, 0.0, -1.0]
    parameters = PLANT | {"c": C.tolist(), "d": D.tolist(), "initial_state": start}
    ours = respond("StateSpace", parameters, {"u[1]": u[:, 0], "u[2]": u[:, 1]}, tmp_path)
    _, _, states = signal.lsim((A, B, C, D), u, TIMES, X0=start, interp=False)
    # Under Jacobi, the input that feeds through is that of the step just taken.
    theirs = states @ C.T + np.vstack([u[0], u[:-1]]) @ D.T
    np.testing.assert_allclose(np.c_[ours["y[1]"], ours["y[2]"]], theirs, atol=1e-7)


def test_another_tool_can_set_a_matrix_or_find_it_baked_in(fmus, tmp_path):
    values = {"denominator": "[1 2 5]", "u": 1}
    fmuloop("export", "TransferFunction", "--set=denominator=[1,2,5]", "--set=u=1", "-o", tmp_path)
    for folder, start_values in ((fmus, values), (tmp_path, {})):
        path = str(folder / "TransferFunction.fmu")
        result = fmpy.simulate_fmu(path, fmi_type="CoSimulation", start_values=start_values)
        _, expected = signal.step(([1], [1, 2, 5]), T=result["time"])
        np.testing.assert_allclose(result["y"], expected, atol=1e-8)


def matrix_of(model, parameters, name):
    csv = fmuloop("run", model, *settings(parameters), "--record", name, "--stop=0", "-o", "-")
    return np.array(json.loads(csv.splitlines()[1].split('"')[1]))


def test_lqr_gain():
    q, r = np.diag([3.0, 0.0, 1.0]), np.array([[0.5, 0.1], [0.1, 2.0]])
    weights = {"state_weight": q.tolist(), "input_weight": r.tolist(), "sample_time": PERIOD}
    a, b = sampled_plant()
    p = linalg.solve_discrete_are(a, b, q, r)
    theirs = np.linalg.solve(r + b.T @ p @ b, b.T @ p @ a)
    ours = matrix_of("StateFeedback", PLANT | weights, "feedback_gain")
    np.testing.assert_allclose(ours, theirs, rtol=1e-10)


Q, R = np.diag([0.01, 0.2, 0.05]), np.diag([0.3, 0.1])
FILTER = PLANT | {"c": C.tolist(), "sample_time": PERIOD}
FILTER |= {"process_noise": Q.tolist(), "measurement_noise": R.tolist()}


def test_steady_state_kalman_gain():
    p = linalg.solve_discrete_are(sampled_plant()[0].T, C.T, Q, R)
    ours = matrix_of("KalmanFilter", FILTER | {"steady_state": True}, "filter_gain")
    np.testing.assert_allclose(ours, p @ C.T @ np.linalg.inv(C @ p @ C.T + R), rtol=1e-10)


def test_kalman_filter_ends_at_the_least_squares_estimate(tmp_path):
    data = noise(len(TIMES), 4)
    names = ["u[1]", "u[2]", "measurement[1]", "measurement[2]"]
    ours = respond("KalmanFilter", FILTER, dict(zip(names, data.T, strict=True)), tmp_path)
    # A tick measures what holds up to it, and predicts with what holds from it on.
    ticks = np.arange(int(TIMES[-1] / PERIOD + 1e-9) + 1) * PERIOD / STEP
    measured = data[np.maximum(np.ceil(ticks - 1e-9).astype(int) - 1, 0), 2:]
    applied = data[np.floor(ticks + 1e-9).astype(int), :2]
    a, b = sampled_plant()

    def residuals(flat):
        x = flat.reshape(-1, 3)
        drift = (x[1:] - x[:-1] @ a.T - applied[:-1] @ b.T) / np.sqrt(np.diag(Q))
        return np.r_[x[0], drift.ravel(), ((measured - x @ C.T) / np.sqrt(np.diag(R))).ravel()]

    offset = residuals(np.zeros(3 * len(ticks)))
    matrix = np.array([residuals(unit) - offset for unit in np.eye(3 * len(ticks))]).T
    theirs = linalg.lstsq(matrix, -offset)[0][-3:]
    np.testing.assert_allclose([ours[f"state[{i}]"][-1] for i in (1, 2, 3)], theirs, atol=1e-10)


@pytest.mark.parametrize("ceiling", [10.0, 0.45])
def test_mpc_move_is_the_constrained_optimum(ceiling):
    state, target, horizon, free = [0.3, -0.2, 0.1], [1.0, -0.5], 12, 5
    parameters = PLANT | {"c": C.tolist(), "sample_time": PERIOD, "horizon": horizon}
    parameters |= {"control_horizon": free, "output_weight": [2, 1], "move_weight": [0.5, 0.3]}
    parameters |= {"input_lower_limit": [-3, -1], "input_upper_limit": [2.5, 1]}
    parameters |= {"output_upper_limit": [ceiling, 1e30], "state": state, "setpoint": target}
    ours = simulate("LinearMpc", *settings(parameters), "--stop", STEP, "--step", STEP)
    a, b = sampled_plant()

    def outputs(flat):
        u = flat.reshape(free, 2)[np.minimum(np.arange(horizon + 1), free - 1)]
        return signal.dlsim((a, b, C, 0 * D, PERIOD), u, x0=state)[1][1:]

    def cost(flat):
        moves = np.diff(flat.reshape(free, 2), axis=0, prepend=0)
        return np.sum((outputs(flat) - target) ** 2 * [2, 1]) + np.sum(moves**2 * [0.5, 0.3])

    theirs = optimize.minimize(
        cost,
        np.zeros(2 * free),
        method="SLSQP",
        bounds=[(-3, 2.5), (-1, 1)] * free,
        constraints={"type": "ineq", "fun": lambda flat: ceiling - outputs(flat)[:, 0]},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert theirs.success
    np.testing.assert_allclose([ours["y[1]"][-1], ours["y[2]"][-1]], theirs.x[:2], atol=1e-5)
