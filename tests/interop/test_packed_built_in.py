"""Every built-in system, packed as one FMU, in FMPy."""

import json
from functools import partial

import fmpy
import numpy as np
import pytest
from support import assert_valid, fmuloop, simulate

SYSTEMS = [system["name"] for system in json.loads(fmuloop("list", "--json"))["systems"]]
# Enough of each run for its controllers to act, where the whole would take minutes in Python.
STOPS = {"ammonia": 7200, "dac": 4 * 3600, "gas": 1800, "house": 6 * 3600, "rankine": 200}
ROWS = 20


@pytest.mark.parametrize("system", SYSTEMS)
def test_validates_and_gives_the_numbers_of_a_run(system, tmp_path):
    path, stop = str(tmp_path / "loop.fmu"), STOPS[system.split("-")[0]]
    fmuloop("export", system, "-o", path)
    assert_valid(path)
    run = partial(simulate, system, "--stop", stop, "--record-interval", stop / ROWS)
    # Under Model Exchange the error is CVODE's, which at 1e-8 is up to 1e-4 of a signal's size.
    for interface, solver, bound in (("CoSimulation", None, 1e-9), ("ModelExchange", 1e-10, 1e-5)):
        ours = run(*[f"--tolerance={solver}"] if solver else [])
        theirs = fmpy.simulate_fmu(
            path,
            fmi_type=interface,
            stop_time=stop,
            output_interval=stop / ROWS,
            output=ours.dtype.names[1:],
            relative_tolerance=solver,
            record_events=interface == "ModelExchange",
        )
        # Of the rows at an event, the last is the one after it.
        rows = np.searchsorted(theirs["time"], ours["time"] * (1 + 1e-12), side="right") - 1
        for name in ours.dtype.names:
            size = np.abs(ours[name]).max()
            np.testing.assert_allclose(
                theirs[name][rows],
                ours[name],
                rtol=0,
                atol=bound * size,
                err_msg=f"{interface} {name}",
            )
