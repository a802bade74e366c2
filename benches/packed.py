"""A packed loop beside FMPy's container, both stepped from C, and a start from exported FMUs."""

import re
import subprocess
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
from fmpy import read_model_description
from fmpy.container_fmu.cli import create_container_fmu
from fmpy.container_fmu.config import Component, Configuration, Connection
from fmpy.model_description import CoSimulation, ModelDescription, ModelVariable
from masters import compile_c
from scipy import signal
from timing import ROOT, fmuloop, in_turns, workspace

# A power of two, since the container refuses a step that is not exactly a multiple of its own.
STEP, STEPS = 2.0**-7, 100_000
GAIN, INTEGRAL_TIME = 2.0, 0.5
DEMAND = np.sin(STEP * np.arange(STEPS))
TUNING = {"gain": GAIN, "integral_time": INTEGRAL_TIME}
CONTROLLERS = {"Pid": TUNING | {"sample_time": STEP}, "ContinuousPid": TUNING}
INCLUDED = f"""\
A PI controller and a lag. C sets a moving demand, steps by {STEP} s and reads the level.
Times are those of the three calls. The start loads and initialises the unpacked FMU.
An error is the largest share of the level's range, against the loop's transfer function."""


def exact(controller: str) -> np.ndarray:
    """The level after each step."""
    if controller == "ContinuousPid":
        loop = [GAIN, GAIN / INTEGRAL_TIME], [1, 1 + GAIN, GAIN / INTEGRAL_TIME]
        numerator, denominator, _ = signal.cont2discrete(loop, STEP)
        return signal.lfilter(numerator[0, 1:], denominator, DEMAND)
    # A demand is set just after a tick, and so waits for the next.
    pole = np.exp(-STEP)
    forward = (1 - pole) * GAIN * np.array([0, 1, STEP / INTEGRAL_TIME - 1])
    return signal.lfilter(forward, np.poly([1, pole]) + forward, DEMAND)


def export_parts(folder: Path, controller: str) -> list[Path]:
    settings = [f"--set={name}={value}" for name, value in CONTROLLERS[controller].items()]
    fmuloop("export", controller, *settings, "-o", folder)
    fmuloop("export", "FirstOrder", "-o", folder)
    return [folder / f"{controller}.fmu", folder / "FirstOrder.fmu"]


def pack(path: Path, controller: str, key: str, *flags: str) -> Path:
    """`key` is `model` for the built-in parts, and `fmu` for their exported files."""
    ending = ".fmu" if key == "fmu" else ""
    tuning = ", ".join(f"{name} = {value}" for name, value in CONTROLLERS[controller].items())
    path.with_suffix(".toml").write_text(
        f"experiment = {{ stop = {STEP * STEPS}, step = {STEP} }}\n"
        "ports = { demand = 'pid.setpoint', level = 'tank.y' }\n"
        f"[components.pid]\n{key} = '{controller}{ending}'\nparameters = {{ {tuning} }}\n"
        "inputs.measurement = 'tank.y'\n"
        f"[components.tank]\n{key} = 'FirstOrder{ending}'\ninputs.u = 'pid.y'\n"
    )
    fmuloop("export", path.with_suffix(".toml"), *flags, "-o", path)
    return path


def contain(path: Path, parts: list[Path], step: float) -> Path:
    pid, tank = (Component(part.stem, part, read_model_description(part)) for part in parts)

    def variable(part: Component, name: str) -> ModelVariable:
        (found,) = (each for each in part.modelDescription.modelVariables if each.name == name)
        return found

    def wire(source: Component, to: Component, name: str) -> Connection:
        # The container knows only FMI 3's names of types.
        reference = variable(source, "y").valueReference
        output = ModelVariable(type="Float64", name="y", valueReference=reference)
        return Connection(source, [output], to, [variable(to, name)])

    real = partial(ModelVariable, type="Real", variability="continuous")
    shown = {
        real(name="demand", causality="input", start="0"): [(pid, variable(pid, "setpoint"))],
        real(name="level", causality="output", initial="calculated"): [(tank, variable(tank, "y"))],
    }
    outer = ModelDescription(
        fmiVersion="2.0",
        modelName="Loop",
        instantiationToken="",
        coSimulation=CoSimulation(fixedInternalStepSize=step),
        modelVariables=[real(name="time", causality="independent"), *shown],
    )
    wires = [wire(pid, tank, "u"), wire(tank, pid, "measurement")]
    (folder := path.with_suffix("")).mkdir(exist_ok=True)
    create_container_fmu(Configuration(False, outer, [pid, tank], wires, shown), folder, path)
    return path


