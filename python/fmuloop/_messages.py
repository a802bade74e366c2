"""Exceptions, warnings and notes."""

import logging
import os
import sys
import warnings


class Error(Exception):
    """Anything that fmuloop refuses or fails at. The message names the place and the cause."""

    __module__ = "fmuloop"


class InputError(Error, ValueError):
    """A file, name or value was wrong."""

    __module__ = "fmuloop"


class SimulationError(Error, RuntimeError):
    """A run, a search or a comparison failed."""

    __module__ = "fmuloop"


class FmuloopWarning(UserWarning):
    """A reason to doubt a result."""

    __module__ = "fmuloop"


# Python shows a line's warning only once, and the second run is as doubtful as the first.
warnings.filterwarnings("always", category=FmuloopWarning, append=True)


def warn(text: str) -> None:
    """Blames the first caller outside the package."""
    package, frame, level = os.path.dirname(__file__), sys._getframe(), 1
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, FmuloopWarning, stacklevel=level)


def note(text: str) -> None:
    """For what the FMUs log on request, and for the master's remarks."""
    logging.getLogger("fmuloop").info("%s", text)
