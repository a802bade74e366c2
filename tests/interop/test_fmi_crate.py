"""Every exported FMU in the importer of the `fmi` crate."""

import pytest
from support import MODELS, ROOT, execute, simulate

IMPORTER = ROOT / "target/fmi-crate/debug/fmi-crate-importer"


@pytest.mark.parametrize("model", MODELS)
def test_gives_our_values_also_after_a_rollback(fmus, model):
    rows = [line.split() for line in execute(IMPORTER, fmus / f"{model}.fmu").splitlines()]
    stop = rows.pop(0)[1]
    inputs = [f"--set={name}={value}" for role, name, value in rows if role == "input"]
    theirs = {name: float(value) for role, name, value in rows if role == "output"}
    ours = simulate(model, "--stop", stop, *inputs)[-1]
    for name in ours.dtype.names[1:]:
        assert theirs[name] == pytest.approx(ours[name], rel=1e-9, abs=1e-12), name
