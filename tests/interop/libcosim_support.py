"""Runs a system file in libcosim."""

import numpy as np
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
from libcosimpy.CosimObserver import CosimObserver


def in_libcosim(path, names, steps):
    """The variables after each step."""
    log_output_level(CosimLogLevel.FATAL)
    is_ssp = path.suffix == ".ssp"
    load = CosimExecution.from_ssp_file if is_ssp else CosimExecution.from_osp_config_file
    execution = load(str(path))
    observer = CosimObserver.create_last_value()
    assert execution.add_observer(observer)
    variables = {
        f"{slave.name.decode()}.{variable.name.decode()}": (slave.index, [variable.reference])
        for slave in execution.slave_infos()
        for variable in execution.slave_variables(slave.index)
    }
    rows = []
    for _ in range(steps):
        assert execution.step(1)
        rows.append([observer.last_real_values(*variables[name])[0] for name in names])
    return np.array(rows)
