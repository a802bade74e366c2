"""How time and memory grow with the size of a description, a table and a system."""

import itertools
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

from timing import PROGRAM

# A small Python of its own starts the program, whose peak would otherwise begin at this one's.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000)
"""


def measure(*arguments: object) -> str:
    """The least processor time of three runs, and the peak of memory."""
    command = [sys.executable, "-S", "-c", MEASURE, str(PROGRAM), *map(str, arguments)]
    runs = [subprocess.check_output(command).split() for _ in range(3)]
    seconds, megabytes = min((float(time), float(memory)) for time, memory in runs)
    return f"{seconds:.2f} s, {megabytes:.0f} MB"


def export(target: object, output: Path) -> None:
    command = [str(PROGRAM), "export", str(target), "-o", str(output)]
    subprocess.run(command, check=True, capture_output=True)


def description(folder: Path, count: int) -> Path:
    """`Gain`, with variables added that the run does not touch."""
    export("Gain", folder)
    variables = "".join(
        f'<ScalarVariable name="plant.part{index}.temperature" valueReference="{1000 + index}"'
        f' description="Temperature of part {index}"><Real unit="K" min="0"/></ScalarVariable>\n'
        for index in range(count)
    )
    path, end = folder / "large.fmu", b"</ModelVariables>"
    with zipfile.ZipFile(folder / "Gain.fmu") as small, zipfile.ZipFile(path, "w") as large:
        for name in small.namelist():
            content = small.read(name)
            if name == "modelDescription.xml":
                content = content.replace(end, variables.encode() + end)
            large.writestr(name, content, zipfile.ZIP_DEFLATED)
    return path


def table(folder: Path, count: int) -> Path:
    """The run takes a step for each row."""
    with (folder / "u.csv").open("w") as file:
        file.write("time,u\n")
        file.writelines(f"{row},{row % 997 / 8}\n" for row in range(count))
    path = folder / "table.toml"
    path.write_text(
        f"experiment = {{ stop = {count - 1}, step = 1 }}\n"
        "components.a = { model = 'Gain', inputs.u.table = 'u.csv' }\n"
    )
    return path


def system(folder: Path, count: int) -> Path:
    """A ring of lags, with a glob to record for each, run for ten steps."""
    record = [f"c{index}.y*" for index in range(count)]
    components = "".join(
        f"[components.c{index}]\nmodel = 'FirstOrder'\nparameters.gain = 0.5\n"
        f"inputs.u = 'c{(index + 1) % count}.y'\n"
        for index in range(count)
    )
    path = folder / "ring.toml"
    path.write_text(f"[experiment]\nstop = 1\nstep = 0.1\nrecord = {record}\n{components}")
    return path


def package(folder: Path, count: int) -> Path:
    export(system(folder, count), folder / "ring.ssp")
    return folder / "ring.ssp"


CASES: list[tuple[str, Callable[[Path, int], Path], int]] = [
    ("variables in an FMU", description, 200_000),
    ("rows in a table", table, 10_000_000),
    ("components in TOML", system, 10_000),
    ("components in SSP", package, 10_000),
]

for (what, write, largest), share in itertools.product(CASES, (10, 1)):
    with tempfile.TemporaryDirectory() as scratch:
        target = write(Path(scratch), largest // share)
        figures = (f"{name} {measure(name, target)}" for name in ("info", "check", "run"))
        print(f"{largest // share:,} {what}: {'; '.join(figures)}", flush=True)