def stepping(path: Path) -> list[str]:
    """Unpacks the FMU, and gives the command that steps it."""
    folder, description = path.with_suffix(""), read_model_description(path, validate=False)
    with zipfile.ZipFile(path) as archive:
        archive.extractall(folder)
    references = {each.name: each.valueReference for each in description.modelVariables}
    words = [
        path.with_name("stepper"),
        folder / f"binaries/linux64/{description.coSimulation.modelIdentifier}.so",
        description.guid,
        (folder / "resources").as_uri(),
        references["demand"],
        references["level"],
        STEP,
        path.with_name("demand.bin"),
        path.with_suffix(".bin"),
    ]
    return [str(word) for word in words]


def compare_loops(folder: Path, controller: str) -> None:
    parts, stem = export_parts(folder, controller), folder / f"loop_{controller}"
    fmus = {
        "FMPy's container": contain(Path(f"{stem}_fmpy.fmu"), parts, STEP),
        "the same at 16 inner steps": contain(Path(f"{stem}_fmpy_fine.fmu"), parts, STEP / 16),
        "packed, by default": pack(Path(f"{stem}.fmu"), controller, "model"),
        "packed from the FMU files": pack(Path(f"{stem}_files.fmu"), controller, "fmu"),
        "packed under jacobi, as FMPy steps": pack(
            Path(f"{stem}_jacobi.fmu"), controller, "model", "--algorithm=jacobi"
        ),
    }
    commands = [stepping(path) for path in fmus.values()]
    rounds = [[subprocess.check_output(each).split() for each in commands] for _ in range(5)]
    best, level = np.array(rounds).astype(float).min(axis=0), exact(controller)
    print(f"{controller}: ns for a step, and times the first")
    for (label, path), (start, loop) in zip(fmus.items(), best, strict=True):
        error = abs(np.fromfile(path.with_suffix(".bin")) - level).max() / np.ptp(level)
        print(
            f"  {1e9 * loop / STEPS:7.0f} {loop / best[0, 1]:6.2f}  {label},"
            f" error {error:.1e}, start {1e3 * start:.1f} ms",
            flush=True,
        )


def compare_starts(folder: Path) -> None:
    text = (ROOT / "models/systems/dac-heating.toml").read_text()
    model = re.compile(r'^model = "(\w+)"', re.MULTILINE)
    models = sorted(set(model.findall(text)))
    fmuloop("export", *models, "-o", folder / "dac")
    (path := folder / "dac/dac-heating.toml").write_text(model.sub(r'fmu = "\1.fmu"', text))
    targets = "dac-heating", path
    if len({fmuloop("run", target, "--stop=10 min", "-o", "-") for target in targets}) > 1:
        raise ValueError("the exported FMUs give other results")
    runs = (partial(fmuloop, "run", target, "--stop=0") for target in targets)
    built_in, exported = in_turns(*runs, repeats=10)
    print(
        f"dac-heating, a whole run of no steps: built in {1e3 * built_in:.1f} ms,"
        f" from its {len(models)} exported FMUs {1e3 * exported:.1f} ms"
    )


def main() -> None:
    print(INCLUDED)
    with workspace() as folder:
        compile_c("stepper.c", folder / "stepper", "-ldl")
        DEMAND.tofile(folder / "demand.bin")
        for controller in CONTROLLERS:
            compare_loops(folder, controller)
        compare_starts(folder)


if __name__ == "__main__":
    main()
