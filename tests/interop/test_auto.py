"""The default algorithm against SciPy, FMPy and closed forms."""

import itertools
import json

import fmpy
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from support import settings, simulate
from test_gemseo import FOLDER, HALVES, VALUES

# Diagrams are drawn and solved without dimensions, and scaled for the program alone.
STOP, ROWS = 12.0, 60


def block(name, model, parameters, **inputs):
    lines = [f"[components.{name}]", f'model = "{model}"']
    for table, values in [("parameters", parameters), ("inputs", inputs)]:
        lines += [f"{table}.{key} = {json.dumps(value)}" for key, value in values.items()]
    return "\n".join(lines) + "\n"


def draw_source(kind, rng, second, size):
    """The block, its jumps, and its value at a time in the stretch around `middle`."""
    height, period, delay = rng.uniform([1, 3, 0.2], [2, 6, 1.5])
    if kind == "Step":
        values = {"height": height * size, "start_time": delay * second}
        return block("source", kind, values), [delay], lambda _, middle: height * (middle > delay)
    if kind == "Sine":
        values = {"amplitude": height * size, "period": period * second, "phase": delay}
        return (
            block("source", kind, values),
            [],
            lambda time, _: height * np.sin(2 * np.pi * time / period + delay),
        )
    values = {"low": -height * size, "high": height * size}
    values |= {"period": period * second, "delay": delay * second}
    return (
        block("source", kind, values),
        np.arange(delay, STOP, period / 2),
        lambda _, middle: height if (middle - delay) % period < period / 2 else -height,
    )


def draw_plant(kind, rng, second, size):
    """The block, and the rates of its output and of a second state."""
    gain, lag, damping = rng.uniform([1.5, 0.5, 0.3], [3, 1.5, 1.2])
    values = {"gain": gain * size}
    if kind == "FirstOrder":
        values["time_constant"] = lag * second
        return block("plant", kind, values, u="law.y"), lambda x, u: [(gain * u - x[0]) / lag, 0]
    values |= {"natural_frequency": 1 / (lag * second), "damping": damping}
    return (
        block("plant", kind, values, u="law.y"),
        lambda x, u: [x[1] / lag, (gain * u - x[0] - 2 * damping * x[1]) / lag],
    )


def draw_law(kind, rng, second, size):
    """The block, its output, and for each mode the ways out: (crossing, direction, next mode)."""
    low, high = rng.uniform([-0.4, 0.1], [-0.1, 0.4])
    limits = {"lower_limit": low * size, "upper_limit": high * size}
    if kind == "Saturation":
        return block("law", kind, limits, u="error.y"), lambda e, *_: np.clip(e, low, high), {}
    if kind == "DeadZone":
        return block("law", kind, limits, u="error.y"), lambda e, *_: e - np.clip(e, low, high), {}
    if kind == "Product":
        return block("law", kind, {}, u=["error.y"] * 3 + [size**-2]), lambda e, *_: e**3, {}
    if kind == "Relay":
        values = {"off_below": low * size, "on_above": high * size}
        values |= {"off_value": -size, "on_value": size}
        exits = {0: [(lambda e, _: e - high, 1, 1)], 1: [(lambda e, _: e - low, -1, 0)]}
        return block("law", kind, values, u="error.y"), lambda e, x, mode: 2 * mode - 1, exits
    exits = {
        0: [(lambda _, x: x[2] - high, 1, 1), (lambda _, x: x[2] - low, -1, -1)],
        1: [(lambda e, _: e, -1, 0)],
        -1: [(lambda e, _: e, 1, 0)],
    }
    text = block("law", kind, limits | {"gain": 1 / second}, u="error.y")
    return text, lambda e, x, mode: x[2], exits


