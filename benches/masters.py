"""One ring of `FirstOrder` FMUs under each master. Every instance is fed by the one before it."""

import json
import os
import subprocess
import tempfile
import time
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from fmpy import read_model_description
from fmpy.container_fmu.cli import create_container_fmu
from fmpy.container_fmu.config import Component, Configuration, Connection
from fmpy.fmi2 import FMU2Slave
from fmpy.model_description import CoSimulation, ModelDescription, ModelVariable
from timing import PROGRAM, ROOT

STEP = 1e-6


@dataclass(frozen=True)
class Ring:
    fmu: Path
    size: int
    steps: int
    csv: Path | None = None

    def starts(self) -> list[float]:
        return [1 + index / 7 for index in range(self.size)]

    def wires(self) -> list[tuple[int, int]]:
        return [((index - 1) % self.size, index) for index in range(self.size)]

    def variables(self) -> list[ModelVariable]:
        """The input and the output."""
        known = {each.name: each for each in read_model_description(self.fmu).modelVariables}
        return [known["u"], known["y"]]


@dataclass(frozen=True)
class Timing:
    """Seconds on the clock before the first step and for all steps, and the first output's end."""

    setup: float
    loop: float
    last: float


def clocked(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def compile_c(source: str, target: Path, *flags: str) -> Path:
    subprocess.run(["cc", "-O2", ROOT / "benches" / source, "-o", target, *flags], check=True)
    return target


def bare_c(ring: Ring, library: Path | None = None) -> Timing:
    """With the FMU's own binary, unless another is given."""
    folder, description = ring.fmu.parent, read_model_description(ring.fmu)
    if not (folder / "ring").exists():
        compile_c("ring.c", folder / "ring", "-ldl")
    with zipfile.ZipFile(ring.fmu) as archive:
        library = library or archive.extract(f"binaries/linux64/{ring.fmu.stem}.so", folder)
    references = [variable.valueReference for variable in ring.variables()]
    words = [folder / "ring", library, description.guid, *references, ring.size, ring.steps, STEP]
    has_state = {"SET_OUTPUT": "1"} if description.derivatives else {}
    command = [str(word) for word in (*words, ring.csv) if word is not None]
    loop, last = map(float, subprocess.check_output(command, env=os.environ | has_state).split())
    return Timing(0, loop, last)


def system_file(ring: Ring) -> Path:
    lines = ["[experiment]", f"step = {STEP}", 'algorithm = "jacobi"']
    for (source, index), start in zip(ring.wires(), ring.starts(), strict=True):
        lines += [f"[components.m{index}]", f'fmu = "{ring.fmu.name}"']
        lines += [f"parameters.y = {start}", f'inputs.u = "m{source}.y"']
    path = ring.fmu.with_name("ring.toml")
    path.write_text("\n".join(lines))
    return path


def fmuloop(ring: Ring) -> Timing:
    """Set-up is a whole run of no steps, from the start of the process to its end."""
    table = ring.csv or ring.fmu.with_name("sparse.csv")
    sparse = [] if ring.csv else ["--record=m0.y", f"--record-interval={ring.steps * STEP}"]
    command = [PROGRAM, "run", system_file(ring), "-o", table, *sparse]

    def run(steps: int) -> float:
        table.unlink(missing_ok=True)
        words = [*command, f"--stop={steps * STEP}"]
        return clocked(lambda: subprocess.run(words, check=True, stdout=subprocess.DEVNULL))

    setup, whole = min(run(0), run(0)), run(ring.steps)
    return Timing(setup, whole - setup, float(table.read_text().splitlines()[-1].split(",")[1]))


def fmuloop_with_rows(ring: Ring) -> Timing:
    """With every output in a row every five steps, for the summary and no file."""
    command = [PROGRAM, "run", system_file(ring), "--json", f"--record-interval={5 * STEP}"]
    answers = []

    def run(steps: int) -> float:
        words = [*command, f"--stop={steps * STEP}"]
        return clocked(lambda: answers.append(subprocess.check_output(words)))

    setup, whole = min(run(0), run(0)), run(ring.steps)
    return Timing(setup, whole - setup, json.loads(answers[-1])["final"]["m0.y"])


def fmpy_container(ring: Ring) -> Timing:
    began, description = time.perf_counter(), read_model_description(ring.fmu)
    u, y = ring.variables()
    parts = [Component(f"m{index}", ring.fmu, description) for index in range(ring.size)]
    real = {"type": "Real", "variability": "continuous"}
    shown = {
        ModelVariable(
            type="Real",
            name=f"y{index}",
            causality="parameter",
            variability="fixed",
            start=repr(start),
        ): [(part, y)]
        for index, (part, start) in enumerate(zip(parts, ring.starts(), strict=True))
    }
    shown[ModelVariable(name="y", causality="output", initial="calculated", **real)] = [
        (parts[0], y)
    ]
    outer = ModelDescription(
        fmiVersion="2.0",
        modelName="Ring",
        instantiationToken="",
        coSimulation=CoSimulation(fixedInternalStepSize=STEP),
        modelVariables=[ModelVariable(name="time", causality="independent", **real), *shown],
    )
    # The container knows only FMI 3's names of types.
    wired = ModelVariable(type="Float64", name="y", valueReference=y.valueReference)
    wires = [Connection(parts[source], [wired], parts[to], [u]) for source, to in ring.wires()]
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "ring")).mkdir()
        configuration = Configuration(False, outer, parts, wires, shown)
        create_container_fmu(configuration, folder, Path(scratch, "ring.fmu"))
        identifier = outer.coSimulation.modelIdentifier
        fmu = FMU2Slave(guid=outer.guid, unzipDirectory=str(folder), modelIdentifier=identifier)
        fmu.instantiate()
        fmu.setupExperiment(startTime=0)
        fmu.setReal(range(1, ring.size + 1), ring.starts())
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        setup = time.perf_counter() - began
        loop = clocked(lambda: fmu.doStep(0, ring.steps * STEP))
        return Timing(setup, loop, fmu.getReal([ring.size + 1])[0])


