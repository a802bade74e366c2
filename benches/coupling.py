"""Error against cost for each algorithm, on two stiffly coupled lags with a closed form."""

import re
import subprocess
from functools import partial

import numpy as np
from timing import PROGRAM, ROOT, fmuloop, in_turns

RUN = ("run", ROOT / "tests/fixtures/stiff-pair.toml", "--record=slow.y")
STEPS = [f"--step={step}" for step in (0.01, 0.001, 0.0001)]
TOLERANCES = [f"--step=1e-5 --coupling-tolerance={tolerance}" for tolerance in (0.01, 0.001, 1e-4)]
CASES = {
    "jacobi": STEPS,
    "gauss-seidel": STEPS,
    "jacobi --extrapolate": STEPS,
    "iterative": STEPS,
    "adaptive --extrapolate=false": TOLERANCES,
    "adaptive": TOLERANCES,
}
SLOW, FAST = np.roots([1, 101, 2100])

for algorithm, settings in CASES.items():
    for setting in settings:
        words = [*RUN, *f"--algorithm={algorithm} {setting}".split()]
        done = subprocess.run(
            [PROGRAM, *words, "-o", "-"], capture_output=True, text=True, check=True
        )
        t, y = np.loadtxt(done.stdout.splitlines()[1:], delimiter=",").T
        error = np.abs(
            y - 1 - (FAST * np.exp(SLOW * t) - SLOW * np.exp(FAST * t)) / (SLOW - FAST)
        ).max()
        steps, run = re.findall(r": (.*) in ", done.stderr)[0], partial(fmuloop, *words)
        whole, start_up = in_turns(run, partial(run, "--stop=0"), repeats=20)
        cost = whole - start_up
        print(f"{algorithm} {setting}: {steps}, {1e3 * cost:.1f} ms, error {error:.1e}")
