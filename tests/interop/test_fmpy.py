"""Every exported FMU in FMPy."""

import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu
from lxml import etree
from support import MODELS, execute, fmuloop, simulate, write_table

SCHEMA = Path(fmpy.__file__).parent / "schema" / "fmi2" / "fmi2ModelDescription.xsd"
STEPS = 200


@pytest.mark.parametrize("model", MODELS)
def test_validates_with_no_finding(fmus, model):
    path = fmus / f"{model}.fmu"
    with zipfile.ZipFile(path) as archive:
        description = etree.fromstring(archive.read("modelDescription.xml"))
    etree.XMLSchema(file=str(SCHEMA)).assertValid(description)
    assert validate_fmu(str(path)) == []


def test_the_binary_needs_only_the_c_runtime_and_exports_only_fmi(fmus):
    binary = Path(fmpy.extract(fmus / "Gain.fmu", fmus / "Gain")) / "binaries/linux64/Gain.so"
    lines = execute("readelf", "--dynamic", binary).splitlines()
    needed = {line.split("[")[1].split(".so")[0] for line in lines if "NEEDED" in line}
    assert needed <= {"libc", "libm", "libgcc_s", "ld-linux-x86-64", "ld-linux-aarch64"}
    header = (Path(fmpy.__file__).parent / "c-code" / "fmi2Functions.h").read_text()
    standard = {line.split()[1] for line in header.splitlines() if line.startswith("#define fmi2")}
    standard -= {"fmi2Version", "fmi2Functions_h"}
    standard = {name for name in standard if "(" not in name}
    exported = set(execute("nm", "--dynamic", "--defined-only", "-j", binary).split())
    assert len(standard) == 44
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
    assert validate_fmu(path) == []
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
