"""Each of the five studies should finish within 30 s on two cores."""

import json
import subprocess
import sys
import tempfile
import time

from timing import PROGRAM, fmuloop_seconds

TARGET = 30


def main() -> None:
    listing = subprocess.run([PROGRAM, "list", "--json"], check=True, capture_output=True)
    slowest = 0.0
    print("study           processor s  elapsed s")
    for study in json.loads(listing.stdout)["studies"]:
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            spent = fmuloop_seconds("study", study["name"], "-o", folder, repeats=1)
            elapsed = time.perf_counter() - start
        print(f"{study['name']:<15} {spent:<12.1f} {elapsed:.1f}")
        # Other work lengthens the elapsed time, and a second core can only shorten the other.
        slowest = max(slowest, min(spent, elapsed))
    if slowest > TARGET:
        sys.exit(f"a study took more than {TARGET} s")


if __name__ == "__main__":
    main()
