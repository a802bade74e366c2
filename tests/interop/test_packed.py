"""A packed loop under an importer's own calls, beside closed forms."""

import os
import sys

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from packed_support import LOOP, level, pack
from support import assert_valid, execute

DEMAND, GAIN, LEVEL, EFFORT = range(4)


def instance(folder, interface="CoSimulation"):
    fmu = fmpy.instantiate_fmu(folder, fmpy.read_model_description(folder), interface)
    fmu.setupExperiment(startTime=0)
    fmu.enterInitializationMode()
    return fmu


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("interface", ["CoSimulation", "ModelExchange"])
def test_takes_parameters_inputs_and_times_from_the_importer(tmp_path, interface, version):
    path = pack(tmp_path, LOOP, f"--fmi={version}")
    assert_valid(path, version)
    demand = np.rec.fromarrays([[5, 6.4, 6.4, 9], [1.0, 1.0, -2.0, -2.0]], names=["time", "demand"])
    result = fmpy.simulate_fmu(
        path,
        fmi_type=interface,
        start_time=5,
        stop_time=8.5,
        output_interval=0.35,
        start_values={"gain": 1.5},
        input=demand,
        relative_tolerance=1e-10,
    )
    time = result["time"] - 5
    expected = np.where(
        time < 1.4, level(time, 1, 1.5), level(time - 1.4, -2, 1.5, level(1.4, 1, 1.5))
    )
    np.testing.assert_allclose(result["level"], expected, atol=1e-7)


def test_two_instances_save_restore_and_reset_each_for_itself(tmp_path):
    folder = fmpy.extract(pack(tmp_path), tmp_path / "unpacked")
    one, two = instance(folder), instance(folder)
    fresh = one.getFMUstate()
    for fmu, demand in ((one, 1.0), (two, -4.0)):
        fmu.setReal([DEMAND], [demand])
        assert fmu.getReal([EFFORT]) == [3 * demand]
        fmu.exitInitializationMode()
        fmu.doStep(0, 0.25)
    saved = one.getFMUstate()
    one.doStep(0.25, 7)
    assert two.getReal([LEVEL]) == pytest.approx([level(0.25, -4)], abs=1e-7)
    with pytest.raises(FMICallException):
        two.setFMUstate(saved)

    one.setFMUstate(fresh)
    one.setReal([DEMAND, GAIN], [2, 9])
    one.exitInitializationMode()
    one.doStep(0, 0.1)
    assert one.getReal([LEVEL]) == pytest.approx([level(0.1, 2, 9)], abs=1e-7)

    one.reset()
    assert one.getReal([GAIN]) == [3]
    one.setFMUstate(saved)
    one.setReal([DEMAND], [0])
    assert one.getReal([EFFORT]) == pytest.approx([-3 * level(0.25)], abs=1e-7)
    one.doStep(0.25, 0.5)
    assert one.getReal([LEVEL]) == pytest.approx([level(0.5, 0, 3, level(0.25))], abs=1e-7)


