"""Building, running and stepping, against closed forms and the command line."""

import datetime
import io
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import fmuloop
import numpy as np
import pandas as pd
import pytest

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it looks at processes")


def lag(**values):
    return fmuloop.System().add_model("lag", "FirstOrder", **values)


def test_a_day_gives_the_bits_of_the_command(command):
    system = fmuloop.System.open("house-heating-pi")
    system.set("pid.gain", 300)
    results = system.run(stop="12 h")
    text = command("run", "house-heating-pi", "--set=pid.gain=300", "--stop=12 h", "-o", "-")
    expected = pd.read_csv(io.StringIO(text), dtype=str).map(float).set_index("time")
    pd.testing.assert_frame_equal(results.to_pandas(), expected, check_exact=True)
    assert results["time"][-1] == 43200
    assert results.to_pandas().attrs["units"]["house.room_temperature"] == "K"
    assert system.run()["time"][-1] == 86400, "a run's settings are for that run"
    assert "house.room_temperature" in results._repr_html_()


@pytest.mark.parametrize(
    "two_minutes",
    [
        120,
        np.float32(120),
        np.array(120),
        "2 min",
        datetime.timedelta(minutes=2),
        pd.Timedelta("2min"),
        np.timedelta64(2, "m"),
        np.array(120_000_000_000, dtype="m8[ns]"),
    ],
)
def test_values_come_in_any_usual_form(two_minutes):
    results = lag(time_constant=two_minutes, u=3).run(stop=two_minutes)
    assert results["lag.y"] == pytest.approx(3 * (1 - np.exp(-results["time"] / 120)), abs=1e-7)


def test_matrices_subsystems_and_equations():
    inner = fmuloop.System().add_model(
        "plant", "StateSpace", a=np.array([[0, 1], [-1, 0]]), b=[[0], [1]], c=np.eye(1, 2)
    )
    inner.add_port("force", "plant.u[1]").add_port("position", "plant.y[1]")
    system = fmuloop.System().add_system("mass", inner, force=2)
    text = "model M input Real x; output Real y; equation der(y) = x; end M;"
    results = system.add_equations("sum", text, x="mass.position").run(stop=7)
    assert results["sum.y"] == pytest.approx(
        2 * (results["time"] - np.sin(results["time"])), abs=1e-6
    )


RAMPS = {
    "arrays": {"lag.u": np.array([0.0, 1.2]), "time": [0, 120]},
    "units": {"time [min]": [0, 2], "lag.u": [0, 1.2]},
    "column": pd.DataFrame({"time": [0, 120], "lag.u": [0, 1.2]}, index=[5, 7]),
    "floats": pd.DataFrame({"lag.u": [0, 1.2]}, index=[0.0, 120.0]),
    "durations": pd.DataFrame({"lag.u": [0, 1.2]}, index=pd.to_timedelta([0, 2], unit="min")),
    "dates": pd.DataFrame(
        {"lag.u": [0, 1.2]}, index=pd.date_range("2026-03-04", periods=2, freq="2min")
    ),
    "clock change": pd.DataFrame(
        {"lag.u": [0, 1.2]},
        index=pd.date_range("2026-03-29 01:59", periods=2, freq="2min", tz="Europe/Oslo"),
    ),
    "named index": pd.Series([0, 1.2], name="lag.u", index=pd.Index([0, 2], name="t[min]")),
    "chosen index": fmuloop.Table(
        pd.DataFrame({"lag.u": [0, 1.2]}, index=pd.Index([0, 2], name="m")),
        time="m",
        time_unit="min",
    ),
    "masked": {"time": np.ma.array([0, 120_000_000_000], dtype="m8[ns]"), "lag.u": [0, 1.2]},
    "options": fmuloop.Table(
        {"t": [0, 1, 2], "lag.u": [0, np.nan, 1.2]}, time="t", time_unit="min", gaps="bridge"
    ),
}


