"""How time and memory grow when each kind of input is ten times as large.

Arguments such as `parquet` pick among the functions of `large_files.py`.
"""

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import large_files
from timing import PROGRAM, workspace

# A small Python of its own starts the program, whose peak would otherwise begin at this one's.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000)
"""
USUAL = ("info", "check", "run")
Writer = Callable[[Path, int], large_files.Arguments]
CASES: list[tuple[str, Writer, int, tuple[str, ...]]] = [
    ("variables in an FMU", large_files.description, 200_000, USUAL),
    ("elements of arrays in FMI 3", large_files.arrays, 200_000, USUAL),
    ("variables of declared types", large_files.declared_types, 100_000, USUAL),
    ("outputs and inputs, no dependencies", large_files.no_dependencies, 2000, ("info --json",)),
    ("such outputs, wired", large_files.wired_without_dependencies, 20_000, USUAL),
    ("rows in a table", large_files.table, 10_000_000, USUAL),
    ("rows with dates", large_files.dated_table, 1_000_000, USUAL),
    ("rows in Parquet", large_files.parquet, 1_000_000, USUAL),
    ("rows in a workbook", large_files.workbook, 100_000, USUAL),
    ("rows in a .mat file", large_files.matrix, 1_000_000, USUAL),
    ("rows of EPW weather", large_files.weather, 87_600, USUAL),
    ("equations in a .mo file", large_files.equations, 10_000, USUAL),
    ("components in TOML", large_files.system, 10_000, USUAL),
    ("components in SSP", large_files.package, 10_000, USUAL),
    ("components in libcosim's file", large_files.osp_system, 10_000, USUAL),
    ("subsystems", large_files.subsystems, 5000, USUAL),
    ("rows of measurements", large_files.measurements, 20_000, ("fit",)),
]


def measure(*arguments: object) -> tuple[float, float]:
    """The least processor time of three runs, or fewer long ones, and the peak of memory in MB."""
    command = [sys.executable, "-S", "-c", MEASURE, str(PROGRAM), *map(str, arguments)]
    runs: list[tuple[float, float]] = []
    while len(runs) < 3 and sum(time for time, _ in runs) < 1:
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)
        time, peak = map(float, done.stdout.split())
        runs.append((time, peak))
    return min(runs)


def at_size(write: Writer, count: int, commands: tuple[str, ...]) -> list[tuple[float, float]]:
    with workspace() as root:
        (folder := root / "files" / f"{write.__name__}-{count}").mkdir(parents=True, exist_ok=True)
        arguments = write(folder, count)
        return [measure(*command.split(), *arguments) for command in commands]


def main() -> None:
    print("Whole processes. The ratios in brackets are of time, to a tenth of the size.")
    for what, write, largest, commands in CASES:
        if sys.argv[1:] and write.__name__ not in sys.argv:
            continue
        small, large = (at_size(write, count, commands) for count in (largest // 10, largest))
        print(f"{largest // 10:,} and {largest:,} {what}")
        for command, (time, peak), (longer, higher) in zip(commands, small, large, strict=True):
            print(
                f"  {command}: {time:.3f} and {longer:.3f} s ({longer / time:.1f}),"
                f" {peak:.0f} and {higher:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main()
