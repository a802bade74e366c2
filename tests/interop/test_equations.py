"""Equations as text against SciPy and FMPy, and expressions against Python's arithmetic."""

import json
import math
import random

import fmpy
import fmpy.validation
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import wrightomega
from support import ROOT, fmuloop, simulate

TIGHT = {"rtol": 1e-11, "atol": 1e-13}


def integrate(rates, start, times, method="Radau", **options):
    span = (times[0], times[-1])
    return solve_ivp(rates, span, start, method, t_eval=times, **TIGHT, **options).y


def reactor(times):
    def rates(_, state):
        c, temperature = state
        rate = 1.2e9 * math.exp(-8750 / temperature) * c
        heat = 5e4 * rate + 8333.3 * (305 - temperature)
        return [(1000 - c) / 60 - rate, (350 - temperature) / 60 + heat / 239e3]

    c, temperature = integrate(rates, [877, 324.5], times)
    assert temperature.max() > 400, "it has to ignite"
    return {"c": c, "T": temperature}


def tanks(times):
    def rates(_, levels):
        q = 0.071e-4 * np.sqrt(2 * 9.80665 * np.maximum(levels, 0))
        pumped = [0.43e-5 + q[2], 0.34 * 1.1e-5 + q[3], 0.66 * 1.1e-5, 0.57e-5]
        return (pumped - q) / 28e-4

    levels = integrate(rates, [0.126, 0.13, 0, 0], times, "DOP853")
    return {f"h{n + 1}": level for n, level in enumerate(levels)}


def ball(times):
    def floor(_, state):
        return state[0]

    floor.terminal, floor.direction = True, -1
    start, state, heights = 0, [1, 0], []
    while len(heights) < len(times):
        span, rest = (start, times[-1]), times[len(heights) :]
        flight = solve_ivp(lambda _, x: [x[1], -9.81], span, state, t_eval=rest, events=floor)
        heights.extend(flight.y[0])
        if flight.status == 1:
            start, state = flight.t_events[0][0], [1e-15, -0.8 * flight.y_events[0][0][1]]
    return {"h": np.array(heights)}


def rectifier(times):
    def rates(time, state):
        v, across = state
        drive = (10 * math.sin(100 * math.pi * time) - v + 1e-8) / 0.04
        current = 0.004 * wrightomega(drive + math.log(1e-8 / 0.04)).real - 1e-9
        return [(current - v + across) / 100e-6, (v - across - across / 1e3) / 1e-9]

    return dict(zip(["v", "across"], integrate(rates, [0, 0], times, max_step=1e-4), strict=True))


def cart(times):
    def rates(_, state):
        _, v, angle, rate = state
        sine, cosine = math.sin(angle), math.cos(angle)
        push = (0.5 - 0.1 * v + 0.15 * sine * rate**2 - 0.3 * 9.81 * sine * cosine) / (
            1 + 0.3 * sine**2
        )
        return [v, push, rate, (9.81 * sine - cosine * push) / 0.5]

    states = integrate(rates, [0, 0, 0.2, 0], times, "DOP853")
    return dict(zip(["x", "v", "angle", "rate"], states, strict=True))


@pytest.mark.parametrize("reference", [reactor, tanks, ball, rectifier, cart])
def test_textbook_models_agree_with_scipy_here_and_in_fmpy(reference, tmp_path):
    name = reference.__name__
    model = ROOT / ("examples" if name == "reactor" else "tests/fixtures/models") / f"{name}.mo"
    ours = simulate(model)
    expected = reference(ours["time"])
    fmu = fmuloop("export", model, "-o", tmp_path).strip()
    assert fmpy.validation.validate_fmu(fmu) == []
    options = {"output_interval": ours["time"][1], "record_events": False}
    runs = {
        "fmuloop": ours,
        "Co-Simulation": fmpy.simulate_fmu(fmu, fmi_type="CoSimulation", **options),
        "Model Exchange": fmpy.simulate_fmu(
            fmu, fmi_type="ModelExchange", relative_tolerance=1e-11, **options
        ),
    }
    for variable, values in expected.items():
        for label, run in runs.items():
            found = np.interp(ours["time"], run["time"], run[variable])
            error = np.abs(found - values).max() / np.ptp(values)
            print(name, variable, label, error)
            assert error < 1e-5, (variable, label)