def solve(jumps, source, plant, law, exits):
    """Rows of the error, the law's output and the plant's output."""
    times, rows = np.linspace(0, STOP, ROWS + 1), []
    time, state, mode = 0.0, np.zeros(3), 0

    def error(t, x):
        return source(t, middle) - x[0]

    def rates(t, x):
        return [*plant(x, law(error(t, x), x, mode)), 0 if mode else error(t, x)]

    def event(crossing, direction, _):
        def function(t, x):
            return crossing(error(t, x), x)

        function.terminal, function.direction = True, direction
        return function

    for end in [*jumps, STOP]:
        middle = (time + end) / 2
        # A jump of the source can carry the error over a threshold.
        for crossing, direction, following in exits.get(mode, []):
            if direction * crossing(error(time, state), state) > 0:
                mode = following
        while time < end:
            ways = exits.get(mode, [])
            piece = solve_ivp(
                rates,
                (time, end),
                state,
                method="DOP853",
                rtol=1e-11,
                atol=1e-12,
                max_step=0.05,
                dense_output=True,
                events=[event(*way) for way in ways],
            )
            assert piece.success, piece.message
            time, state = piece.t[-1], piece.y[:, -1]
            for t in times[len(rows) : np.searchsorted(times, time, "right")]:
                x = piece.sol(t)
                rows.append([error(t, x), law(error(t, x), x, mode), x[0]])
            for (*_, following), found in zip(ways, piece.t_events, strict=True):
                if found.size:
                    mode = following
    return np.array(rows)


LAWS = ["Saturation", "DeadZone", "Product", "Relay", "Integrator"]
SHAPES = list(itertools.product(["Step", "Sine", "Square"], ["FirstOrder", "SecondOrder"], LAWS))


def diagram_errors(path, seed):
    """Each signal's largest error, as a share of its range."""
    rng = np.random.default_rng(seed)
    source_kind, plant_kind, law_kind = SHAPES[seed % len(SHAPES)]
    second, size, output_size = 10 ** rng.uniform(-6, 6, 3)
    source_text, jumps, source = draw_source(source_kind, rng, second, size)
    plant_text, plant = draw_plant(plant_kind, rng, second, output_size / size)
    law_text, law, exits = draw_law(law_kind, rng, second, size)
    weights = {"weights": [1, -size / output_size]}
    error_text = block("error", "Sum", weights, u=["source.y", "plant.y"])
    path.write_text(source_text + error_text + law_text + plant_text)
    rows = simulate(path, f"--stop={STOP * second}", f"--step={STOP * second / ROWS}")
    ours = np.column_stack([rows["error.y"], rows["law.y"], rows["plant.y"]])
    theirs = solve(jumps, source, plant, law, exits) * [size, size, output_size]
    return abs(ours - theirs).max(axis=0) / np.ptp(theirs, axis=0)


@pytest.mark.parametrize("seed", range(40))
def test_a_nonlinear_loop_of_any_scale_agrees_with_scipy(tmp_path, seed):
    np.testing.assert_array_less(diagram_errors(tmp_path / "loop.toml", seed), 1e-5)


def by_model_exchange(system):
    return system.replace("\nfmu = ", '\ninterface = "model-exchange"\nfmu = ')


@pytest.mark.parametrize("name", VALUES)
def test_model_exchange_gives_fmpys_results(tmp_path, name):
    path, step = FOLDER / f"{name}.fmu", 2.0**-5
    (tmp_path / "one.toml").write_text(by_model_exchange(f"[components.one]\nfmu = '{path}'\n"))
    values = {f"one.{variable}": value for variable, value in VALUES[name].items()}
    ours = simulate(tmp_path / "one.toml", "--stop=1", f"--step={step}", *settings(values))
    theirs = fmpy.simulate_fmu(
        str(path),
        fmi_type="ModelExchange",
        stop_time=1,
        output_interval=step,
        relative_tolerance=1e-11,
        record_events=False,
        start_values=VALUES[name],
    )
    np.testing.assert_array_equal(ours["time"], theirs["time"])
    for column in theirs.dtype.names[1:]:
        allowed = 1e-6 * abs(theirs[column]).max()
        np.testing.assert_allclose(
            ours[f"one.{column}"], theirs[column], rtol=0, atol=allowed, err_msg=column
        )


@pytest.mark.parametrize("flags", [[], ["--isolate"]], ids=["together", "isolated"])
def test_the_halves_by_model_exchange_give_the_closed_form(tmp_path, flags):
    (tmp_path / "halves.toml").write_text(by_model_exchange(HALVES))
    rows = simulate(tmp_path / "halves.toml", "--stop=4", "--step=0.1", *flags)
    # Two unit masses between three unit springs, with the states x1, v1, x2 and v2.
    rates = np.array([[0, 1, 0, 0], [-2, 0, 1, 0], [0, 0, 0, 1], [1, 0, -2, 0]])
    exact = np.array([expm(rates * time) @ [0, 1, 1, 0] for time in np.linspace(0, 4, 41)])
    positions = np.column_stack([rows["left.x1"], rows["right.x2"]])
    np.testing.assert_allclose(positions, exact[:, ::2], rtol=0, atol=1e-6)
