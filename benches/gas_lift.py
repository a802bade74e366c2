"""The 10 h loop of `gas-lift` beside the same loop in CasADi, and at 100 wells."""

import csv
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import casadi as ca
import numpy as np
from timing import PROGRAM, ROOT, fmuloop_seconds, seconds

DENSITIES = (800, 800, 790, 800, 820, 805, 790, 820, 800, 805)
PRESSURES = (150e5, 155e5, 155e5, 160e5, 155e5, 155e5, 155e5, 165e5, 150e5, 155e5)
WELLS = list(zip(DENSITIES, PRESSURES, strict=True))
AREA = np.pi * 0.121**2 / 4
FRICTION = 128e-3 / (np.pi * 0.121**4)
ANNULUS, TUBING = 8.314 * 301.15 / 0.02, 8.314 * 305.15 / 0.02
SCALES = np.array([1e5, 100, 1e5, 100, 1, 1, 1, 1e5, 1, 1, 1e5, 1])
MEASURED, DEVIATIONS = [0, 2, 10, 6, 5], (1e4, 1e4, 1e4, 0.2, 0.05)
STRETCH = 7200

Well = tuple[float, float]


def algebraic(well: Well, masses: ca.SX, ratio: ca.SX, given: ca.SX | None = None) -> ca.SX:
    """The twelve algebraic quantities, each from the earlier ones or else from `given`."""
    (density, reservoir), (annulus_gas, gas, oil) = well, ca.vertsplit(masses)
    mass, head, lower = gas + oil, density * 9.81 * 500, FRICTION * 500 / density
    per_mass = 9.81 * 1000 / (1500 * AREA)
    volume = 1500 * (np.pi * 0.189**2 / 4 - AREA)
    formulas = [
        lambda z: annulus_gas / volume * ANNULUS * (1 + 9810 / ANNULUS) ** 2,
        lambda z: z[0] / ANNULUS,
        lambda z: TUBING * gas / (2000 * AREA - oil / density) - mass * per_mass / 2,
        lambda z: mass / (oil / density + gas * TUBING / z[2]),
        lambda z: 2e-3 * ca.sqrt(z[3] * ca.fmax(1, z[2] - 20e5)),
        lambda z: z[4] * gas / mass,
        lambda z: z[4] * oil / mass,
        lambda z: (
            z[2]
            + per_mass * ca.fmax(0, mass - density * 500 * AREA)
            + FRICTION * 1500 * z[4] / z[3]
        ),
        lambda z: 1e-4 * ca.sqrt(z[1] * ca.fmax(1, z[0] - z[7])),
        lambda z: 7e-6 * (reservoir - z[7] - head) / (1 + 7e-6 * lower),
        lambda z: z[7] + head + lower * z[9],
        lambda z: ratio * z[9],
    ]
    values: list[ca.SX] = []
    for formula in formulas:
        values.append(formula(values if given is None else given))
    return ca.vertcat(*values)


def balances(z: ca.SX, lift_gas: ca.SX) -> ca.SX:
    return ca.vertcat(lift_gas - z[8], z[8] + z[11] - z[5], z[9] - z[6])


def linearised(well: Well) -> ca.Function:
    """Rates, measurements, their Jacobians and the steady-state gradients, at an estimate."""
    state, lift_gas = ca.SX.sym("state", 4), ca.SX.sym("lift_gas")
    z = algebraic(well, state[:3], state[3])
    rates, measured = ca.vertcat(balances(z, lift_gas), 0), z[MEASURED]
    a, c = ca.jacobian(rates, state), ca.jacobian(measured, state)
    gradients = -c[3:, :3] @ ca.solve(a[:3, :3], ca.DM([1, 0, 0]))
    return ca.Function("linearised", [state, lift_gas], [rates, measured, a, c, gradients])


