"""Fails unless FMPy ends each FMU at the values in the JSON file beside it."""

import json
import math
import sys
from pathlib import Path

import fmpy

for path in map(Path, sys.argv[1:]):
    expected = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
    rows = fmpy.simulate_fmu(path, stop_time=expected["time"], output_interval=60)
    for name, value in expected["final"].items():
        if not math.isclose(rows[name][-1], value, rel_tol=1e-6):
            sys.exit(f"{path}: `{name}` ends at {rows[name][-1]}, not {value}")
    print(f"{path}: {len(expected['final'])} values agree on {fmpy.platform}")
