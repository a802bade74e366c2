"""The C examples against the standard's own headers, under valgrind."""

import os
from pathlib import Path

import fmpy
import pytest
from support import ROOT, compiles, execute, fmuloop

STANDARD = Path(fmpy.__file__).parent / "c-code"
VALGRIND = ["valgrind", "--error-exitcode=1", "--leak-check=full"]


def energy_printed_by(example, folder, libraries, flags):
    program = folder / "program"
    warnings = ["-std=c99", "-Wall", "-Wextra", "-Werror"]
    standard = ["-isystem", STANDARD, "-include", "fmi2Functions.h"]
    execute("cc", *warnings, *standard, ROOT / "examples/c" / example, "-o", program, *flags)
    output = execute(*VALGRIND, program, env=os.environ | {"LD_LIBRARY_PATH": str(libraries)})
    return float(output.split("energy")[1])


@compiles
def test_driving_a_system_with_the_flags_from_pkg_config(tmp_path):
    execute(ROOT / "scripts/install-c", tmp_path, "dev")
    environment = os.environ | {"PKG_CONFIG_PATH": str(tmp_path / "lib/pkgconfig")}
    flags = execute("pkg-config", "--cflags", "--libs", "fmuloop", env=environment).split()
    # The baseline, 3 K more to lose for 12 h, and 3 K more in the floor and the air.
    expected = 10.9 + 3 * (31.65 * 12 + 525 + 21) / 1000
    energy = energy_printed_by("drive_system.c", tmp_path, tmp_path / "lib", flags)
    assert energy == pytest.approx(expected, rel=0.01)


def test_linking_two_models(tmp_path):
    fmuloop("export", "HouseHeating", "EnergyMeter", "--c", "-o", tmp_path)
    flags = ["-I", tmp_path, "-L", tmp_path, "-lfmuloop_models"]
    # A day's loss at 20 degC, and 2 K more in the floor and the air.
    expected = (31.65 * (20 - 3.65) * 24 + 2 * (525 + 21)) / 1000
    energy = energy_printed_by("own_controller.c", tmp_path, tmp_path, flags)
    assert energy == pytest.approx(expected, rel=0.01)