# How tightly each kind of expression binds, by the grammar of the Modelica specification.
IF, OR, AND, NOT, RELATION, SUM, PRODUCT, POWER, ATOM = range(9)
INPUTS = {"a": 1.5, "b": -0.7, "c": 3.0}
FUNCTIONS = {
    **{name: getattr(math, name) for name in "sin cos tan exp log sqrt tanh atan".split()},
    **{"abs": abs, "floor": math.floor, "ceil": math.ceil, "sign": np.sign},
}
PAIRS = {
    **{"min": min, "max": max, "atan2": math.atan2, "rem": lambda a, b: a - math.trunc(a / b) * b},
    **{"mod": lambda a, b: a - math.floor(a / b) * b, "div": lambda a, b: math.trunc(a / b)},
}


def bracketed(part, least):
    """A part is its text, how tightly that binds, and its value."""
    return part[0] if part[1] >= least else f"({part[0]})"


def number(rng, depth):
    if depth == 0:
        text = rng.choice([*INPUTS, "2", "3", "0.5", "1e-1", "2.5E0", "4."])
        return text, ATOM, INPUTS.get(text) or float(text)
    x, y = number(rng, depth - 1), number(rng, rng.randrange(depth))
    name, pair = rng.choice(list(FUNCTIONS)), rng.choice(list(PAIRS))
    match rng.choice("++--**//^^nnf2i"):
        case "+":
            return f"{bracketed(x, SUM)} + {bracketed(y, PRODUCT)}", SUM, x[2] + y[2]
        case "-":
            return f"{bracketed(x, SUM)}-{bracketed(y, PRODUCT)}", SUM, x[2] - y[2]
        case "*":
            return f"{bracketed(x, PRODUCT)}*{bracketed(y, POWER)}", PRODUCT, x[2] * y[2]
        case "/":
            return f"{bracketed(x, PRODUCT)}/{bracketed(y, POWER)}", PRODUCT, x[2] / y[2]
        case "^":
            return f"{bracketed(x, ATOM)}^{bracketed(y, ATOM)}", POWER, math.pow(x[2], y[2])
        case "n":
            return f"-{bracketed(x, PRODUCT)}", SUM, -x[2]
        case "f":
            return f"{name}({x[0]})", ATOM, float(FUNCTIONS[name](x[2]))
        case "2":
            return f"{pair}({x[0]}, {y[0]})", ATOM, float(PAIRS[pair](x[2] + 0.0, y[2] + 0.0))
    test = condition(rng, depth - 1)
    return f"if {test[0]} then {x[0]} else {y[0]}", IF, x[2] if test[2] else y[2]


def condition(rng, depth):
    kind = rng.choice("<<oan") if depth else "<"
    if kind == "<":
        x, y = number(rng, depth), number(rng, 0)
        signs = {"<": x[2] < y[2], "<=": x[2] <= y[2], ">": x[2] > y[2], ">=": x[2] >= y[2]}
        sign = rng.choice(list(signs))
        return f"{bracketed(x, SUM)} {sign} {y[0]}", RELATION, signs[sign]
    p, q = condition(rng, depth - 1), condition(rng, depth - 1)
    return {
        "o": (f"{bracketed(p, OR)} or {bracketed(q, AND)}", OR, p[2] or q[2]),
        "a": (f"{bracketed(p, AND)} and {bracketed(q, NOT)}", AND, p[2] and q[2]),
        "n": (f"not {bracketed(p, RELATION)}", NOT, not p[2]),
    }[kind]


def test_random_expressions_have_modelicas_precedence(tmp_path):
    rng, cases = random.Random(3), []
    while len(cases) < 1500:
        try:
            text, _, value = number(rng, 4)
        except (ArithmeticError, ValueError):
            continue
        # The sign of a zero is left open, and atan2 would show it.
        if abs(value) < 1e6 and not ("atan2" in text and math.pi in (abs(value), 2 * abs(value))):
            cases.append((text, value))
    inputs = "".join(f"input Real {name} = {value};\n" for name, value in INPUTS.items())
    outputs = "".join(f"output Real y{n} = {text};\n" for n, (text, _) in enumerate(cases))
    (tmp_path / "m.mo").write_text(f"model M\n{inputs}{outputs}end M;")
    final = json.loads(fmuloop("run", tmp_path / "m.mo", "--stop=0", "--json"))["final"]
    for n, (text, value) in enumerate(cases):
        assert final[f"y{n}"] == pytest.approx(value, rel=1e-9, abs=1e-12), text
