"""Times the program and its peers by processor time, which other work disturbs least."""

import os
import resource
import subprocess
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "fmuloop"


def _spent() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least that any of several runs takes, child processes included."""
    times = []
    for _ in range(repeats):
        before = _spent()
        work()
        times.append(_spent() - before)
    return min(times)


def fmuloop_seconds(*arguments: object, repeats: int = 5) -> float:
    """For a whole command, with start-up."""
    command = [str(word) for word in (PROGRAM, *arguments)]
    return seconds(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL), repeats)
