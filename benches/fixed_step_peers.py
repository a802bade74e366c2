"""A linear system under ecos and libcosim, which both step by Jacobi's method.

Each gives its processor time, with set-up, and the rows. Call each in a new process: they bring
clashing libraries and leave threads behind.
"""

import time
from pathlib import Path

import numpy as np
from fmpy import read_model_description
from linear import Linear
from timing import fmuloop


def export(system: Linear, folder: Path) -> dict[str, Path]:
    """Each part's FMU, with its parameters baked in. Equal parts share a file."""
    known: dict[tuple[str, ...], Path] = {}
    files = {}
    for name, part in system.parts.items():
        words = (part.model, *(f"--set={key}={value}" for key, value in part.parameters.items()))
        if words not in known:
            fmuloop("export", *words, "-o", folder / name)
            known[words] = folder / name / f"{part.model}.fmu"
        files[name] = known[words]
    return files


def wires(system: Linear) -> list[tuple[str, str]]:
    parts = system.parts.items()
    return [(source, f"{name}.{to}") for name, part in parts for to, source in part.inputs.items()]


def ecos(system: Linear, files: dict[str, Path], step: float) -> tuple[float, np.ndarray]:
    from ecospy import EcosLib, EcosSimulation, EcosSimulationStructure

    EcosLib.set_log_level("err")
    began, outputs = time.process_time(), [name.replace(".", "::") for name in system.outputs]
    with EcosSimulationStructure() as structure:
        for name, file in files.items():
            structure.add_model(name, file)
        for ends in wires(system):
            structure.make_real_connection(*(end.replace(".", "::") for end in ends))
        simulation = EcosSimulation(step_size=step, structure=structure)
    with simulation:
        simulation.init()
        rows = [[simulation.get_real(name) for name in outputs]]
        for _ in system.times[1:]:
            simulation.step(round(system.interval / step))
            rows.append([simulation.get_real(name) for name in outputs])
        return time.process_time() - began, np.array(rows)


def libcosim(system: Linear, files: dict[str, Path], step: float) -> tuple[float, np.ndarray]:
    from libcosimpy.CosimEnums import CosimVariableType
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
    from libcosimpy.CosimObserver import CosimObserver
    from libcosimpy.CosimSlave import CosimLocalSlave

    log_output_level(CosimLogLevel.FATAL)
    variables = {
        f"{name}.{variable.name}": (index, variable.valueReference)
        for index, (name, file) in enumerate(files.items())
        for variable in read_model_description(file, validate=False).modelVariables
    }
    outputs = [variables[name] for name in system.outputs]
    began, execution = time.process_time(), CosimExecution.from_step_size(round(step * 1e9))
    slaves = [CosimLocalSlave(str(file), name) for name, file in files.items()]
    for slave in slaves:
        execution.add_local_slave(slave)
    for source, to in wires(system):
        execution.connect_real_variables(*variables[source], *variables[to])
    # The other observer would read every variable of every FMU at each step.
    observer = CosimObserver.create_time_series(2)
    execution.add_observer(observer)
    for index, reference in outputs:
        observer.start_time_series(index, reference, CosimVariableType.REAL)
    rows, each = [system.exact[0]], round(system.interval / step)
    for row in range(1, len(system.times)):
        execution.step(each)
        rows.append(
            [observer.time_series_real_samples(*output, row * each, 1)[2][0] for output in outputs]
        )
    return time.process_time() - began, np.array(rows)
