"""Writes each kind of input at any size. Each function gives the arguments that name it."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io
from timing import ROOT, fmuloop

Arguments = list[object]


def gain_with(folder: Path, additions: dict[str, str], version: int = 2) -> Path:
    """`Gain`, with each text added to its description before the tag that is its key."""
    fmuloop("export", "Gain", f"--fmi={version}", "-o", folder)
    path = folder / "large.fmu"
    with zipfile.ZipFile(folder / "Gain.fmu") as small, zipfile.ZipFile(path, "w") as large:
        for name in small.namelist():
            content = small.read(name)
            if name == "modelDescription.xml":
                for tag, text in additions.items():
                    if tag.encode() not in content:
                        raise ValueError(f"Gain's description has no {tag}")
                    content = content.replace(tag.encode(), (text + tag).encode(), 1)
            large.writestr(name, content, zipfile.ZIP_DEFLATED)
    return path


def description(folder: Path, count: int) -> Arguments:
    """The run does not touch the added variables."""
    variables = "".join(
        f'<ScalarVariable name="plant.part{index}.temperature" valueReference="{1000 + index}"'
        f' description="Temperature of part {index}"><Real unit="K" min="0"/></ScalarVariable>\n'
        for index in range(count)
    )
    return [gain_with(folder, {"</ModelVariables>": variables})]


def arrays(folder: Path, count: int) -> Arguments:
    """Parameters of 10 by 10 elements, each with its start values."""
    start = " ".join(str(element / 8) for element in range(100))
    variables = "".join(
        f'<Float64 name="part{index}.table" valueReference="{1000 + index}" causality="parameter"'
        f' variability="fixed" start="{start}"><Dimension start="10"/><Dimension start="10"/>'
        "</Float64>\n"
        for index in range(count // 100)
    )
    return [gain_with(folder, {"</ModelVariables>": variables}, version=3)]


def declared_types(folder: Path, count: int) -> Arguments:
    """An enumeration type and a real one for every four variables."""
    kinds = range(count // 4)
    types = "".join(
        f'<SimpleType name="Mode{kind}"><Enumeration><Item name="off" value="1"/>'
        '<Item name="on" value="2"/></Enumeration></SimpleType>\n'
        f'<SimpleType name="Level{kind}"><Real min="0"/></SimpleType>\n'
        for kind in kinds
    )
    uses = ['Enumeration declaredType="Mode', 'Real declaredType="Level']
    variables = "".join(
        f'<ScalarVariable name="v{index}" valueReference="{1000 + index}" variability="discrete">'
        f'<{uses[index % 2]}{index // 4}"/></ScalarVariable>\n'
        for index in range(count)
    )
    definitions = f"<TypeDefinitions>{types}</TypeDefinitions>"
    return [gain_with(folder, {"<LogCategories": definitions, "</ModelVariables>": variables})]


def no_dependencies(folder: Path, count: int) -> Arguments:
    """So many inputs, which the run does not touch, and as many aliases of the output `y`."""
    variables = "".join(
        f'<ScalarVariable name="in{index}" valueReference="{1000 + index}" causality="input">'
        '<Real start="0"/></ScalarVariable>\n'
        f'<ScalarVariable name="out{index}" valueReference="2" causality="output">'
        "<Real/></ScalarVariable>\n"
        for index in range(count)
    )
    # `Gain` has three variables of its own.
    outputs = "".join(f'<Unknown index="{5 + 2 * index}"/>' for index in range(count))
    additions = {"</ModelVariables>": variables, "</Outputs>": outputs}
    return [gain_with(folder, additions | {"</InitialUnknowns>": outputs})]


def wired_without_dependencies(folder: Path, count: int) -> Arguments:
    no_dependencies(folder, count)
    components = "[components.large]\nfmu = 'large.fmu'\n" + "".join(
        f"[components.c{index}]\nmodel = 'Gain'\ninputs.u = 'large.out{index}'\n"
        for index in range(count)
    )
    return write(folder / "wired.toml", f"[experiment]\nstop = 1\nstep = 0.1\n{components}")


def write(path: Path, text: str) -> Arguments:
    path.write_text(text)
    return [path]


def reading(table: Path, count: int, step: int = 1, column: str = "u") -> Arguments:
    """The run takes a step for each row."""
    return write(
        table.with_name("table.toml"),
        f"experiment = {{ stop = {step * (count - 1)}, step = {step} }}\n[components.a]\n"
        f"model = 'Gain'\ninputs.u = {{ table = '{table.name}', column = '{column}' }}\n",
    )


def rows(count: int) -> pd.DataFrame:
    return pd.DataFrame({"time": np.arange(count), "u": np.arange(count) % 997 / 8})


def table(folder: Path, count: int) -> Arguments:
    with (folder / "u.csv").open("w") as file:
        file.write("time,u\n")
        file.writelines(f"{row},{row % 997 / 8}\n" for row in range(count))
    return reading(folder / "u.csv", count)


def dated_table(folder: Path, count: int) -> Arguments:
    dates = pd.date_range("2026-01-01", periods=count, freq="min")
    rows(count).assign(time=dates).to_csv(folder / "u.csv", index=False)
    return reading(folder / "u.csv", count, step=60)


def parquet(folder: Path, count: int) -> Arguments:
    rows(count).to_parquet(folder / "u.parquet")
    return reading(folder / "u.parquet", count)


def workbook(folder: Path, count: int) -> Arguments:
    rows(count).to_excel(folder / "u.xlsx", index=False)
    return reading(folder / "u.xlsx", count)


def matrix(folder: Path, count: int) -> Arguments:
    scipy.io.savemat(folder / "u.mat", {"table": rows(count).to_numpy()}, format="4")
    return reading(folder / "u.mat", count, column="2")


def weather(folder: Path, count: int) -> Arguments:
    """One year, with one row an hour or several."""
    lines = (ROOT / "examples/winter/weather.epw").read_text().splitlines()
    each_hour, rest = count // 8760, lines[8].split(",", 7)[7]
    minutes = 60 // each_hour
    times = pd.date_range("1999-01-01", periods=count, freq=f"{minutes}min")
    records = (
        f"1999,{at.month},{at.day},{at.hour + 1},{at.minute + minutes},?,{at.hour / 2},{rest}"
        for at in times
    )
    period = f"DATA PERIODS,1,{each_hour},Data,Friday,1/1,12/31"
    (folder / "year.epw").write_text("\n".join([*lines[:7], period, *records]) + "\n")
    return reading(folder / "year.epw", count, 60 * minutes, "Dry Bulb Temperature")


def equations(folder: Path, count: int) -> Arguments:
    """A ring of tanks, each with a level and a flow, run for ten rows."""
    tanks = range(count // 2)
    variables = "".join(
        f"  Real level{tank}(start = {1 + tank % 7}, fixed = true);\n  Real flow{tank};\n"
        for tank in tanks
    )
    balances = "".join(
        f"  der(level{tank}) = flow{tanks[tank - 1]} - flow{tank};\n"
        f"  flow{tank} = 0.1*sqrt(level{tank});\n"
        for tank in tanks
    )
    run = "  annotation(experiment(StopTime = 1, Interval = 0.1));\n"
    return write(
        folder / "tanks.mo", f"model Tanks\n{variables}equation\n{balances}{run}end Tanks;"
    )


def system(folder: Path, count: int) -> Arguments:
    """A ring of lags, with a glob to record for each, run for ten steps."""
    record = [f"c{index}.y*" for index in range(count)]
    components = "".join(
        f"[components.c{index}]\nmodel = 'FirstOrder'\nparameters.gain = 0.5\n"
        f"inputs.u = 'c{(index + 1) % count}.y'\n"
        for index in range(count)
    )
    experiment = f"[experiment]\nstop = 1\nstep = 0.1\nrecord = {record}\n"
    return write(folder / "ring.toml", experiment + components)


def package(folder: Path, count: int) -> Arguments:
    fmuloop("export", *system(folder, count), "-o", folder / "ring.ssp")
    return [folder / "ring.ssp"]


def subsystems(folder: Path, count: int) -> Arguments:
    """A ring of copies of one file, which holds two lags."""
    (folder / "pair.toml").write_text(
        "ports = { u = 'first.u', gain = 'first.gain', y = 'second.y' }\n"
        "components.first.model = 'FirstOrder'\n"
        "components.second = { model = 'FirstOrder', inputs.u = 'first.y' }\n"
    )
    components = "".join(
        f"[components.c{index}]\nsystem = 'pair.toml'\nparameters.gain = 0.5\n"
        f"inputs.u = 'c{(index + 1) % count}.y'\n"
        for index in range(count)
    )
    return write(folder / "pairs.toml", f"[experiment]\nstop = 1\nstep = 0.1\n{components}")


def osp_system(folder: Path, count: int) -> Arguments:
    fmuloop("export", "FirstOrder", "-o", folder)
    simulators = "".join(
        f'<Simulator name="c{index}" source="FirstOrder.fmu"><InitialValues>'
        '<InitialValue variable="gain"><Real value="0.5"/></InitialValue>'
        "</InitialValues></Simulator>\n"
        for index in range(count)
    )
    wires = "".join(
        f'<VariableConnection><Variable simulator="c{(index + 1) % count}" name="y"/>'
        f'<Variable simulator="c{index}" name="u"/></VariableConnection>\n'
        for index in range(count)
    )
    return write(
        folder / "OspSystemStructure.xml",
        '<OspSystemStructure xmlns="http://opensimulationplatform.com/MSMI/OSPSystemStructure"'
        ' version="0.1"><EndTime>1</EndTime><BaseStepSize>0.1</BaseStepSize>'
        f"<Simulators>{simulators}</Simulators><Connections>{wires}</Connections>"
        "</OspSystemStructure>",
    )


def measurements(folder: Path, count: int) -> Arguments:
    """A noisy record of the reactor, a row a second, with two parameters to find."""
    model, drive, truth = ROOT / "examples/reactor.mo", folder / "drive.csv", folder / "truth.csv"
    times = np.arange(count)
    coolant = np.array([298.0, 290, 300, 285])[times // 150 % 4]
    pd.DataFrame({"time": times, "coolant": coolant}).to_csv(drive, index=False)
    values = "--set=cooling=9500", "--set=reaction_heat=4.4e4", "--record=T"
    fmuloop("run", model, "--input", drive, f"--stop={count - 1}", *values, "-o", truth)
    probe = pd.read_csv(truth)["T"] + np.random.default_rng(1).normal(0, 0.2, count)
    data = folder / "data.csv"
    pd.DataFrame({"time": times, "jacket": coolant, "probe": probe}).to_csv(data, index=False)
    roles = "--drive coolant=jacket --match T=probe --vary cooling reaction_heat".split()
    return [model, "--data", data, *roles]