def optimise(well: Well, memory: ca.SX, measured: ca.SX, prices: ca.SX) -> ca.SX:
    """One tick of a filter and PI. The memory is lift gas, gradient, estimate and covariance."""
    model, lift_gas, state = linearised(well), memory[0], memory[2:6]
    covariance, change = ca.reshape(memory[6:], 4, 4), ca.SX.zeros(4)
    _, expected, a, c, slopes = model(state, lift_gas)
    for row, deviation in enumerate(DEVIATIONS):
        spread = covariance @ c[row, :].T
        gain = spread / (c[row, :] @ spread + deviation**2)
        change += gain * (measured[row] - expected[row] - c[row, :] @ change)
        covariance -= gain @ spread.T
    gradient = 0.25 - slopes[0] + prices[0] + prices[1] * slopes[1]
    moved = lift_gas - 530 / (0.39 * 395) * (gradient - memory[1] + gradient / 530)
    lift_gas = ca.fmin(4, ca.fmax(0.1, moved))
    transition = np.eye(4) + a
    covariance = transition @ covariance @ transition.T + np.diag([1e-2, 1e-2, 1, 1e-8])
    state = state + change + model(state + change, lift_gas)[0]
    return ca.vertcat(lift_gas, gradient, state, ca.vec(covariance + covariance.T) / 2)


def controllers() -> ca.Function:
    """From the two prices and the wells' memories, the masses and the conditions, to the next."""
    control, masses = ca.SX.sym("control", 2 + 22 * 10), ca.SX.sym("masses", 3, 10)
    conditions, memories = ca.SX.sym("conditions", 12), ca.reshape(control[2:], 22, 10)
    measured = [algebraic(well, masses[:, i], 0)[MEASURED] for i, well in enumerate(WELLS)]
    totals = ca.vertcat(ca.sum2(memories[0, :]), sum(values[4] for values in measured))
    prices = ca.fmax(0, control[:2] + ca.DM([1e-4, 5e-5]) * (totals - conditions[10:]))
    new = [optimise(well, memories[:, i], measured[i], prices) for i, well in enumerate(WELLS)]
    inputs = [control, ca.vec(masses), conditions]
    return ca.Function("controllers", inputs, [ca.vertcat(prices, *new)], {"cse": True})


def plant(as_dae: bool) -> dict[str, ca.SX]:
    masses, given = ca.SX.sym("masses", 3, 10), ca.SX.sym("z", 12, 10)
    inputs, rates, residuals = ca.SX.sym("inputs", 20), [], []
    for i, well in enumerate(WELLS):
        scaled = given[:, i] * SCALES if as_dae else None
        z = algebraic(well, masses[:, i], inputs[10 + i], scaled)
        rates.append(balances(scaled if as_dae else z, inputs[i]))
        residuals.append(given[:, i] - z / SCALES)
    ode = {"x": ca.vec(masses), "p": inputs, "ode": ca.vertcat(*rates)}
    return ode | {"z": ca.vec(given), "alg": ca.vertcat(*residuals)} if as_dae else ode


def steady(well: Well, ratio: float) -> np.ndarray:
    state, model = np.array([1230, 750, 5960, ratio]), linearised(well)
    for _ in range(30):
        rates, _, a, _, _ = (value.full() for value in model(state, 1))
        state[:3] -= 0.7 * np.linalg.solve(a[:3, :3], rates[:3, 0])
    return state


