"""Result files in pandas and DyMat, and the tables that pandas, SciPy and spreadsheets save."""

import datetime
import json

import DyMat
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xlwt
from support import fmuloop, simulate

HEAT = [0.0, 250.5, 1000.0, 125.25]
DATES = pd.date_range("2026-01-31 22:00", periods=4, freq="h")


def test_every_result_file_opens_with_the_same_numbers_and_their_units(tmp_path):
    for name in ("day.csv", "day.parquet", "day.mat"):
        summary = json.loads(fmuloop("run", "house-heating-pi", "--json", "-o", tmp_path / name))
    text = pd.read_csv(tmp_path / "day.csv")
    frame = pd.read_parquet(tmp_path / "day.parquet")
    result = DyMat.DyMatFile(str(tmp_path / "day.mat"))
    assert list(frame) == list(text) and len(text) > 1000
    assert set(result.names()) == set(summary["final"])
    for name, last in summary["final"].items():
        assert text[name].iloc[-1] == last
        np.testing.assert_array_equal(frame[name], text[name])
        np.testing.assert_array_equal(result.data(name), text[name])
        np.testing.assert_array_equal(result.abscissa(name, valuesOnly=True), text["time"])
    assert frame.attrs["units"]["house.room_temperature"] == "K"
    assert result.description("house.room_temperature").endswith("[K]")


def test_parquet_keeps_types_over_many_row_groups(tmp_path):
    flags = ["--record=condition", "--record=y", "--set=condition=true", "--stop=6e5", "--step=1"]
    fmuloop("run", "Switch", *flags, "-o", tmp_path / "long.parquet")
    frame = pd.read_parquet(tmp_path / "long.parquet")
    assert frame["condition"].dtype == bool and frame["condition"].all()
    np.testing.assert_array_equal(frame["time"], np.arange(600_001))


def save_old_workbook(frame, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("log")
    dated = xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm")
    for row, cells in enumerate([("when", "floor_heat"), *frame.itertuples()]):
        sheet.write(row, 0, cells[0], dated)
        sheet.write(row, 1, cells[1])
    book.save(path)


SAVERS = {
    "a.csv": lambda frame, path: frame.to_csv(path),
    "index.csv": lambda frame, path: frame.reset_index().to_csv(path),
    "german.csv": lambda frame, path: frame.to_csv(
        path, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", encoding="cp1252"
    ),
    "zoned.csv": lambda frame, path: frame.tz_localize("UTC").to_csv(path),
    "a.xlsx": lambda frame, path: frame.to_excel(path),
    "corner.xlsx": lambda frame, path: frame.to_excel(path, startrow=3, startcol=2),
    "split.xlsx": lambda frame, path: frame.assign(
        Date=frame.index.date, Time=frame.index.time
    ).to_excel(path, index=False),
    "a.ods": lambda frame, path: frame.to_excel(path),
    "a.xls": save_old_workbook,
    "a.parquet": lambda frame, path: frame.to_parquet(path),
    "zoned.parquet": lambda frame, path: frame.tz_localize(datetime.UTC).to_parquet(path),
    "elapsed.csv": lambda frame, path: frame.set_axis(frame.index - frame.index[0]).to_csv(path),
    "elapsed.parquet": lambda frame, path: frame.set_axis(frame.index - frame.index[0]).to_parquet(
        path
    ),
    "nanoseconds.parquet": lambda frame, path: frame.assign(
        time=(frame.index - frame.index[0]).as_unit("ns")
    ).to_parquet(path, index=False),
}


@pytest.mark.parametrize("name", SAVERS)
def test_a_frame_drives_an_input_however_it_is_saved(name, tmp_path):
    SAVERS[name](pd.DataFrame({"floor_heat": HEAT}, index=DATES), tmp_path / name)
    flags = ["--stop=3h", "--step=1h", "--record=floor_heat"]
    rows = simulate("HouseHeating", "--input", tmp_path / name, *flags)
    np.testing.assert_array_equal(rows["floor_heat"], HEAT)


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_a_result_reads_with_its_constants_and_negated_aliases(precision, tmp_path):
    def text(lines):
        return np.array([list(line.ljust(24)) for line in lines]).T

    matrices = {
        "Aclass": np.array(["Atrajectory", "1.1        ", "           ", "binTrans   "]),
        "name": text(["time", "u[1]", "u[2]", "u[3]"]),
        "description": text(["Time [s]", "Flow [g]", "Its negative", "A constant"]),
        "dataInfo": np.array([[0, 1, 0, -1], [2, 2, 0, -1], [2, -2, 0, -1], [1, 2, 0, 0]], "i4").T,
        "data_1": np.array([[0, 7], [2, 7]], precision).T,
        "data_2": np.array([[0, 1000], [1, 2000], [2, 4000]], precision).T,
    }
    for key in ("name", "description"):
        matrices[key] = np.array(["".join(row) for row in matrices[key]])
    scipy.io.savemat(tmp_path / "a.mat", matrices, format="4")
    flags = ["--set=weights=[1, 1, 1]", "--stop=2", "--step=1", "--record=u*"]
    rows = simulate("Sum", "--input", tmp_path / "a.mat", *flags)
    assert [list(rows[f"u[{index}]"]) for index in (1, 2, 3)] == [
        [1, 2, 4],
        [-1000, -2000, -4000],
        [7, 7, 7],
    ]
