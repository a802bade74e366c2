"""A run from Python beside the same run of the command, and the cost of Python in the loop.

It uses the package that is installed, and otherwise builds it.
"""

import importlib.util
import subprocess
import sys
import tempfile

from timing import ROOT, fmuloop_seconds, seconds

if not importlib.util.find_spec("fmuloop"):
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", ROOT], check=True)

import fmuloop  # noqa: E402

RUNS = {
    "gas-lift": {},
    "dac-cycle": {},
    "rankine-scheduled": {},
    "house-heating-pi": {"stop": "200 d"},
    "FirstOrder": {"stop": 1e7, "step": 1, "record_interval": 1e4, "algorithm": "jacobi"},
    "Sine": {"stop": 2e6, "step": 1},
}


def side_by_side(target: str, settings: dict[str, float | str], folder: str) -> None:
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in settings.items()]
    works = [
        lambda: seconds(lambda: dict(fmuloop.System.open(target).run(**settings)), 1),
        lambda: fmuloop_seconds("run", target, *flags, "-o", f"{folder}/a.mat", repeats=1),
        lambda: fmuloop_seconds("run", target, *flags, repeats=1),
    ]
    # In turn, since the machine's speed drifts.
    ours, stored, bare = map(min, zip(*([it() for it in works] for _ in range(7)), strict=True))
    print(f"{target:20} {ours:6.3f} s {ours / stored:8.2f} {ours / bare:8.2f}")


print(f"{'':20} {'Python':>8} {'/ .mat':>8} {'/ no file':>8}")
with tempfile.TemporaryDirectory() as scratch:
    for name, options in RUNS.items():
        side_by_side(name, options, scratch)

loop = fmuloop.System().add_model("plant", "FirstOrder").configure(stop=1e5, step=1)
loop.add_controller("c", lambda time, y: 1 - 0.5 * y, sample_time=1, inputs="y", outputs="u")
loop.connect("plant.y", "c.y").connect("c.u", "plant.u")
print(f"a tick of a Python controller: {seconds(loop.run) * 10:.1f} µs")

simulation = fmuloop.Simulation(fmuloop.System.open("FirstOrder"), stop=1e6, step=1)
by_hand = seconds(lambda: [simulation.step() for _ in range(100_000)])
print(f"Simulation.step: {by_hand * 10:.1f} µs")
