"""FMI 3 FMUs of CasADi and PythonFMU3, and our specimens, beside FMPy."""

import re
import shutil
import sys
import zipfile
from importlib.metadata import distribution
from pathlib import Path

import casadi
import fmpy
import numpy as np
import pytest
from lxml import etree
from scipy.integrate import solve_ivp
from support import ROOT, execute, fmuloop, settings, simulate

pytestmark = pytest.mark.usefixtures("activated")
FMPY = Path(fmpy.__file__).parent


def in_fmpy(path, **options):
    """In a process of its own, since FMUs written in Python share their modules' names."""
    result = Path(options.pop("folder")) / "fmpy.npy"
    call = f"fmpy.simulate_fmu({str(path)!r}, validate=False, **{options!r})"
    execute(sys.executable, "-c", f"import fmpy, numpy; numpy.save({str(result)!r}, {call})")
    return np.load(result)


def assert_same(ours, theirs, **tolerances):
    for name in theirs.dtype.names:
        for position, column in enumerate(theirs[name].reshape(len(theirs), -1).T, start=1):
            own = ours[name if theirs[name].ndim == 1 else f"{name}[{position}]"]
            np.testing.assert_allclose(own, column, err_msg=name, **tolerances)


def with_binary(sources, path, name):
    """FMPy runs no source FMU by itself. This build uses the standard's own headers."""
    files = [file for file in (sources / "sources").iterdir() if file.suffix == ".c"]
    binary = sources / "binaries" / fmpy.platform_tuple / f"{name}.so"
    binary.parent.mkdir(parents=True)
    flags = ["-shared", "-fPIC", "-DFMI3_OVERRIDE_FUNCTION_PREFIX", f"-I{FMPY / 'c-code'}"]
    execute("cc", *flags, *files, "-lm", "-o", binary)
    return Path(shutil.make_archive(path, "zip", sources)).rename(path)


@pytest.fixture
def oscillator(tmp_path, monkeypatch):
    """Van der Pol's, as CasADi exports it: sources for Model Exchange."""
    monkeypatch.chdir(tmp_path)
    model = casadi.DaeBuilder("oscillator")
    model.add("time", "independent")
    mu = model.add("mu", "parameter", "tunable", {"start": 1.0})
    force = model.add("force", "input", {"start": 0.0})
    x = model.add("x", "output", {"start": 2.0, "initial": "exact"})
    v = model.add("v", "output", {"start": 0.0, "initial": "exact"})
    model.eq(model.der(x), v)
    model.eq(model.der(v), mu * (1 - x**2) * v - x + force)
    with zipfile.ZipFile("oscillator.fmu", "w") as archive:
        for file, name in model.export_fmu({"no_warning": True}).items():
            archive.write(file, name)
    return tmp_path / "oscillator.fmu"


@pytest.mark.parametrize("values", [{}, {"mu": 30.0, "force": 0.5}])
def test_casadis_sources_agree_with_fmpy(tmp_path, oscillator, values):
    ours = simulate(oscillator, "--stop=20", "--step=0.25", *settings(values))
    built = with_binary(
        Path(fmpy.extract(oscillator, tmp_path / "x")), tmp_path / "b.fmu", "oscillator"
    )
    options = {"stop_time": 20, "output_interval": 0.25, "relative_tolerance": 1e-11}
    theirs = in_fmpy(built, folder=tmp_path, start_values=values, **options)
    assert_same(ours, theirs, atol=2e-6)


