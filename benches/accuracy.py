"""Error against time for each algorithm and peer. It draws `docs/error-against-time.png`."""

import multiprocessing
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import cvodes
import fixed_step_peers
import numpy as np
from linear import Linear, masses, stiff_pair
from matplotlib.figure import Figure
from timing import ROOT, fmuloop, seconds, workspace

PICTURE = ROOT / "docs/error-against-time.png"
# From its third run on, a curve ends with one that takes longer than this or has a smaller error.
LONGEST, FINEST = 0.7, 1e-9
TOLERANCES = [10.0**-digits for digits in range(2, 13)]
STEPS_IN_A_ROW = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000]
INCLUDED = """\
An error is the largest share of a signal's range, against the matrix exponential.
Times are processor time with set-up. fmuloop's are of the whole process, with built-in models and
the rows to a .mat file. ecos and libcosim load the same models as FMUs, and CVODES builds its SX
graph of the equations in one piece. Python's start is left out."""
STYLES = {
    "auto": ("#0072b2", "o-"),
    "gauss-seidel": ("#009e73", "o-"),
    "jacobi": ("#56b4e9", ".:"),
    "iterative": ("#e69f00", "o-"),
    "adaptive": ("#d55e00", "o-"),
    "CVODES": ("black", "s--"),
    "ecos": ("#888888", "^--"),
    "libcosim": ("#cc79a7", "v--"),
}

# Seconds and error.
Point = tuple[float, float]
Peer = Callable[[Linear, dict[str, Path], float], tuple[float, np.ndarray]]


def by_fmuloop(system: Linear, path: Path, flags: str, setting: float | None = None) -> Point:
    words = [*flags.format(setting).split(), f"--record-interval={system.interval}"]
    result = path.with_suffix(".mat")
    time = seconds(partial(fmuloop, "run", path, *words, "-o", result), 3)
    return time, system.error(system.read(result))


def by_cvodes(system: Linear, method: str, tolerance: float) -> Point:
    def solve() -> object:
        return cvodes.integrator(system, method, tolerance)()

    return seconds(solve, 3), system.error(cvodes.outputs(system, solve()))


def by_peer(peer: Peer, system: Linear, files: dict[str, Path], step: float) -> Point:
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        runs = [pool.apply(peer, (system, files, step)) for _ in range(2)]
    return min(time for time, _ in runs), system.error(runs[0][1])


def curve(name: str, measure: Callable[[float], Point], settings: list[float]) -> Iterator[Point]:
    for index, setting in enumerate(settings):
        time, error = measure(setting)
        print(f"  {name} at {setting:g}: {1e3 * time:.1f} ms, error {error:.1e}", flush=True)
        yield time, error
        if index >= 2 and (time > LONGEST or error < FINEST):
            return


def curves(system: Linear, method: str, folder: Path) -> dict[str, list[Point]]:
    ours = partial(by_fmuloop, system, system.write(folder))
    files = fixed_step_peers.export(system, folder / system.name)
    # Longer steps make the held inputs unstable.
    steps = [system.interval / n for n in STEPS_IN_A_ROW if system.interval / n <= 0.01]
    adaptive = "--algorithm=adaptive --step=1e-5 --coupling-tolerance={}"
    plans = {
        "auto": (partial(ours, "--tolerance={}"), TOLERANCES[1:]),
        **{
            name: (partial(ours, f"--algorithm={name} --step={{}}"), steps)
            for name in ("gauss-seidel", "jacobi", "iterative")
        },
        "adaptive": (partial(ours, adaptive), TOLERANCES[:7]),
        "CVODES": (partial(by_cvodes, system, method), TOLERANCES[1:]),
        "ecos": (partial(by_peer, fixed_step_peers.ecos, system, files), steps),
        "libcosim": (partial(by_peer, fixed_step_peers.libcosim, system, files), steps),
    }
    time, error = ours("")
    print(f"  by default: {1e3 * time:.1f} ms, error {error:.1e}")
    measured = {name: list(curve(name, *plan)) for name, plan in plans.items()}
    return measured | {"default": [(time, error)]}


def draw(panels: dict[str, dict[str, list[Point]]]) -> None:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, (title, measured) in zip(
        figure.subplots(1, 2, sharey=True), panels.items(), strict=True
    ):
        for name, (colour, line) in STYLES.items():
            axes.loglog(*np.transpose(measured[name]), line, color=colour, ms=4, lw=1.3, label=name)
        star = {"color": STYLES["auto"][0], "mec": "white", "ms": 15, "label": "auto, by default"}
        axes.loglog(*measured["default"][0], "*", **star)
        axes.set(title=title, xlabel="Processor time with set-up (s)", ylim=(FINEST / 10, 3))
        axes.grid(color="#e8e8e8")
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("Largest error, as a share of the range")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(PICTURE, dpi=100)


def main() -> None:
    print(INCLUDED)
    cases = {
        "Twenty coupled masses, 30 s": (masses(20, stop=30), "Adams with Newton"),
        "A stiff pair of lags, 10 s": (stiff_pair(), "BDF"),
    }
    panels = {}
    for title, (system, method) in cases.items():
        print(f"{title}; CVODES by {method}")
        with workspace() as folder:
            (folder / "accuracy").mkdir(exist_ok=True)
            panels[title] = curves(system, method, folder / "accuracy")
    draw(panels)


if __name__ == "__main__":
    main()
