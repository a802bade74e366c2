"""From `fmuloop new` to an FMU in a loop."""

import os
import subprocess
import zipfile

import fmpy
import pytest
from fmpy.validation import validate_fmu
from support import (
    PLAIN_TARGET,
    PROGRAM,
    TARGET,
    assert_valid,
    compiles,
    execute,
    fmuloop,
    simulate,
    unoptimised,
)


@compiles
def test_a_new_crate_passes_its_test_builds_and_runs(tmp_path):
    crate = tmp_path / "My tanks"
    fmuloop("new", crate)
    # Beside the dependencies that are already built, to save minutes.
    tested = execute(
        "cargo", "test", "--target-dir", TARGET, "--config=profile.dev.debug=0", cwd=crate
    )
    assert "1 passed" in tested
    options = {
        "cwd": unoptimised(crate),
        "env": os.environ | {"CARGO_TARGET_DIR": str(PLAIN_TARGET)},
    }
    fmuloop("build", "-o", "fmus", **options)
    assert validate_fmu(str(crate / "fmus/Tank.fmu")) == []
    end = simulate(crate / "loop.toml")[-1]
    assert end["tank.level"] == pytest.approx(2, abs=1e-6)
    assert end["pid.y"] == pytest.approx(0.01 * (2 * 9.81 * 2) ** 0.5, rel=1e-5)

    with zipfile.ZipFile(crate / "fmus/Tank.fmu") as archive:
        assert b"\nnalgebra " in archive.read("documentation/licenses/license.txt")
    fmuloop("build", "--fmi=3", "-o", "fmus3", **options)
    assert_valid(crate / "fmus3/Tank.fmu", 3)
    two, three = (
        fmpy.simulate_fmu(crate / it / "Tank.fmu", start_values={"inflow": 0.05})
        for it in ("fmus", "fmus3")
    )
    assert two["level"][-1] == three["level"][-1] != two["level"][0]

    source = crate / "src/lib.rs"
    source.write_text(source.read_text().replace('unit = "m"', 'unit = "metre"'))
    for command, message in ((["build", "-o", "fmus"], "unknown unit"), (["new", "."], "exists")):
        refused = subprocess.run([PROGRAM, *command], capture_output=True, text=True, **options)
        assert refused.returncode == 2 and message in refused.stderr
