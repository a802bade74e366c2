"""Every exported FMU, and a packed loop, in the importer of the `fmi-rs` crate."""

import csv

import fmpy
import pytest
from packed_support import LOOP, level, pack
from support import MODELS, ROOT, execute, simulate

IMPORTER = ROOT / "target/fmi-crate/debug/fmi-rs-importer"


def last_row(path, folder, interface, stop, step, *values):
    """By the names of FMI 2, where an array's elements are variables."""
    unpacked = fmpy.extract(path, folder)
    execute(IMPORTER, unpacked, folder / "result.csv", interface, stop, step, *values)
    *_, row = csv.DictReader((folder / "result.csv").read_text().splitlines())
    numbers = {}
    for name, cell in row.items():
        elements = [float({"true": 1, "false": 0}.get(it, it)) for it in cell.split()]
        numbers |= {name: elements[0]} | {f"{name}[{at}]": it for at, it in enumerate(elements, 1)}
    return numbers


@pytest.mark.parametrize("model", MODELS)
def test_validates_and_gives_our_values_in_both_versions(fmus, fmus3, model, tmp_path):
    description = fmpy.read_model_description(fmus / f"{model}.fmu")
    step = float(description.defaultExperiment.stepSize)
    reals = {
        it.name for it in description.modelVariables if (it.type, it.causality) == ("Real", "input")
    }
    values = [f"{name}=0.7" for name in reals & {"u", "setpoint", "floor_heat"}]
    ours = simulate(model, "--stop", 50 * step, *[f"--set={it}" for it in values])[-1]
    for folder in (fmus, fmus3):
        theirs = last_row(
            folder / f"{model}.fmu", tmp_path / folder.name, "cs", 50 * step, step, *values
        )
        for name in ours.dtype.names:
            assert theirs[name] == pytest.approx(ours[name], rel=1e-9, abs=1e-12), name


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(("interface", "bound"), [("cs", 1e-7), ("me", 1e-4)])
def test_a_packed_loop_follows_its_closed_form(tmp_path, version, interface, bound):
    path = pack(tmp_path, LOOP, f"--fmi={version}")
    row = last_row(path, tmp_path / "unpacked", interface, 0.5, 0.1, "demand=1", "gain=2")
    # Its Model Exchange is by Euler's method, at steps of 1e-4 s.
    assert row["level"] == pytest.approx(level(0.5, 1, 2), abs=bound)
