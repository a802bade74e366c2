"""The design tools, against closed forms, python-control and FMPy."""

import multiprocessing
import re
import sys
from pathlib import Path

import control
import fmpy
import fmuloop
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]
TANK = """model Tank parameter Real k = 0.5, area = 2; input Real feed(start = 1);
output Real level(start = 1, fixed = true);
equation area*der(level) = feed - k*sqrt(level); end Tank;"""


def test_trim_and_linearize_give_what_python_control_takes():
    tank = fmuloop.System().add_equations("t", TANK)
    trimmed = fmuloop.trim(tank, free="t.feed", want={"t.level": 9})
    assert trimmed["values"]["t.feed"] == pytest.approx(1.5)
    assert trimmed.system.run(stop=100)["t.level"] == pytest.approx(9)
    model = fmuloop.linearize(trimmed.system, "t.feed", "t.level")
    assert control.dcgain(control.ss(model.a, model.b, model.c, model.d)) == pytest.approx(12)
    assert model.poles == pytest.approx([-1 / 24])
    assert model.to_control().input_labels == ["t_feed"]
    assert "Bode plot" in model._repr_html_()
    static = fmuloop.linearize(fmuloop.System.open("Gain").set("gain", 3), "u", "y")
    assert control.dcgain(control.ss(static.a, static.b, static.c, static.d)) == pytest.approx(3)


def step_test():
    t = np.arange(0, 300.0)
    y = 2.5 * 4 * (1 - np.exp(-np.maximum(t - 20 - 7, 0) / 30))
    return pd.DataFrame({"valve": 4.0 * (t >= 20), "level": y}, index=pd.to_timedelta(t, "s"))


def test_identify_and_fit_find_a_measured_plant():
    found = fmuloop.identify(step_test(), "valve", "level")
    assert [found[it] for it in ("gain", "time_constant", "dead_time")] == pytest.approx(
        [2.5, 30, 7], rel=1e-3
    )
    guess = fmuloop.System.open("Fopdt").set("dead_time", 7).set("time_constant", 10)
    vary = {"gain": None, "time_constant": (1, "2 min")}
    fitted = fmuloop.fit(guess, step_test(), drive={"u": "valve"}, match={"y": "level"}, vary=vary)
    assert fitted["parameters"] == pytest.approx({"gain": 2.5, "time_constant": 30}, rel=1e-4)
    assert fmuloop.identify(fitted.system.configure(stop=300), "u", "y")["gain"] == pytest.approx(
        2.5, rel=1e-3
    )


def fit_gain(_):
    guess = fmuloop.System.open("Fopdt").set("dead_time", 7).set("time_constant", 30)
    fitted = fmuloop.fit(
        guess, step_test(), drive={"u": "valve"}, match={"y": "level"}, vary="gain"
    )
    return fitted["parameters"]["gain"]


@pytest.mark.skipif(sys.platform != "linux", reason="only there is forking safe")
def test_a_forked_process_can_use_the_tools_too():
    here = fit_gain(0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map_async(fit_gain, [0]).get(timeout=120) == [here]


def driven_fmu():
    fmuloop.export(fmuloop.System.open("Integrator"), "sum.fmu")
    system = fmuloop.System().add_fmu("sum", "sum.fmu").add_equations("t", TANK)
    return system.configure(stop=4).drive({"time": [0, 4], "sum.u": [0, 2]})


def test_workers_get_a_system_that_is_only_in_memory(monkeypatch):
    monkeypatch.setenv("PATH", "")
    system, options = driven_fmu(), {"metric": "sum.y", "output": "cases"}
    swept = fmuloop.sweep(system, {"sum.gain": [1, 2, 3]}, **options)
    assert list(swept.to_pandas()["sum.y"]) == pytest.approx([4, 8, 12])
    assert fmuloop.sweep(system, {"sum.gain": [1, 2, 3]}, **options)["ran"] == 0
    with pytest.raises(fmuloop.InputError, match="another sweep"):
        other = system.copy().drive({"time": [0, 4], "sum.u": [0, 3]})
        fmuloop.sweep(other, {"sum.gain": [1, 2, 3]}, **options)
    listed = fmuloop.sweep(system, cases=pd.DataFrame({"sum.gain": [1.234, -1]}), metric="sum.y")
    assert list(listed.to_pandas()["sum.y"]) == pytest.approx([4.936, -4])
    with pytest.warns(fmuloop.FmuloopWarning, match="at a bound"):
        assert fmuloop.tune(system, {"sum.gain": (2, 3)}, metric="sum.y")["best"] == pytest.approx(
            8
        )


def test_compare_is_true_only_within_its_tolerance():
    results = fmuloop.System.open("FirstOrder").set("u", 1).run(stop=5, step=0.1)
    exact = {"time": results["time"], "y": 1 - np.exp(-results["time"])}
    assert fmuloop.compare(exact, results, results.to_pandas(), tolerance=1e-6)
    off = fmuloop.compare(exact, exact | {"y": 1.02 * exact["y"]})
    assert not off and off["differences"]["y"] == pytest.approx(0.02)
    pytest.raises(fmuloop.SimulationError, off.check)


def test_an_export_takes_its_table_along_into_fmpy():
    assert fmuloop.export(driven_fmu(), "loop.fmu", fmi=3) == [Path("loop.fmu")]
    assert fmpy.simulate_fmu("loop.fmu")["sum.y"][-1] == pytest.approx(4)


def test_the_notebook_goes_from_data_to_a_tuned_loop():
    notebook = nbformat.read(ROOT / "examples/from-data-to-a-tuned-loop.ipynb", as_version=4)
    checks = """
assert abs(fitted["parameters"]["gain"] - 0.8) < 0.02
assert abs(fitted["parameters"]["time_constant"] - 120) < 5
assert tuned["best"] < 0.9 * tuned["before"] and margins["phase_margin"] > 45
assert abs(results["plant.y"][-1] - 5) < 0.01
assert same
"""
    notebook.cells.append(nbformat.v4.new_code_cell(checks))
    nbclient.execute(notebook)
    shown = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [it for it in shown if it.get("name") == "stderr"]
    assert sum("<iframe" in it.get("data", {}).get("text/html", "") for it in shown) >= 3


def test_the_manuals_code_runs_and_everything_has_a_docstring():
    scope = {}
    for page in "README.md", "docs/python.md":
        blocks = re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text("utf-8"))
        assert blocks
        for block in blocks:
            exec(block, scope)
    for name in fmuloop.__all__:
        item = getattr(fmuloop, name)
        members = (
            [it for key, it in vars(item).items() if key[0] != "_"]
            if isinstance(item, type)
            else []
        )
        assert all(it.__doc__ for it in [item, *members]), name
