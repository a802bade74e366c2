"""How a sweep's time falls with its workers, and how its memory grows with its cases."""

import subprocess
import tempfile
import time
from pathlib import Path

from timing import PROGRAM

DAYS = ("house-heating-pi", "--vary=pid.gain=100..900:1000", "--metric=meter.cost")
SMALL = ("FirstOrder", "--set=u=1", "--stop=1", "--step=0.5", "--vary=gain=1..2", "--metric=y")


def peak_megabytes(process: int) -> float:
    """Of a process and its children. A child's own rusage would count Python's memory too."""
    try:
        status = Path(f"/proc/{process}/status").read_text()
        lists = Path(f"/proc/{process}/task").glob("*/children")
        children = [int(child) for path in lists for child in path.read_text().split()]
        own = int(status.split("VmHWM:")[1].split()[0]) / 1000
    except (OSError, IndexError):
        return 0.0
    return own + sum(map(peak_megabytes, children))


def sweep(*arguments: str) -> tuple[float, float]:
    """Seconds on the clock, which need idle cores, and the peak of memory."""
    with tempfile.TemporaryDirectory() as folder:
        command = [str(PROGRAM), "sweep", *arguments, "-o", folder]
        began, peak = time.perf_counter(), 0.0
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak = max(peak, peak_megabytes(process.pid))
                time.sleep(0.02)
        if process.returncode != 0:
            raise subprocess.CalledProcessError(process.returncode, command)
        return time.perf_counter() - began, peak


rounds = [[sweep(*DAYS, f"--workers={count}")[0] for count in (1, 2)] for _ in range(10)]
one, two = map(min, zip(*rounds, strict=True))
print(f"1000 days: {one:.2f} s on one core, {two:.2f} s on two, {one / two:.2f} times faster")
for cases in (10_000, 100_000):
    seconds, megabytes = sweep(*SMALL, f"--random={cases}", "--workers=2")
    print(f"{cases} small cases: {seconds:.1f} s, {megabytes:.1f} MB in all processes")
