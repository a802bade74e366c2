"""Every exported FMU in FMPy."""

import re
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from support import MODELS, assert_valid, execute, fmuloop, simulate, write_table

STEPS = 200


@pytest.mark.parametrize("model", MODELS)
def test_validates_with_no_finding(fmus, model):
    assert_valid(fmus / f"{model}.fmu")


@pytest.mark.parametrize("target", ["Gain", "house-heating-pi"])
def test_the_binary_needs_only_the_c_runtime_and_exports_only_fmi(target, tmp_path):
    fmuloop("export", target, "-o", tmp_path / "model.fmu")
    folder = Path(fmpy.extract(tmp_path / "model.fmu", tmp_path / "model"))
    (binary,) = folder.glob("binaries/linux64/*")
    lines = execute("readelf", "--dynamic", binary).splitlines()
    needed = {line.split("[")[1].split(".so")[0] for line in lines if "NEEDED" in line}
    assert needed <= {"libc", "libm", "libgcc_s", "ld-linux-x86-64", "ld-linux-aarch64"}
    newest = max(map(int, re.findall(r"GLIBC_2\.(\d+)", execute("objdump", "-T", binary))))
    assert f"glibc 2.{newest} " in (folder / "documentation/externalDependencies.txt").read_text()

    headers = (Path(fmpy.__file__).parent / f"c-code/fmi{it}Functions.h" for it in (2, 3))
    text = "".join(header.read_text() for header in headers)
    standard = set(re.findall(r"#define (fmi\d\w+) +fmi\dFullName", text))
    exported = set(execute("nm", "--dynamic", "--defined-only", "-j", binary).split())
    assert len(standard) == 44 + 75
    assert exported == standard


def waves(description, times):
    """A different slow wave around the start value of each continuous input."""
    columns = {"time": times}
    in_use = simulate(description.modelName, "--record=*", "--stop=0").dtype.names
    for number, variable in enumerate(description.modelVariables):
        if variable.causality == "input" and variable.variability == "continuous":
            if variable.name not in in_use:
                continue
            start = float(variable.start)
            wave = np.sin(number + 9 * times / times[-1])
            if variable.name == "outdoor_temperature":
                # Zero says that it is not measured.
                start = start or 280.0
            values = (
                start * (1 + 0.02 * wave) if start else 1.5 * wave * float(variable.nominal or 1)
            )
            columns[variable.name] = np.clip(
                values, float(variable.min or "-inf"), float(variable.max or "inf")
            )
    return columns


@pytest.mark.parametrize("model", MODELS)
def test_co_simulation_gives_our_values(fmus, model, tmp_path):
    path = str(fmus / f"{model}.fmu")
    description = fmpy.read_model_description(path)
    step = float(description.defaultExperiment.stepSize)
    columns = waves(description, np.arange(STEPS + 1) * step)
    signals, table = None, []
    if len(columns) > 1:
        signals = np.rec.fromarrays(columns.values(), names=list(columns))
        table = ["--input", write_table(tmp_path / "inputs.csv", columns)]

    theirs = fmpy.simulate_fmu(
        path, fmi_type="CoSimulation", stop_time=STEPS * step, output_interval=step, input=signals
    )
    # FMPy gives every input its value at the start of the step.
    ours = simulate(model, "--stop", STEPS * step, "--algorithm", "jacobi", *table)
    assert len(ours.dtype.names) > 1
    for name in ours.dtype.names:
        np.testing.assert_allclose(theirs[name], ours[name], rtol=1e-9, atol=1e-11, err_msg=name)


def test_baked_start_values_need_no_help_from_the_importer(tmp_path):
    fmuloop("export", "FirstOrder", "--set=gain=3", "--set=u=1", "-o", tmp_path)
    path = str(tmp_path / "FirstOrder.fmu")
    assert_valid(path)
    result = fmpy.simulate_fmu(path, fmi_type="CoSimulation", stop_time=1.0)
    np.testing.assert_allclose(result["y"], 3 * (1 - np.exp(-result["time"])), atol=1e-8)