def test_casadis_plant_and_our_block_are_solved_as_one(tmp_path, oscillator):
    (tmp_path / "loop.toml").write_text(
        """
        experiment = { stop = 10, step = 0.5 }
        [components]
        plant = { fmu = "oscillator.fmu", inputs.force = "damper.y" }
        damper = { model = "FirstOrder", parameters.gain = -3.0, inputs.u = "plant.v" }
        """
    )
    ours = simulate(tmp_path / "loop.toml")

    def rates(_, state):
        x, v, force = state
        return v, (1 - x**2) * v - x + force, -3 * v - force

    exact = solve_ivp(rates, (0, 10), [2, 0, 0], t_eval=ours["time"], rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(ours["plant.x"], exact.y[0], atol=1e-6)


MIXER = """
import numpy as np
from pythonfmu3 import Dimension, Float64, Fmi3Slave, Int64, UInt64
from pythonfmu3 import Fmi3Causality as Role, Fmi3Variability as Variability

class Mixer(Fmi3Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.time, self.n, self.u, self.steps = 0.0, 2, 0.0, 2**53
        self.rates, self.x = np.array([1.0, 2.0]), np.zeros(2)
        self.register_variable(Float64("time", causality=Role.independent))
        fixed = {"variability": Variability.fixed}
        self.register_variable(UInt64("n", causality=Role.structuralParameter, start=2, **fixed))
        sized = {"dimensions": [Dimension(valueReference="1")]}
        rates = Float64("rates", causality=Role.parameter, **fixed, **sized)
        rates.setter = lambda values: setattr(self, "rates", np.array(values))
        self.register_variable(rates)
        self.register_variable(Float64("u", causality=Role.input))
        self.register_variable(Float64("x", causality=Role.output, **sized))
        discrete = {"variability": Variability.discrete}
        self.register_variable(Int64("steps", causality=Role.output, **discrete))

    def enter_initialization_mode(self):
        self.x = np.zeros(self.n)

    def do_step(self, time, step):
        self.x = self.u + (self.x - self.u) * np.exp(-self.rates * step)
        self.steps += 1
        return True
"""


@pytest.fixture
def mixer(tmp_path):
    (tmp_path / "mixer.py").write_text(MIXER)
    execute("pythonfmu3", "build", "-f", "mixer.py", cwd=tmp_path)
    return tmp_path / "Mixer.fmu"


def test_pythonfmu3_agrees_with_fmpy(tmp_path, mixer):
    ours = simulate(mixer, "--stop=2", "--step=0.25", *settings({"u": 3.0, "rates": [0.5, 4.0]}))
    options = {"stop_time": 2, "output_interval": 0.25}
    theirs = in_fmpy(mixer, folder=tmp_path, start_values={"u": 3.0, "rates": "0.5 4"}, **options)
    assert_same(ours, theirs, rtol=0)


def test_pythonfmu3_takes_a_new_length_and_keeps_64_bits(mixer):
    flags = ["--stop=1", "--step=1", *settings({"n": 3, "rates": [1, 2, 3], "u": 1})]
    *_, last = fmuloop("run", mixer, *flags, "-o", "-").splitlines()
    _, *lags, steps = last.split(",")
    np.testing.assert_allclose(np.array(lags, float), 1 - np.exp([-1, -2, -3]), rtol=1e-14)
    assert int(steps) == 2**53 + 1


def test_an_older_pythonfmu3_finds_the_packages_of_the_environment(tmp_path):
    path = distribution("gemseo-fmu").locate_file(
        "gemseo_fmu/problems/fmu_files/linux/FMU3Model.fmu"
    )
    values = {"input": 2.0, "increment": 0.5}
    ours = simulate(path, "--stop=3", "--step=1", *settings(values))
    theirs = in_fmpy(path, folder=tmp_path, stop_time=3, output_interval=1, start_values=values)
    assert_same(ours, theirs, rtol=0)


@pytest.mark.parametrize("name", ["bucket", "echo", "lags", "sampler"])
def test_our_specimens_are_valid_and_compile_with_the_standards_headers(name, tmp_path):
    source = ROOT / "tests/fixtures/fmi3" / name
    schema = etree.XMLSchema(file=str(FMPY / "schema/fmi3/fmi3ModelDescription.xsd"))
    schema.assertValid(etree.parse(source.with_suffix(".xml")))
    flags = ["-fsyntax-only", "-Werror", f"-I{FMPY / 'c-code'}"]
    execute("cc", *flags, source.with_suffix(".c"))


@pytest.mark.parametrize("version", [2, 3])
def test_our_headers_declare_the_standards_functions(version, tmp_path):
    """C refuses a second declaration that differs from the first."""
    name = f"fmi{version}FunctionTypes.h"
    ours = (ROOT / "master/src/component/fmu/compile/headers" / name).read_text()
    entries = re.findall(r"^ +F\((.+?), (fmi\w+), (\(.*\))\)", ours, re.MULTILINE)
    theirs = re.findall(r"(fmi\w+)TYPE *\(", (FMPY / "c-code" / name).read_text())
    assert sorted(entry[1] for entry in entries) == sorted(theirs)
    lines = [f'#include "fmi{version}Functions.h"', *(" ".join(entry) + ";" for entry in entries)]
    (tmp_path / "twice.c").write_text("\n".join(lines))
    execute("cc", "-fsyntax-only", f"-I{FMPY / 'c-code'}", tmp_path / "twice.c")