def ecos(ring: Ring) -> Timing:
    from ecospy import EcosLib, EcosSimulation, EcosSimulationStructure

    EcosLib.set_log_level("err")
    began, outputs = time.perf_counter(), [f"m{index}::y" for index in range(ring.size)]
    with EcosSimulationStructure() as structure:
        for index in range(ring.size):
            structure.add_model(f"m{index}", ring.fmu)
        for source, to in ring.wires():
            structure.make_real_connection(outputs[source], f"m{to}::u")
        structure.add_parameter_set("start", dict(zip(outputs, ring.starts(), strict=True)))
        simulation = EcosSimulation(step_size=STEP, structure=structure)
    with simulation:
        if ring.csv:
            simulation.add_csv_writer(str(ring.csv), identifiers=outputs)
        simulation.init(parameter_set="start")
        setup = time.perf_counter() - began
        loop = clocked(lambda: simulation.step(ring.steps))
        return Timing(setup, loop, simulation.get_real(outputs[0]))


def libcosim(ring: Ring) -> Timing:
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
    from libcosimpy.CosimObserver import CosimObserver
    from libcosimpy.CosimSlave import CosimLocalSlave

    log_output_level(CosimLogLevel.FATAL)
    began, execution = time.perf_counter(), CosimExecution.from_step_size(round(STEP * 1e9))
    u, y = (variable.valueReference for variable in ring.variables())
    slaves = [CosimLocalSlave(str(ring.fmu), f"m{index}") for index in range(ring.size)]
    for slave, start in zip(slaves, ring.starts(), strict=True):
        execution.real_initial_value(execution.add_local_slave(slave), y, start)
    for source, to in ring.wires():
        execution.connect_real_variables(source, y, to, u)
    execution.step(1)
    setup = time.perf_counter() - began
    loop = clocked(lambda: execution.step(ring.steps - 2)) * ring.steps / (ring.steps - 2)
    # This observer reads every variable at each step, so it sees only the last.
    execution.add_observer(observer := CosimObserver.create_last_value())
    execution.step(1)
    return Timing(setup, loop, observer.last_real_values(0, [y])[0])