@pytest.mark.parametrize("model", MODELS)
def test_model_exchange_gives_what_co_simulation_does(fmus, model):
    path = str(fmus / f"{model}.fmu")
    description = fmpy.read_model_description(path)
    starts = {variable.name: variable.start for variable in description.modelVariables}
    tick = float(starts.get("sample_time", "inf"))
    step = min(float(description.defaultExperiment.stepSize), tick / 10)
    # Inputs that jump and then hold, at times that are no ticks, mean the same to both interfaces.
    columns = waves(description, np.array([0, 33, 77, 141, STEPS + 1]) * step)
    signals = None
    if len(columns) > 1:
        rows = [np.repeat(values, 2)[:-1] for values in columns.values()]
        rows[0] = np.repeat(columns["time"], 2)[1:]
        signals = np.rec.fromarrays(rows, names=list(columns))
    stepped, exchanged = (
        fmpy.simulate_fmu(
            path,
            fmi_type=interface,
            stop_time=(STEPS - 3) * step,
            output_interval=step,
            relative_tolerance=1e-10,
            input=signals,
            record_events=False,
        )
        for interface in ("CoSimulation", "ModelExchange")
    )
    # On an event the two record different sides of it.
    for row in (19, 59, 119, 159, STEPS - 3):
        same_time = np.argmin(abs(exchanged["time"] - stepped["time"][row]))
        for name in stepped.dtype.names:
            expected = pytest.approx(stepped[name][row], rel=1e-6, abs=1e-6)
            assert exchanged[name][same_time] == expected, (name, row)


@pytest.mark.parametrize("model", MODELS)
def test_fmi_3_validates_and_agrees_with_its_twin(fmus, fmus3, model):
    paths = [str(folder / f"{model}.fmu") for folder in (fmus, fmus3)]
    assert_valid(paths[1], 3)
    description = fmpy.read_model_description(paths[0])
    step = float(description.defaultExperiment.stepSize)
    columns = waves(description, np.arange(STEPS // 4 + 1) * step)
    # FMPy drives no array, so those get the start of their waves as start values.
    scalars = {name: values for name, values in columns.items() if "[" not in name}
    elements = {name: values[0] for name, values in columns.items() if "[" in name}
    arrays = {
        it.name: [
            elements.get(f"{it.name}[{at}]", float(start))
            for at, start in enumerate(it.start.split(), 1)
        ]
        for it in fmpy.read_model_description(paths[1]).modelVariables
        if f"{it.name}[1]" in elements
    }
    signals = np.rec.fromarrays(scalars.values(), names=list(scalars)) if len(scalars) > 1 else None
    for interface in ("CoSimulation", "ModelExchange"):
        two, three = (
            fmpy.simulate_fmu(
                path,
                fmi_type=interface,
                stop_time=columns["time"][-1],
                output_interval=step,
                relative_tolerance=1e-6,
                input=signals,
                start_values=starts,
            )
            for path, starts in zip(paths, (elements, arrays), strict=True)
        )
        for name in two.dtype.names:
            stem, _, index = name.rstrip("]").partition("[")
            own = three[stem].reshape(len(three), -1)[:, int(index or 1) - 1]
            np.testing.assert_array_equal(own, two[name], err_msg=f"{interface} {name}")


def test_the_sizes_of_fmi_3_arrays_are_saved_with_the_state(fmus3, tmp_path):
    folder = fmpy.extract(fmus3 / "Sum.fmu", tmp_path)
    description = fmpy.read_model_description(folder)
    reference = {it.name: [it.valueReference] for it in description.modelVariables}
    one, two = (fmpy.instantiate_fmu(folder, description, "CoSimulation") for _ in range(2))
    fresh, length = one.getFMUState(), one.getUInt64(reference["weights_length"])
    one.enterConfigurationMode()
    one.setUInt64(reference["weights_length"], [3])
    one.exitConfigurationMode()
    two.setFMUState(two.deserializeFMUState(one.serializeFMUState(one.getFMUState())))
    assert two.getUInt64(reference["weights_length"]) == [3]
    two.enterInitializationMode()
    with pytest.raises(FMICallException):
        two.exitInitializationMode()

    one.setFMUState(fresh)
    assert one.getUInt64(reference["weights_length"]) == length != [3]
    one.enterInitializationMode()
    one.exitInitializationMode()
    with pytest.raises(FMICallException):
        one.setUInt64(reference["weights_length"], [3])
