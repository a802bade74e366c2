"""The C examples against the standard's own headers, under valgrind."""

import os
from pathlib import Path

import fmpy
import pytest
from support import ROOT, compiles, execute, fmuloop, simulate

STANDARD = Path(fmpy.__file__).parent / "c-code"
VALGRIND = ["valgrind", "--error-exitcode=1", "--leak-check=full"]


def energy_printed_by(example, folder, libraries, flags):
    program = folder / "program"
    warnings = ["-std=c99", "-Wall", "-Wextra", "-Werror"]
    standard = ["-isystem", STANDARD, "-include", "fmi2Functions.h"]
    execute("cc", *warnings, *standard, ROOT / "examples/c" / example, "-o", program, *flags)
    output = execute(
        *VALGRIND, program, cwd=folder, env=os.environ | {"LD_LIBRARY_PATH": str(libraries)}
    )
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


def test_linking_a_packed_loop_with_a_value_set(tmp_path):
    models, warmer = tmp_path / "models", ["house-heating-pi", "--set=pid.setpoint=21 degC"]
    fmuloop("export", *warmer, "--c", "-o", models)
    flags = ["-I", models, "-L", models, "-lfmuloop_container"]
    energy = energy_printed_by("packed_loop.c", tmp_path, models, flags)
    assert energy == pytest.approx(simulate(*warmer)["meter.energy"][-1] / 3.6e6, rel=1e-7)


def test_a_linked_model_has_its_set_values_without_any_file(tmp_path):
    fmuloop(
        "export",
        "HouseHeating",
        "--set=outdoor_temperature=0 degC",
        "--set=air_inflow=0.02",
        "--c",
        "-o",
        tmp_path,
    )
    (tmp_path / "main.c").write_text("""#include <stdio.h>
        #include "HouseHeating.h"
        int main(void) {
            fmi2CallbackFunctions none = {0};
            fmi2Component house =
                fmi2Instantiate("house", fmi2CoSimulation, HouseHeating_GUID, 0, &none, 0, 0);
            fmi2ValueReference inflow = HouseHeating_air_inflow;
            double value = 0;
            return fmi2GetReal(house, &inflow, 1, &value) || printf("%g", value) < 0;
        }""")
    execute("cc", "main.c", "-L.", "-lfmuloop_models", "-Wl,-rpath,$ORIGIN", cwd=tmp_path)
    assert execute(tmp_path / "a.out") == "0.02"
