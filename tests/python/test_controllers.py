"""Python in the loop, against the exact recursion of a sampled loop."""

import collections
import dataclasses
import functools
import math

import fmuloop
import numpy as np
import pandas as pd
import pytest


class Pi:
    def __init__(self, period):
        self.period, self.sum = period, 0.0

    def __call__(self, time, y, gain):
        self.sum += self.period * (1 - y)
        return gain * (1 - y + self.sum)


def loop(controller, period=0.3, first=True, **options):
    system = fmuloop.System()
    if not first:
        system.add_model("plant", "FirstOrder", time_constant=2)
    system.add_controller(
        "c",
        controller,
        sample_time=period,
        inputs="y",
        outputs="u",
        parameters={"gain": 1.5},
        **options,
    )
    if first:
        system.add_model("plant", "FirstOrder", time_constant=2)
    return system.connect("plant.y", "c.y").connect("c.u", "plant.u")


def by_hand(period, ticks, gain=1.5):
    controller, y, pole = Pi(period), [0.0], math.exp(-period / 2)
    for _ in range(ticks):
        y.append(pole * y[-1] + (1 - pole) * controller(0, y[-1], gain))
    return y


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize("algorithm", ["auto", "gauss-seidel", "iterative", "adaptive"])
@pytest.mark.parametrize(("period", "start"), [(0.3, 0), (0.007, -2.5), (1.1, 1e4)])
def test_the_loop_is_exact_and_every_run_starts_afresh(period, start, algorithm, first):
    system = loop(Pi(period), period, first).configure(start=start, stop=start + 20 * period)
    system.configure(step=period, record_interval=period, algorithm=algorithm)
    results = system.run()
    assert results["plant.y"] == pytest.approx(by_hand(period, 20), abs=1e-7)
    assert system.run() == results


def test_with_no_step_given_it_is_called_once_for_each_tick():
    times, inner = [], Pi(0.37)

    def controller(time, y, gain):
        times.append(time)
        return inner(time, y, gain)

    system = loop(controller, 0.37)
    assert system.run(stop=3.7)["plant.y"][-1] == pytest.approx(by_hand(0.37, 10)[-1], abs=1e-7)
    assert times == pytest.approx(0.37 * np.arange(11))
    with pytest.raises(fmuloop.InputError, match="carry its state"):
        fmuloop.margins(system, "plant.u")
    with pytest.raises(fmuloop.InputError, match="cannot save"):
        fmuloop.Simulation(system).save()


def test_a_tick_in_an_algebraic_loop_is_redone_on_a_copy():
    def around(controller, **options):
        system = fmuloop.System().add_model("plant", "Gain", gain=2)
        system.add_controller(
            "c",
            controller,
            sample_time=0.5,
            inputs="y",
            parameters={"gain": 1.5},
            outputs="u",
            **options,
        )
        return (
            system.connect("plant.y", "c.y").connect("c.u", "plant.u").configure(stop=5, step=0.5)
        )

    expected, total = [], 0.0
    for _ in range(11):
        expected.append(3 * (1.5 + total) / (1 + 3 * 1.5))
        total += 0.5 * (1 - expected[-1])
    assert around(Pi(0.5)).run()["plant.y"] == pytest.approx(expected, abs=1e-9)
    with pytest.raises(fmuloop.SimulationError, match="has to redo its tick"):
        around(Pi(0.5), copy=False).run()


def test_a_snapshot_holds_the_objects_state():
    simulation = fmuloop.Simulation(loop(Pi(0.3)), stop=9)
    simulation.step_to(3)
    saved = simulation.save()
    for _ in range(2):
        simulation.step_to(6)
        assert simulation.get("plant.y") == pytest.approx(by_hand(0.3, 20)[-1], abs=1e-7)
        simulation.restore(saved)


def test_wires_convert_to_its_units():
    system = fmuloop.System.open("house-heating-pi")
    system.add_controller(
        "c",
        lambda time, room: {"heat": 0.5, "seen": room},
        sample_time="1 min",
        inputs={"room": "degC"},
        outputs={"seen": "", "heat": "kW"},
    )
    system.connect("house.room_temperature", "c.room").connect("c.heat", "house.radiator_heat")
    results = system.run(stop="1 h", record_interval=60, record=["c.seen", "house.r*"])
    assert results["c.seen"] == pytest.approx(results["house.room_temperature"] - 273.15)
    assert set(results["house.radiator_heat"]) == {500}


