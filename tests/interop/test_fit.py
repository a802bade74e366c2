"""`fit` beside SciPy's least squares, each with its own solver for the reactor's equations."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from support import ROOT, fmuloop, write_table

TIMES = np.arange(0.0, 600.0, 3.0)
STEPS = [298.0, 290.0, 300.0, 285.0]
NAMES = ["cooling", "reaction_heat", "residence_time", "T"]
TRUTH = np.array([9500.0, 4.4e4, 52.0, 318.0])
START = np.array([8333.3, 5e4, 60.0, 324.5])


def temperatures(values):
    cooling, heat, residence, start = values

    def rates(_, state, coolant):
        c, temperature = state
        rate = 1.2e9 * np.exp(-8750 / temperature) * c
        flow = heat * rate + cooling * (coolant - temperature)
        return [(1000 - c) / residence - rate, (350 - temperature) / residence + flow / 239e3]

    state, parts = [877, start], []
    for coolant in STEPS:
        times = np.linspace(0, 150, 51)
        part = solve_ivp(rates, (0, 150), state, "DOP853", times, args=[coolant], rtol=1e-11).y
        state = part[:, -1]
        parts.append(part[1, :-1])
    return np.concatenate(parts)


@pytest.mark.parametrize("seed", range(3))
def test_fit_finds_the_minimum_of_scipy_in_as_few_runs(tmp_path, seed):
    measured = temperatures(TRUTH) + np.random.default_rng(seed).normal(0, 0.05, len(TIMES))
    data = write_table(
        tmp_path / "test.csv", {"time": TIMES, "u": np.repeat(STEPS, 50), "y": measured}
    )
    runs = []

    def residuals(values):
        runs.append(values)
        return temperatures(values) - measured

    theirs = least_squares(residuals, START, x_scale=START, diff_step=1e-6)
    noise = 2 * theirs.cost / (len(TIMES) - len(NAMES))
    errors = np.sqrt(np.diag(np.linalg.inv(theirs.jac.T @ theirs.jac)) * noise)

    flags = ["--data", data, "--drive=coolant=u", "--match=T=y", "--json", "--vary", *NAMES]
    ours = json.loads(fmuloop("fit", ROOT / "examples/reactor.mo", *flags))
    found = np.array([ours["parameters"][name] for name in NAMES])
    assert np.all(np.abs(found - theirs.x) < 0.02 * errors)
    assert [ours["standard_errors"][name] for name in NAMES] == pytest.approx(errors, rel=0.02)
    print(f"{ours['runs']} runs, and SciPy {len(runs)}")
    assert ours["runs"] <= 3 * len(runs)
