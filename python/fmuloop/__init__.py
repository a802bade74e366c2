"""Plants and controllers as FMUs, and a master that wires any FMUs into closed loops.

    system = fmuloop.System.open("house-heating-pi")
    system.set("pid.gain", 300)
    results = system.run(stop="12 h")
    results["time"], results["house.room_temperature"]

A value is a number in the variable's own unit, or text with a unit, such as `"20 degC"`.
"""

import os
import sys
from importlib import import_module

from . import _core

# The command and its workers start here too, so the rest is imported only when it is used.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._answers import Answer, LinearModel, SweepAnswer, SystemAnswer
    from ._messages import Error, FmuloopWarning, InputError, SimulationError
    from ._results import Results
    from ._simulation import Simulation, Snapshot
    from ._system import System
    from ._tables import Table
    from ._tools import compare, export, fit, identify, linearize, margins, sweep, trim, tune

__all__ = [
    "Answer",
    "Error",
    "FmuloopWarning",
    "InputError",
    "LinearModel",
    "Results",
    "Simulation",
    "SimulationError",
    "Snapshot",
    "SweepAnswer",
    "System",
    "SystemAnswer",
    "Table",
    "compare",
    "export",
    "fit",
    "identify",
    "linearize",
    "margins",
    "sweep",
    "trim",
    "tune",
]
__version__ = _core.VERSION

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in __all__:
            for part in "messages", "tables", "results", "system", "simulation", "answers", "tools":
                own = vars(import_module(f"._{part}", __name__))
                if name in own:
                    return globals().setdefault(name, own[name])
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


# By its file, so that a worker finds the package whatever the PATH and the working folder.
_core.set_worker_program(
    sys.executable, [os.path.join(os.path.dirname(os.path.abspath(__file__)), "__main__.py")]
)