@pytest.mark.parametrize("kind", RAMPS)
def test_a_ramp_from_memory_gives_the_closed_form(kind):
    results = lag(time_constant=30).run(inputs=RAMPS[kind], stop=120)
    t = results["time"]
    assert results["lag.y"] == pytest.approx(0.01 * (t - 30 * (1 - np.exp(-t / 30))), abs=1e-7)


def test_units_travel_with_a_frame_and_numbers_keep_every_bit():
    values = np.random.default_rng(1).normal(size=50) * np.logspace(-12, 12, 50)
    gain = fmuloop.System.open("Gain").configure(stop=49, step=1)
    assert (gain.run(inputs={"time": range(50), "u": values})["y"] == values).all()
    assert (gain.run(inputs={"time": [0, 49], "u": [1.234, 1.234]})["y"] == 1.234).all()
    frame = pd.DataFrame({"time": [0, 60], "outdoor_temperature": [-5, -5]})
    frame.attrs["units"] = {"outdoor_temperature": "degC"}
    results = fmuloop.System.open("HouseHeating").run(inputs=frame, stop=60, record="outdoor*")
    assert results["outdoor_temperature"] == pytest.approx(268.15)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"lag.u": [1, 2]}, "no column `time`"),
        (pd.DataFrame({"lag.u": [1, 2]}), "no column `time`"),
        (pd.DataFrame({"lag.u": [1, 2]}, index=pd.Index([0.0, 2], name="minutes")), "no column"),
        ({"time": [0, None, 2], "lag.u": [1, None, 2]}, "inputs:3"),
        ({"time": [0, 1, 2], "lag.u": [1, 2]}, "`lag.u` has 2 rows, and `time` 3"),
        ({"time": [0, 2], "lag.u": [[1], [2]]}, "one value for each row"),
        ({"time": [0, 1, 2], "lag.u": [1, np.nan, 2]}, "inputs:3"),
        ({"time": [0, 1, 2], "lag.u": np.ma.masked_equal([1, 9, 2], 9)}, "inputs:3"),
        ({"time": [0, 2], "lag.uu": [1, 2]}, "inputs:1: `lag` has no variable `uu`"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(table, message):
    with pytest.raises(fmuloop.InputError, match=message):
        lag().run(inputs=table, stop=2)


def test_errors_are_located_and_change_nothing(tmp_path):
    (tmp_path / "a.toml").write_text("[components.a]\nmodel = 'Gian'")
    with pytest.raises(fmuloop.InputError, match=r"(?s)a.toml:2.*did you mean `Gain`"):
        fmuloop.System.open("a.toml")
    system = lag()
    before = repr(system)
    for change in (
        lambda: system.add_model("g", "Gain", gian=2),
        lambda: system.configure(stop=5, stpe=1),
        lambda: system.set("lag.time_constant", "3 kg"),
        lambda: system.set("lag.gain", np.nan),
    ):
        pytest.raises(fmuloop.InputError, change)
    pytest.raises(TypeError, system.set, "lag.gain", None)
    assert repr(system) == before
    with pytest.raises(fmuloop.SimulationError, match="grows without bound"):
        lag(gain=1e6, y=1, u="lag.y").run()
    with pytest.raises(KeyError, match="did you mean `lag.y`"):
        system.run()["lag.yy"]
    with pytest.raises(fmuloop.InputError, match="in no file"):
        system.drive(RAMPS["arrays"]).configure(stop=9).save("b.toml")


def test_a_file_stays_the_same_after_a_change_of_folder(tmp_path, monkeypatch):
    (tmp_path / "other").mkdir()
    (tmp_path / "u.csv").write_text("time,lag.u\n0,1\n9,1\n")
    (tmp_path / "other/u.csv").write_text("time,lag.u\n0,7\n9,7\n")
    system = lag().drive("u.csv").configure(stop=9)
    monkeypatch.chdir("other")
    system.save("saved.toml")
    assert fmuloop.System.open("saved.toml").run() == system.run()


def test_every_run_warns_at_the_callers_line():
    system = fmuloop.System.open("house-heating-pi").set("pid.setpoint", 20)
    with pytest.warns(fmuloop.FmuloopWarning, match="20 degC") as caught:
        system.run(stop=60), system.run(stop=60)
    assert [it.filename for it in caught] == [__file__] * 2


def test_stepping_by_hand_and_going_back():
    with fmuloop.Simulation(lag(u=1), stop=10, step=0.5) as simulation:
        simulation.step()
        assert simulation.time == 0.5
        saved = simulation.save()
        simulation.set("lag.u", 0)
        simulation.step_to("2 s")
        assert simulation.get("lag.y") == pytest.approx((1 - np.exp(-0.5)) * np.exp(-1.5), abs=1e-7)
        simulation.restore(saved)
        simulation.step_to(10)
        assert simulation.is_finished
        assert simulation.get("lag.y") == pytest.approx(1 - np.exp(-10), abs=1e-7)
    pytest.raises(ValueError, simulation.step)


@on_linux
def test_an_isolated_run_needs_no_path_and_no_working_folder(monkeypatch, tmp_path):
    fmuloop.export(fmuloop.System.open("FirstOrder"), "lag.fmu")
    (tmp_path / "fmuloop.py").write_text("raise SystemExit('shadowed')")
    monkeypatch.setenv("PATH", "")
    system = fmuloop.System().add_fmu("lag", "lag.fmu", u=1)
    with fmuloop.Simulation(system, isolate=True, stop=1) as simulation:
        simulation.step_to(1)
        with open(f"/proc/self/task/{threading.get_native_id()}/children") as children:
            assert len(children.read().split()) == 1
        assert simulation.get("lag.y") == pytest.approx(1 - np.exp(-1), abs=1e-7)


def endless():
    return lag(u=1).configure(stop=1e9, step=1e-3, record_interval=1e6, algorithm="jacobi")


@pytest.mark.parametrize(
    "work",
    [
        lambda: endless().run(),
        lambda: fmuloop.Simulation(endless()).step_to(1e9),
        lambda: fmuloop.tune(endless(), {"lag.gain": (1, 2)}, metric="lag.y"),
    ],
)
def test_ctrl_c_stops_only_the_work_of_the_main_thread(work):
    """The timer is a Python thread, so it fires only if the work has released the GIL."""
    paced = lag(u=1).configure(stop=1.5, real_time=1, step=0.5)
    with ThreadPoolExecutor() as pool, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the run has fallen behind")
        other = pool.submit(paced.run)
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        pytest.raises(KeyboardInterrupt, work)
        assert other.result()["time"][-1] == 1.5
    assert lag().run(stop=1)["time"][-1] == 1


def test_a_quiet_search_does_not_swallow_another_threads_warning():
    doubtful = fmuloop.System.open("house-heating-pi").set("pid.setpoint", 20)
    paced = lag(u=1).configure(stop=0.05, real_time=1)
    with ThreadPoolExecutor() as pool, pytest.warns(fmuloop.FmuloopWarning) as caught:
        search = pool.submit(fmuloop.tune, paced, {"lag.gain": (1, 2)}, metric="lag.y", runs=20)
        time.sleep(0.1)
        doubtful.run(stop=60)
        search.result()
    assert sum("20 degC" in str(it.message) for it in caught) == 1


@on_linux
def test_the_command_has_its_exit_statuses_and_ends_on_ctrl_c(command):
    assert "did you mean `Gain`" in command("run", "Gian", status=2)
    assert command("--version") == f"fmuloop {fmuloop.__version__}\n"
    words = [
        sys.executable,
        "-m",
        "fmuloop",
        "run",
        "Clock",
        "--stop=1e4",
        "--step=0.1",
        "--real-time",
        "-o-",
    ]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        assert run.stdout.readline() == "time,y\n"
        run.send_signal(signal.SIGINT)
        assert "interrupted at" in run.communicate()[1]
    assert run.returncode == 1
