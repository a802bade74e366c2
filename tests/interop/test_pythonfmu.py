"""Controllers written in Python and packed by PythonFMU, with nothing preloaded."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import PROGRAM, execute

ENVIRONMENT = Path(sys.executable).parent
CONTROLLER = """
import numpy
from pythonfmu import Fmi2Causality, Fmi2Slave, Real

class Thermostat(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.room, self.heat, self.integral = 291.15, 0.0, 0.0
        self.register_variable(Real("room", causality=Fmi2Causality.input))
        self.register_variable(Real("heat", causality=Fmi2Causality.output))

    def do_step(self, time, step):
        if self.room < 0:
            raise ValueError("the sensor is broken")
        error = {setpoint} - self.room
        self.heat = float(numpy.clip(500 * error + self.integral, 0, None))
        self.integral += 500 * step / 360 * error
        return True
"""
ROOM = """
[components.thermostat{n}]
fmu = "{n}/Thermostat.fmu"
inputs = {{ room = "house{n}.room_temperature" }}

[components.house{n}]
model = "HouseHeating"
inputs = {{ radiator_heat = "thermostat{n}.heat" }}
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs two rooms, whose FMUs have modules of one name, with this environment activated."""
    folder = tmp_path_factory.mktemp("python")
    for n, setpoint in enumerate([293.15, 295.15]):
        (folder / str(n)).mkdir()
        (folder / f"{n}/thermostat.py").write_text(CONTROLLER.format(setpoint=setpoint))
        execute(ENVIRONMENT / "pythonfmu", "build", "-f", "thermostat.py", cwd=folder / str(n))
    rooms = ROOM.format(n=0) + ROOM.format(n=1)
    (folder / "rooms.toml").write_text('experiment = { stop = "6 h", step = 30 }\n' + rooms)
    variables = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    variables["PATH"] = f"{ENVIRONMENT}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": folder, "env": variables, "capture_output": True, "text": True}
    return lambda *arguments: subprocess.run([PROGRAM, *arguments], **options)


def test_each_loop_settles_at_its_own_setpoint(run):
    done = run("run", "rooms.toml", "--json")
    assert done.returncode == 0, done.stderr
    final = json.loads(done.stdout)["final"]
    assert final["house0.room_temperature"] == pytest.approx(293.15, abs=0.01)
    assert final["house1.room_temperature"] == pytest.approx(295.15, abs=0.01)
    assert "starts a Python interpreter" in done.stderr


def test_an_exception_is_shown_on_request(run):
    broken = ["run", "rooms.toml", "--set=thermostat0.room=-1"]
    assert "--log" in run(*broken).stderr
    done = run(*broken, "--log")
    assert done.returncode == 1 and "the sensor is broken" in done.stderr


def test_a_sweep_runs_every_case(run):
    cases = ["--vary=house0.volume=50,60,70", "--metric=house0.room_temperature", "--stop=600"]
    done = run("sweep", "rooms.toml", *cases, "-j1", "-o", "cases", "--json")
    assert json.loads(done.stdout)["ok"] == 3, done.stderr
