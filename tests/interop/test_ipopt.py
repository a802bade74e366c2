"""The room's optimiser against IPOPT."""

import numpy as np
import pytest
from house_ipopt import HOURS, NOMINAL_PRICES, NOMINAL_WEATHER, one_solve, solver
from support import settings, simulate

RANDOM = np.random.default_rng(5)
DAYS = {
    "nominal": (NOMINAL_PRICES, NOMINAL_WEATHER),
    "erratic": (RANDOM.uniform(0.5, 4, 25), RANDOM.normal(0, 2, 25)),
    "negative": (1 + 1.5 * np.cos(2 * np.pi * HOURS / 24), 5 - HOURS / 3),
    "cheap and mild": (0.1 + 0.05 * np.sin(HOURS), 12 + 4 * np.sin(HOURS / 4)),
    "too cold to keep the limit": (NOMINAL_PRICES, np.full(25, -40.0)),
}


@pytest.mark.parametrize("inflow_range", [(0.01, 0.01), (0, 0.1)], ids=["fixed", "free"])
@pytest.mark.parametrize("day", DAYS)
def test_finds_the_same_least_cost(day, inflow_range):
    ours = simulate("HouseMpc", "--stop=0", *settings(one_solve(*DAYS[day], inflow_range)))
    assert ours["status"] == 1
    assert ours["planned_cost"] == pytest.approx(solver(*DAYS[day], inflow_range)(), rel=1e-3)