def test_a_tick_is_not_missed_by_steps_that_are_added_up(tmp_path):
    text = """
    ports.y = "hold.y"
    [components]
    clock.model = "Clock"
    hold = { model = "ZeroOrderHold", parameters.sample_time = 0.7, inputs.u = "clock.y" }
    """
    fmu, time = instance(fmpy.extract(pack(tmp_path, text), tmp_path / "unpacked")), 0.0
    fmu.exitInitializationMode()
    for step in range(1, 20_000):
        fmu.doStep(time, 0.1)
        time += 0.1
        assert fmu.getReal([0])[0] == pytest.approx(step // 7 * 0.7)


def test_values_that_openmodelica_writes_after_the_initialisation_count_from_the_start(tmp_path):
    text = """
    ports = { u = "hold.u", gain = "p.gain", y = "p.y" }
    components.hold.model = "ZeroOrderHold"
    components.p = { model = "Gain", inputs.u = "hold.y" }
    """
    fmu = instance(fmpy.extract(pack(tmp_path, text), tmp_path / "unpacked"), "ModelExchange")
    fmu.exitInitializationMode()
    fmu.setReal([0, 1], [2, 5])
    fmu.newDiscreteStates()
    fmu.enterContinuousTimeMode()
    fmu.setTime(1e-3)
    fmu.setReal([0], [100])
    assert fmu.getReal([2]) == [10]


def test_a_dead_time_keeps_its_past_under_a_solver_that_reports_few_steps(tmp_path):
    text = """
    experiment = { stop = 20, step = 1 }
    components.wave = { model = "Sine", parameters.period = 5.0 }
    components.late = { model = "DeadTime", parameters.dead_time = 0.3, inputs.u = "wave.y" }
    """
    result = fmpy.simulate_fmu(pack(tmp_path, text), fmi_type="ModelExchange", output_interval=2.3)
    expected = np.sin(2 * np.pi * np.maximum(result["time"] - 0.3, 0) / 5)
    np.testing.assert_allclose(result["late.y"], expected, atol=1e-4)


def test_it_is_a_good_guest(tmp_path):
    """It prints nothing, and leaves no signal handler, thread or file."""
    folder = tmp_path / "unpacked"
    fmpy.extract(pack(tmp_path), folder)
    (tmp_path / "temporary").mkdir()
    files = sorted(tmp_path.rglob("*"))
    script = f"""
import fmpy, fmpy.fmi2
keys = ("SigCgt", "SigIgn", "SigBlk", "Threads")
status = lambda: [it for it in open("/proc/self/status") if it.startswith(keys)]
description = fmpy.read_model_description({str(folder)!r})
before = status()
fmu = fmpy.instantiate_fmu({str(folder)!r}, description, "CoSimulation")
fmu.enterInitializationMode(), fmu.exitInitializationMode(), fmu.doStep(0, 1)
assert status() == before
fmu.freeInstance()
"""
    environment = os.environ | {"TMPDIR": str(tmp_path / "temporary")}
    assert execute("sh", "-c", '"$0" -c "$1" 2>&1', sys.executable, script, env=environment) == ""
    assert sorted(tmp_path.rglob("*")) == files


RAMP = """
experiment = { stop = 5.5, step = 1, changes = CHANGES }
ports = { u = "p.u", gain = "p.gain", y = "sum.y", direct = "p.y" }
components.p.model = "Gain"
components.sum = { model = "Integrator", inputs.u = "p.y" }
"""


def started(tmp_path, *flags, changes="[]", stop=None):
    folder = fmpy.extract(pack(tmp_path, RAMP.replace("CHANGES", changes), *flags), tmp_path / "it")
    fmu = fmpy.instantiate_fmu(folder, fmpy.read_model_description(folder), "CoSimulation")
    fmu.setupExperiment(startTime=0, stopTime=stop)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    return fmu


@pytest.mark.parametrize("algorithm", ["auto", "gauss-seidel", "iterative", "adaptive"])
def test_a_new_input_passes_through_at_once_and_the_last_step_is_taken(tmp_path, algorithm):
    fmu, time = started(tmp_path, f"--algorithm={algorithm}", stop=5.5), 0.0
    for step in range(55):
        if step == 10:
            fmu.setReal([0], [2])
            assert fmu.getReal([3]) == [2]
        fmu.doStep(time, 0.1)
        time += 0.1
    assert fmu.getReal([2]) == pytest.approx([2 * 4.5], rel=1e-7)


def test_a_timed_change_of_an_input_holds_until_the_importer_sets_it(tmp_path):
    fmu = started(tmp_path, changes="[{ time = 5, set.u = 2 }]")
    fmu.doStep(0, 10)
    assert fmu.getReal([0, 2]) == pytest.approx([2, 10])
    fmu.setReal([0], [0])
    fmu.doStep(10, 10)
    assert fmu.getReal([0, 2]) == pytest.approx([0, 10])


def test_a_late_parameter_leaves_the_first_step_s_inputs_out_of_the_start(tmp_path):
    text = """
    ports = { u = "sensor.u", bias = "sensor.bias", y = "sensor.y" }
    components.sensor = { model = "Sensor", parameters.time_constant = 1.0 }
    """
    fmu = instance(fmpy.extract(pack(tmp_path, text), tmp_path / "unpacked"))
    fmu.exitInitializationMode()
    fmu.setReal([0, 1], [1, 1e-9])
    fmu.doStep(0, 1)
    assert fmu.getReal([2]) == pytest.approx([1 - np.exp(-1)], abs=1e-7)
