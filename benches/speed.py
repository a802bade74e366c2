"""The master and the FMUs beside their peers, in one run. It needs idle cores."""

import math
import multiprocessing
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import masters
from masters import STEP, Ring, Timing, clocked, compile_c
from timing import PROGRAM

SIZES = (2, 10, 100)
REPEATS = 12

Master = Callable[[Ring], Timing]


def exact_end(ring: Ring) -> float:
    """The first output after so many steps with held inputs, by the binomial theorem."""
    share, starts = -math.expm1(-STEP), ring.starts()
    weight, total = math.exp(-STEP * ring.steps), 0.0
    for hops in range(200):
        total += weight * starts[-hops % ring.size]
        weight *= (ring.steps - hops) / (hops + 1) * share / (1 - share)
    return total


def measure(*trials: tuple[Master, Ring]) -> list[tuple[float, float]]:
    """For each trial, milliseconds of set-up and nanoseconds for each FMU step, at their best."""
    # In turns, so that a slow spell of the machine hits all alike. Each in a new process, since
    # the peers bring clashing libraries and leave threads behind.
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        rounds = [[pool.apply(master, [ring]) for master, ring in trials] for _ in range(REPEATS)]
    results = []
    for (master, ring), *timings in zip(trials, *rounds, strict=True):
        end = timings[0].last
        if ring.fmu.stem == "FirstOrder" and not math.isclose(end, exact_end(ring), rel_tol=1e-5):
            raise ValueError(f"{master} ends at {end}, not at {exact_end(ring)}")
        each_step = 1e9 * min(timing.loop for timing in timings) / (ring.size * ring.steps)
        results.append((1e3 * min(timing.setup for timing in timings), each_step))
    return results


def compare(title: str, fmu: Path, work: dict[Master, int], csv: Path | None = None) -> None:
    """`work` is the number of FMU steps to give each master. The first is the yardstick."""
    print(f"{title}: ns per FMU step (times the first), and set-up")
    for size in SIZES:
        rings = [Ring(fmu, size, steps // size, csv) for steps in work.values()]
        results = measure(*zip(work, rings, strict=True))
        cells = [
            f"{master.__name__} {step:.1f} ({step / results[0][1]:.2f}) {setup:.0f} ms"
            for master, (setup, step) in zip(work, results, strict=True)
        ]
        print(f"  {size:3} instances: {'; '.join(cells)}")


def against_plain_c(folder: Path) -> None:
    for name, flags in (("Gain", []), ("FirstOrder", ["-DLAG"])):
        plain = compile_c(
            "plain_fmu.c", folder / f"plain{name}.so", "-shared", "-fPIC", "-lm", *flags
        )
        ring = Ring(folder / f"{name}.fmu", 10, 1_000_000)
        (_, ours), (_, theirs) = measure(
            (masters.bare_c, ring), (partial(masters.bare_c, library=plain), ring)
        )
        print(f"{name}, three calls: {ours:.1f} ns; plain C {theirs:.1f} ns ({ours / theirs:.2f})")


def run_seconds(*arguments: object, repeats: int = 5) -> float:
    run = partial(
        subprocess.run, [PROGRAM, "run", *arguments], check=True, stdout=subprocess.DEVNULL
    )
    return min(clocked(run) for _ in range(repeats))


def threads(folder: Path) -> None:
    for name, frequency, stop in (("Heavy", 2e4, 20), ("Light", 1, 2e5)):
        times, tables = [], []
        for switch in ("false", "true"):
            lines = [
                "[experiment]",
                f"stop = {stop}",
                "step = 0.1",
                # Under `auto`, one step from row to row would make the light ones heavy.
                'algorithm = "gauss-seidel"',
                f"record_interval = {stop / 10}",
            ]
            lines.append(f"threads = {switch}")
            for index in range(4):
                lines += [f"[components.m{index}]", 'model = "SecondOrder"']
                lines.append(
                    f"parameters = {{ natural_frequency = {frequency}, damping = 0, y = 1 }}"
                )
            (folder / "four.toml").write_text("\n".join(lines))
            times.append(run_seconds(folder / "four.toml", "-o", folder / "four.csv"))
            tables.append((folder / "four.csv").read_text())
        if tables[0] != tables[1]:
            raise ValueError("threads changed the results")
        print(f"{name} FMUs: {times[0]:.2f} s on one thread, {times[1]:.2f} s by default")


def peak_megabytes(*arguments: object) -> float:
    """Through GNU time, since a child of this process would inherit its peak."""
    command = ["/usr/bin/time", "--format=%M", PROGRAM, "run", *arguments]
    return int(subprocess.run(command, check=True, capture_output=True).stderr.split()[-1]) / 1000


def scale(fmu: Path) -> None:
    for size in (100, 1000, 10_000):
        ring = Ring(fmu, size, 20_000_000 // size)
        (setup, step), (_, limit) = measure((masters.fmuloop, ring), (masters.bare_c, ring))
        print(f"{size} instances: {step:.1f} ns (bare C {limit:.1f}), {setup:.0f} ms of set-up")
    for stop in ("10h", "100h"):
        peak = peak_megabytes("gas-lift", f"--stop={stop}", "-o", "/dev/null")
        print(f"gas-lift, {stop}, every step to CSV: {peak:.1f} MB")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        subprocess.check_output([PROGRAM, "export", "--all", "-o", folder])
        lag, ours, c = folder / "FirstOrder.fmu", masters.fmuloop, masters.bare_c
        quick = c, ours, masters.fmuloop_with_rows, masters.fmpy_container
        fast = dict.fromkeys(quick, 20_000_000)
        compare("Ring", lag, fast | {masters.ecos: 500_000, masters.libcosim: 50_000})
        compare(
            "Ring to CSV",
            lag,
            {c: 10**6, ours: 4 * 10**6, masters.ecos: 500_000},
            folder / "ring.csv",
        )
        compare("Ring of SecondOrder", folder / "SecondOrder.fmu", {c: 5 * 10**6, ours: 5 * 10**6})
        against_plain_c(folder)
        start = run_seconds("house-heating-pi", "--stop=0", repeats=20)
        print(f"house-heating-pi, a run of no steps: {1e3 * start:.1f} ms")
        threads(folder)
        scale(lag)
        largest = max(fmu.stat().st_size for fmu in folder.glob("*.fmu"))
        print(f"The largest FMU: {largest / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
