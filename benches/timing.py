"""Times the program and its peers by processor time, which other work disturbs least."""

import os
import resource
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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


def in_turns(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least for each. They take turns, so that a slow spell of the machine hits all alike."""
    rounds: list[list[float]] = []
    # Long runs even out the noise themselves.
    while len(rounds) < repeats and sum(map(sum, rounds)) < 10:
        rounds.append([seconds(work, 1) for work in works])
    return [min(times) for times in zip(*rounds, strict=True)]


def loosest(error: Callable[[float], float], goal: float, first: float) -> tuple[float, float]:
    """The first tolerance that meets the goal, in half decades down, and its error."""
    tolerance = first
    while tolerance > 1e-14:
        if (reached := error(tolerance)) <= goal:
            return tolerance, reached
        # An error far from the goal skips tolerances that cannot meet it.
        tolerance /= 10 if reached > 100 * goal else 10**0.5
    raise ValueError(f"no tolerance gives an error of {goal}")


def fmuloop(*arguments: object) -> str:
    done = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"fmuloop {arguments} failed:\n{done.stderr}")
    return done.stdout


def fmuloop_seconds(*arguments: object, repeats: int = 5) -> float:
    """For a whole command, with start-up."""
    return seconds(lambda: fmuloop(*arguments), repeats)


@contextmanager
def workspace() -> Iterator[Path]:
    """A folder for generated files. Set `BENCH_FILES` to one that stays, to profile them."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get("BENCH_FILES", scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        yield folder
