"""The `fmuloop` command."""

import signal
import sys

from . import _core


def main() -> None:
    """Runs the command that the process was started with, and ends the process."""
    # Python's handler would leave a note that nothing looks for.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    _core.run_command(sys.argv[1:])
