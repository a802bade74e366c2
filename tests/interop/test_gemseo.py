"""The FMUs that OpenModelica made for gemseo-fmu."""

from importlib.metadata import distribution

import fmpy
import numpy as np
import pytest
from scipy.linalg import expm
from support import settings, simulate

FOLDER = distribution("gemseo-fmu").locate_file("gemseo_fmu/problems/fmu_files/linux")

VALUES = {
    "add": {"u1": 2.0, "u2": 3.0, "add.k2": -4.0},
    "ramp": {"ramp.height": 3.0, "ramp.duration": 0.5},
    "Mass_Damper": {"f": 100.0, "damper.d": 50.0},
    "MassSpringSystem": {"k2": 2.0},
    "MassSpringSubSystem1": {"x2": 0.5},
    "MassSpringSubSystem2": {"x1": 0.25},
}


@pytest.mark.parametrize("name", VALUES)
def test_gives_fmpys_results(name):
    path, step = FOLDER / f"{name}.fmu", 2.0**-9
    ours = simulate(path, "--stop=1", f"--step={step}", *settings(VALUES[name]))
    theirs = fmpy.simulate_fmu(
        str(path),
        fmi_type="CoSimulation",
        stop_time=1,
        output_interval=step,
        start_values=VALUES[name],
    )
    assert set(ours.dtype.names) == set(theirs.dtype.names)
    for column in ours.dtype.names:
        np.testing.assert_array_equal(ours[column], theirs[column], err_msg=column)


@pytest.mark.usefixtures("activated")
def test_one_for_windows_is_built_from_its_sources():
    flags = ["--stop=1", "--step=0.002", *settings(VALUES["Mass_Damper"])]
    built = simulate(FOLDER.parent / "win32/Mass_Damper.fmu", *flags)
    shipped = simulate(FOLDER / "Mass_Damper.fmu", *flags)
    assert np.ptp(shipped["y"]) > 0.1
    np.testing.assert_allclose(built["y"], shipped["y"], rtol=1e-12)


HALVES = f"""
[components.left]
fmu = '{FOLDER / "MassSpringSubSystem1.fmu"}'
inputs = {{ x2 = "right.x2" }}

[components.right]
fmu = '{FOLDER / "MassSpringSubSystem2.fmu"}'
inputs = {{ x1 = "left.x1" }}
"""


@pytest.mark.parametrize("algorithm", ["jacobi", "gauss-seidel"])
def test_the_halves_converge_at_first_order(tmp_path, algorithm):
    (tmp_path / "halves.toml").write_text(HALVES)
    # Two unit masses between three unit springs, with the states x1, v1, x2 and v2.
    rates = np.array([[0, 1, 0, 0], [-2, 0, 1, 0], [0, 0, 0, 1], [1, 0, -2, 0]])
    exact = np.array([expm(rates * time) @ [0, 1, 1, 0] for time in np.linspace(0, 4, 41)])
    errors = []
    for step in [0.01, 0.005, 0.0025, 0.00125]:
        times = ["--stop=4", f"--step={step}", "--record-interval=0.1"]
        halves = simulate(tmp_path / "halves.toml", *times, f"--algorithm={algorithm}")
        whole = simulate(FOLDER / "MassSpringSystem.fmu", *times)
        positions = np.column_stack([halves["left.x1"], halves["right.x2"]])
        errors.append(abs(positions - exact[:, ::2]).max())
        # These FMUs take one explicit Euler step at a time, so holding an input loses nothing.
        np.testing.assert_array_equal(positions, np.column_stack([whole["x1"], whole["x2"]]))
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 1, atol=0.05)


LOOP = f"""
[experiment]
stop = 40
step = 0.002

[components.plant]
fmu = '{FOLDER / "MassSpringSubSystem1.fmu"}'
inputs = {{ x2 = "pid.y" }}

[components.pid]
model = "Pid"
parameters = {{ gain = 8, integral_time = 1.5, derivative_time = 0.6, sample_time = 0.01 }}
inputs = {{ setpoint = 0.5, measurement = "plant.x1" }}
"""


def test_our_pid_settles_the_undamped_mass(tmp_path):
    (tmp_path / "loop.toml").write_text(LOOP)
    rows = simulate(tmp_path / "loop.toml")
    late = rows[rows["time"] > 30]
    np.testing.assert_allclose(late["plant.x1"], 0.5, atol=1e-6)
    # At rest the two springs balance: k1·x1 = k2·(x2 − x1).
    np.testing.assert_allclose(late["pid.y"], 1.0, atol=1e-5)