def start(ratios: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    control = [0.0, 0.0]
    for well in WELLS:
        state = steady(well, 0.1)
        gradient = 0.25 - float(linearised(well)(state, 1)[4][0])
        control += [1, gradient, *state, *np.diag([100, 100, 1e4, 1e-4]).ravel()]
    masses = [steady(well, ratio)[:3] for well, ratio in zip(WELLS, ratios, strict=False)]
    return np.array(control), np.concatenate(masses)


def with_idas(scenario: np.ndarray) -> tuple[float, np.ndarray]:
    """The publication's set-up: the DAE under IDAS, called sample by sample."""
    integrate, control_step = ca.integrator("idas", "idas", plant(True), 0, 1), controllers()
    control, masses = start(scenario[0])
    wells = zip(WELLS, masses.reshape(10, 3), scenario[0], strict=False)
    z = np.concatenate([algebraic(w, ca.DM(m), r).full().ravel() / SCALES for w, m, r in wells])

    def run() -> None:
        nonlocal control, masses, z
        for conditions in map(ca.DM, np.repeat(scenario, STRETCH, axis=0)):
            control = control_step(control, masses, conditions)
            end = integrate(x0=masses, z0=z, p=ca.vertcat(control[2::22], conditions[:10]))
            masses, z = end["xf"], end["zf"]

    return seconds(run, 1), control.full()[2::22, 0]


def as_one_c_function(scenario: np.ndarray, folder: Path) -> tuple[float, np.ndarray]:
    """Controllers and a Runge-Kutta step of all wells, generated and compiled as one function."""
    ode, state, conditions = plant(False), ca.SX.sym("state", 252), ca.SX.sym("conditions", 12)
    rates, masses = ca.Function("rates", [ode["x"], ode["p"]], [ode["ode"]]), state[222:]
    control = controllers()(state[:222], masses, conditions)
    inputs, slopes = ca.vertcat(control[2::22], conditions[:10]), [0]
    for share in (0, 0.5, 0.5, 1):
        slopes.append(rates(masses + share * slopes[-1], inputs))
    masses = masses + (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4]) / 6
    generator = ca.CodeGenerator("tick.c")
    generator.add(
        ca.Function("tick", [state, conditions], [ca.vertcat(control, masses)], {"cse": True})
    )
    generator.generate(f"{folder}/")
    subprocess.run(
        ["cc", "-O2", "-shared", "-fPIC", "tick.c", "-o", "tick.so"], cwd=folder, check=True
    )
    ticks, first = (
        ca.external("tick", str(folder / "tick.so")).fold(600),
        np.concatenate(start(scenario[0])),
    )
    blocks = [ca.repmat(ca.DM(row), 1, 600) for row in np.repeat(scenario, STRETCH // 600, axis=0)]
    last = ca.DM(first)

    def run() -> None:
        nonlocal last
        last = ca.DM(first)
        for block in blocks:
            last = ticks(last, block)

    return seconds(run, 20), last.full()[2:222:22, 0]


def main() -> None:
    with open(ROOT / "tests/fixtures/gas-lift-optimum.csv") as file:
        rows = list(csv.DictReader(file))
    names = [f"ratio{well}" for well in range(1, 11)] + ["lift_gas_limit", "produced_gas_limit"]
    scenario = np.array([[float(row[name]) for name in names] for row in rows])
    optimum = [float(rows[-1][f"lift_gas{well}"]) for well in range(1, 11)]

    with tempfile.TemporaryDirectory() as scratch:
        ours = fmuloop_seconds("run", "gas-lift", repeats=20)
        start = fmuloop_seconds("run", "gas-lift", "--stop=0")
        print(f"fmuloop: {ours:.3f} s, of which {start:.3f} s is start-up")
        peers = {
            "one C function": as_one_c_function(scenario, Path(scratch)),
            "IDAS": with_idas(scenario),
        }
        for name, (theirs, lift_gas) in peers.items():
            np.testing.assert_allclose(lift_gas, optimum, atol=1e-3)
            print(f"CasADi, {name}: {theirs:.3f} s, which is {theirs / ours:.2f} times ours")
        subprocess.run(
            [PROGRAM, "study", "gas-lift", "-o", scratch], check=True, capture_output=True
        )
        large = fmuloop_seconds("run", f"{scratch}/hundred_wells.toml", "--stop=10h", repeats=3)
        print(f"100 wells: {large:.3f} s, which is {large / ours:.1f} times the ten")


if __name__ == "__main__":
    main()
