"""The room's optimal control problem for IPOPT: 144 Radau elements with constant inputs."""

import casadi as ca
import numpy as np

HOURS = np.arange(25)
ELEMENTS = 144
LENGTH = 86400 / ELEMENTS
NODES = (1 / 3, 1.0)
RUNGE_KUTTA = np.array([[5 / 12, -1 / 12], [3 / 4, 1 / 4]])
GAS = 8.314 / 0.02897 / 62.5

NOMINAL_PRICES = np.where(HOURS % 12 < 6, 0.953, 3.013)
NOMINAL_WEATHER = 3.65 + np.cos(2 * np.pi * (HOURS - 14) / 24)


def rates(states, inputs, outdoors):
    """In degC, kg, g/kg, kW and 10 g/s."""
    floor, air, mass, co2 = ca.vertsplit(states)
    inflow, from_floor = inputs[2] / 100, 0.1801 * (floor - air)
    loss = (0.0216 + 1.005 * inflow) * (air - outdoors)
    return ca.vertcat(
        (inputs[0] - from_floor) / (3000 * 0.63),
        (inputs[1] + from_floor - loss) / (1.005 * mass),
        inflow - 1e-3 * (mass * GAS * (air + 273.15) - 101325),
        (inflow * (0.616 - co2) + 9.02e-3) / mass,
    )


def solver(prices, weather, inflow_range):
    """A function that gives the least cost, for hourly prices in USD/kWh and weather in degC."""
    start = np.array([18, 18, (101325 + 10) / (GAS * 291.15), 1.518])
    states, cost, variables, equal, below = start, 0, [], [], []
    for element in range(ELEMENTS):
        nodes, inputs, slacks = ca.SX.sym("x", 4, 2), ca.SX.sym("u", 3), ca.SX.sym("s", 4)
        variables += [ca.vec(nodes), inputs, slacks]
        outdoors = np.interp((element + np.array(NODES)) / 6, HOURS, weather)
        slopes = ca.horzcat(*(rates(nodes[:, k], inputs, outdoors[k]) for k in range(2)))
        for k in range(2):
            change = nodes[:, k] - states - LENGTH * slopes @ RUNGE_KUTTA[k]
            equal.append(change * np.array([1, 1, 1e-3, 1]))
            floor, air, _, co2 = ca.vertsplit(nodes[:, k])
            below.append(ca.vertcat(floor - 30, 18 - air, air - 25, co2 - 1.518) - slacks)
        heat, states = inputs[0] + inputs[1], nodes[:, 1]
        cost += (prices[element // 6] * heat * (1 + 0.01 * heat) + 500 * ca.sum1(slacks)) / 6

    problem = {"x": ca.vertcat(*variables), "f": cost, "g": ca.vertcat(*equal, *below)}
    # Relaxed bounds would let the slacks go below zero, and earn their penalty back.
    options = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0}
    quiet = {"print_time": False, "error_on_fail": True, "ipopt": options}
    ipopt = ca.nlpsol("ipopt", "ipopt", problem, quiet)
    least, most = (100 * bound for bound in inflow_range)
    arguments = {
        "x0": np.tile([*start, *start, 0, 0.5, 1, 0, 0, 0, 0], ELEMENTS),
        "lbx": np.tile([-np.inf] * 8 + [0, 0, least, 0, 0, 0, 0], ELEMENTS),
        "ubx": np.tile([np.inf] * 8 + [1.5, 1.5, most] + [np.inf] * 4, ELEMENTS),
        "lbg": [0] * (8 * ELEMENTS) + [-np.inf] * (8 * ELEMENTS),
        "ubg": 0,
    }
    return lambda: float(ipopt(**arguments)["f"])


def one_solve(prices, weather, inflow_range):
    """The values that make `HouseMpc` solve the same problem."""
    return {
        "price_forecast": np.c_[3600 * HOURS, prices / 3.6e6].tolist(),
        "outdoor_forecast": np.c_[3600 * HOURS, weather + 273.15].tolist(),
        "min_air_inflow": inflow_range[0],
        "max_air_inflow": inflow_range[1],
        "solve_interval": 86400,
    }
