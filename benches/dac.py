"""A 300-minute case of `dac-heating` should take under 0.2 s, start-up included."""

import sys

from timing import fmuloop_seconds

TARGET = 0.2
CASES = {
    "I": ("cascade.condition=false", "scheduler.enabled=false", "selector.switch_point=0"),
    "VI": ("scheduler.enabled=false",),
    "VII": (),
}


def main() -> None:
    slowest = 0.0
    for name, settings in CASES.items():
        taken = fmuloop_seconds("run", "dac-heating", *(f"--set={each}" for each in settings))
        print(f"dac-heating, case {name}: {taken:.3f} s (target: under {TARGET} s)")
        slowest = max(slowest, taken)
    print(f"dac-cycle, 63 h: {fmuloop_seconds('run', 'dac-cycle', repeats=2):.2f} s")
    if slowest >= TARGET:
        sys.exit("a case missed the target")


if __name__ == "__main__":
    main()
