"""The command line. Commands import what they need when they run, so that ``--help`` answers at once."""

import gc
import signal
import sys
from typing import NoReturn

from dpframe.batch import interrupts


def main() -> NoReturn:
    # Importing torch and numba makes a million lasting objects, which the collector would scan again and again.
    gc.set_threshold(100_000)
    signal.signal(signal.SIGINT, interrupts.leave_or_raise)
    sys.unraisablehook = interrupts.repeat_if_swallowed
    try:
        from dpframe.cli.app import run

        status = run(sys.argv[1:])
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    except KeyboardInterrupt:
        status = interrupts.EXIT_STATUS
    # Otherwise the interpreter spends half a second collecting torch's and numba's objects on its way out.
    gc.freeze()
    sys.exit(status)
