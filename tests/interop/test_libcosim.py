"""Systems under libcosim's master: wired by its calls, and from its own kind of file."""

import json
import shutil

import numpy as np
import pytest
from libcosim_support import in_libcosim
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave
from support import ROOT, fmuloop, simulate


def test_agrees_with_our_jacobi(fmus):
    log_output_level(CosimLogLevel.FATAL)
    system = json.loads(fmuloop("info", "house-heating-pi", "--json"))
    execution = CosimExecution.from_step_size(round(system["experiment"]["step"] * 1e9))
    slaves, variables = [], {}
    for component in system["components"]:
        name = component["name"]
        slaves.append(CosimLocalSlave(str(fmus / f"{component['model']}.fmu"), name))
        index = execution.add_local_slave(slaves[-1])
        for variable in execution.slave_variables(index):
            variables[f"{name}.{variable.name.decode()}"] = (index, variable.reference)
        for variable, value in component["values"].items():
            assert execution.real_initial_value(*variables[f"{name}.{variable}"], value)
    for wire in system["connections"]:
        ends = (*variables[wire["from"]], *variables[wire["to"]])
        assert execution.connect_real_variables(*ends) == 0
    observer = CosimObserver.create_last_value()
    assert execution.add_observer(observer)

    ours = simulate("house-heating-pi", "--algorithm=jacobi")
    recorded = [variables[name] for name in system["record"]]
    for row in ours[1:]:
        assert execution.step(1)
        theirs = [observer.last_real_values(index, [number])[0] for index, number in recorded]
        np.testing.assert_allclose(theirs, row.tolist()[1:], rtol=1e-9, err_msg=f"t = {row[0]}")


@pytest.mark.parametrize("step", ["0.01", "0.03", "0.045"])
def test_an_osp_system_gives_the_same_numbers(tmp_path, step):
    shutil.copytree(ROOT / "tests/fixtures/osp", tmp_path, dirs_exist_ok=True)
    fmuloop("export", "Constant", "Integrator", "-o", tmp_path)
    path = tmp_path / "OspSystemStructure.xml"
    path.write_text(path.read_text().replace('"total" source', f'"total" stepSize="{step}" source'))
    names = ["position.y", "speed.y", "total.y", "scaled.y"]
    # Rows at which every simulator ends a step.
    ours = simulate(path, "--algorithm=jacobi", "--stop=4", "--record-interval=0.12")
    theirs = in_libcosim(path, names, 300)[11::12]
    for name, column in zip(names, theirs.T, strict=True):
        np.testing.assert_allclose(ours[name][1:], column, rtol=1e-9, err_msg=name)


def test_a_packed_loop_gives_the_numbers_of_a_run(tmp_path):
    fmuloop("export", "house-heating-pi", "-o", tmp_path / "day.fmu")
    path = tmp_path / "OspSystemStructure.xml"
    path.write_text(
        '<OspSystemStructure xmlns="http://opensimulationplatform.com/MSMI/OSPSystemStructure"'
        ' version="0.1"><BaseStepSize>450</BaseStepSize>'
        "<Algorithm>fixedStep</Algorithm><Simulators>"
        '<Simulator name="day" source="day.fmu"/></Simulators></OspSystemStructure>'
    )
    # Half a day beyond the system's own stop time, of which libcosim tells it nothing.
    ours = simulate("house-heating-pi", "--record-interval=450", "--stop=36 h")
    names = ours.dtype.names[1:]
    theirs = in_libcosim(path, [f"day.{name}" for name in names], len(ours) - 1)
    for name, column in zip(names, theirs.T, strict=True):
        np.testing.assert_allclose(column, ours[name][1:], rtol=1e-9, err_msg=name)
