"""Equations as text beside the same model compiled, alone and in a loop."""

import tempfile
from pathlib import Path

from timing import ROOT, fmuloop_seconds

TYPED = ROOT / "tests/fixtures/models/house.mo"
LOOP = ROOT / "models/systems/house-heating-pi.toml"


def compare(label: str, compiled: object, typed: object, *flags: str) -> None:
    fast, slow = (fmuloop_seconds("run", target, *flags) for target in (compiled, typed))
    print(f"{label}: compiled {fast:.3f} s, as text {slow:.3f} s, {slow / fast:.2f} times")


def main() -> None:
    compare("alone, 100 days", "HouseHeating", TYPED, "--stop=100 d", "--set=radiator_heat=500")
    with tempfile.TemporaryDirectory() as folder:
        typed = Path(folder) / "loop.toml"
        text = LOOP.read_text().replace('model = "HouseHeating"', f"equations = '{TYPED}'")
        typed.write_text(text)
        compare("under PI, 30 days", LOOP, typed, "--stop=30 d")


if __name__ == "__main__":
    main()