def test_its_exception_comes_back_as_itself_with_the_time():
    class Stuck(Exception):
        pass

    def controller(time, y, gain):
        if time > 1:
            raise Stuck("the valve")
        return 0

    with pytest.raises(Stuck) as caught:
        loop(controller).run()
    assert caught.value.simulated_time == pytest.approx(1.2)
    assert caught.value.__notes__ == ["in the controller `c`, at t = 1.2 s"]
    assert caught.traceback[-1].name == "controller"


@pytest.mark.parametrize("result", [None, "1", math.nan, (1, 2), {"v": 1}, 1j])
def test_a_result_that_is_no_output_is_refused(result):
    with pytest.raises((TypeError, ValueError), match="it returned"):
        loop(lambda time, y, gain: result).run()


def test_only_a_function_that_surely_has_no_state_is_run_many_times():
    inner, log, scale = Pi(0.3), [], np.array([2.0])
    append = log.append

    def counting(time, y, gain):
        nonlocal scale
        scale = scale + 1
        return 0

    def helper(y):
        return float(np.clip(1 - y, -1, 1) * math.pi)

    def sweep(function):
        return fmuloop.sweep(loop(function), {"c.gain": [1]}, metric="plant.y")

    assert sweep(functools.partial(lambda time, y, gain, k: k * gain * helper(y), k=0.1))["ok"] == 1
    for function in (
        counting,
        lambda *given, **named: inner(*given, **named),
        lambda time, y, gain: append(y) or 0,
        lambda time, y, gain, seen=[]: len(seen),  # noqa: B006
    ):
        with pytest.raises(fmuloop.InputError, match="carry its state"):
            sweep(function)


def test_state_that_a_copy_would_share_is_an_error():
    class Law(Pi):
        def __init__(self):
            super().__init__(0.3)
            self.law = lambda: self.sum

    class Listing(Pi):
        seen = []

    for controller, culprit in (Law(), "`self`"), (Listing(0.3), "`Listing.seen`"):
        with pytest.raises(fmuloop.InputError, match=culprit):
            loop(controller)

    class Counting:
        count = np.zeros(1)

        def __call__(self, time, y, gain):
            self.count += 1
            return self.count

    total = np.zeros(1)
    for controller in Counting(), lambda time, y, gain: np.add(total, 1, out=total):
        with pytest.raises(fmuloop.InputError, match="its copies share"):
            loop(controller).run()


@dataclasses.dataclass
class Settings:
    weights: list = dataclasses.field(default_factory=lambda: [1.0])

    @property
    def first(self):
        return np.clip(self.weights[0], 0, 9)

    def control(self, time, y, gain):
        self.weights[0] += 1
        return self.first


def test_an_ordinary_objects_method_is_copied_with_it():
    system = loop(Settings().control, period=1).configure(stop=2, step=1)
    assert [list(system.run()["c.u"]) for _ in range(2)] == [[2, 3, 4]] * 2


@pytest.mark.parametrize(
    "result",
    [
        pd.Series({"b": 2, "a": 1}),
        collections.namedtuple("R", "b a")(2, 1),
        {"b": 2, "a": np.ones(1)},
        np.array([[1], [2]]),
    ],
)
def test_results_with_names_are_matched_by_them(result):
    system = fmuloop.System().add_controller(
        "c", lambda time: result, sample_time=1, outputs=["a", "b"]
    )
    assert list(system.run().to_pandas().iloc[-1]) == [1, 2]


def test_sweep_tune_and_margins_take_it_and_export_does_not():
    system = loop(Pi(0.3)).configure(stop=6)
    table = fmuloop.sweep(system, {"c.gain": np.array([0.5, 2])}, metric="plant.y").to_pandas()
    assert list(table["plant.y"]) == pytest.approx(
        [by_hand(0.3, 20, it)[-1] for it in (0.5, 2)], abs=1e-7
    )

    wanted = by_hand(0.3, 20, 0.4)[-1]
    text = f"model M input Real u; output Real y; equation y = (u - {wanted})^2; end M;"
    missing = system.copy().add_equations("miss", text, u="plant.y")
    tuned = fmuloop.tune(missing, {"c.gain": (0.1, 0.6)}, metric="miss.y")
    assert tuned["parameters"]["c.gain"] == pytest.approx(0.4, abs=1e-3)

    # The loop's gain at z = -1, where its phase is -180 degrees.
    pole = math.exp(-0.15)
    at_nyquist = 1.5 * (1 + 0.15) * (1 - pole) / (1 + pole)
    margins = fmuloop.margins(system.copy().configure(stop=60), "plant.u")
    assert margins["gain_margin"] == pytest.approx(-20 * math.log10(at_nyquist), abs=0.01)
    for path in "loop.fmu", "loop.ssp", "loop.toml":
        with pytest.raises(fmuloop.InputError, match="`c` is code"):
            fmuloop.export(system, path)
