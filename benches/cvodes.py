"""A linear system in one piece under CasADi's CVODES."""

from collections.abc import Callable

import casadi
import numpy as np
from linear import Linear

# BDF is CasADi's default, and Adams' method is for what is not stiff. Newton's method gets the
# exact Jacobian and a sparse solver, of which `qr` is as fast here as `csparse`.
ADAMS = {"linear_multistep_method": "adams"}
METHODS = {
    "BDF": {"linear_multistep_method": "bdf", "linear_solver": "qr"},
    "Adams with Newton": ADAMS | {"linear_solver": "qr"},
    "Adams with no Jacobian": ADAMS | {"nonlinear_solver_iteration": "functional"},
}


def integrator(system: Linear, method: str, tolerance: float) -> Callable[[], casadi.DM]:
    """Builds the graph and the solver. The call then only integrates."""
    states = casadi.SX.sym("x", len(system.start))
    equations = {"x": states, "ode": casadi.DM(system.rates) @ states}
    options = {"reltol": tolerance, "abstol": tolerance, "max_num_steps": 10**7}
    solve = casadi.integrator(
        "solve", "cvodes", equations, 0, system.times, options | METHODS[method]
    )
    start = casadi.DM(system.start)
    return lambda: solve(x0=start)["xf"]


def outputs(system: Linear, states: casadi.DM) -> np.ndarray:
    return states.full().T[:, list(system.outputs.values())]
