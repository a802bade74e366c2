"""Our FMUs in CasADi, which sets states as it does any variable."""

import ctypes

import casadi
import fmpy
import numpy as np
import pytest
from packed_support import LOOP, pack
from support import MODELS, fmuloop


def by_the_standard(folder, states):
    """The rates after `fmi2SetContinuousStates`, in FMPy."""
    fmu = fmpy.instantiate_fmu(folder, fmpy.read_model_description(folder), "ModelExchange")
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    vector = (ctypes.c_double * len(states))(*states)
    fmu.setContinuousStates(vector, len(states))
    fmu.getDerivatives(vector, len(states))
    return np.array(vector)


def test_every_model_with_states_gives_its_rates_at_other_states(fmus, tmp_path):
    tried = set()
    for model in MODELS:
        description = fmpy.read_model_description(fmus / f"{model}.fmu")
        if not description.derivatives:
            continue
        folder = str(fmpy.extract(fmus / f"{model}.fmu", tmp_path / model))
        names = [it.variable.derivative.name for it in description.derivatives]
        row = fmpy.simulate_fmu(folder, stop_time=1e-3, output=names)[0]
        start = np.array([row[name] for name in names])
        dae = casadi.DaeBuilder("model", folder)
        rates = dae.create("rates", ["x", "u"], ["ode"])
        for states in (start * 1.001 + 1e-3, start * 0.998 + 2e-3):
            theirs = rates(states, dae.start(dae.u())).full().ravel()
            np.testing.assert_allclose(
                theirs, by_the_standard(folder, states), rtol=1e-12, err_msg=model
            )
        tried.add(model)
    assert tried >= {
        "AmmoniaCycle",
        "DacCartridge",
        "GasLiftWell",
        "HouseHeating",
        "RankineEvaporator",
    }


@pytest.mark.parametrize("version", [2, 3])
def test_a_packed_loop_has_the_closed_loop_s_rate_and_pole(tmp_path, version):
    folder = fmpy.extract(pack(tmp_path, LOOP, f"--fmi={version}"), tmp_path / "unpacked")
    rates = casadi.DaeBuilder("loop", str(folder)).create(
        "rates", ["x", "u"], ["ode"], {"enable_fd": True}
    )
    assert float(rates(0.5, 2)) == pytest.approx(3 * (2 - 0.5) - 0.5)
    pole, gain = rates.jacobian()(0.5, 2, 0)
    assert (float(pole), float(gain)) == pytest.approx((-4, 3), rel=1e-6)


@pytest.mark.parametrize("version", [2, 3])
def test_setting_a_state_does_not_solve_the_initial_equations_again(tmp_path, version):
    (tmp_path / "a.mo").write_text(
        "model A input Real u; parameter Real q(fixed = false);"
        " output Real x(start = 1, fixed = true);\n"
        "initial equation der(x) = 0; equation der(x) = q - 2 * x + u; end A;"
    )
    fmuloop("export", tmp_path / "a.mo", f"--fmi={version}", "-o", tmp_path)
    dae = casadi.DaeBuilder("a", str(fmpy.extract(tmp_path / "A.fmu", tmp_path / "A")))
    rates = dae.create("rates", ["x", "u"], ["ode"])
    assert [float(rates(x, 0)) for x in (4, 1, -1)] == pytest.approx([-6, 0, 4])
