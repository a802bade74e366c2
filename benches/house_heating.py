"""One 24 h solve beside IPOPT's on the same problem, and the whole MPC day."""

import json

from house_ipopt import NOMINAL_PRICES, NOMINAL_WEATHER, one_solve, solver
from timing import fmuloop_seconds, seconds


def main() -> None:
    for name, inflow_range in (("fixed", (0.01, 0.01)), ("free", (0, 0.1))):
        problem = (NOMINAL_PRICES, NOMINAL_WEATHER, inflow_range)
        values = [f"--set={key}={json.dumps(value)}" for key, value in one_solve(*problem).items()]
        ours = fmuloop_seconds("run", "HouseMpc", "--stop=0", *values)
        theirs = seconds(solver(*problem))
        print(f"One solve, {name} air: {ours:.3f} s with start-up; IPOPT {theirs:.3f} s without")
    day = fmuloop_seconds("run", "house-heating-mpc", repeats=3)
    print(f"The MPC day: {day:.2f} s (target: under 2 s)")


if __name__ == "__main__":
    main()
