"""The command line."""

import gc
import os
import signal
import sys
import threading
from typing import NoReturn

from dpframe.batch import COLLECT_AFTER, interrupts


def main() -> NoReturn:
    gc.set_threshold(COLLECT_AFTER)
    signal.signal(signal.SIGINT, interrupts.leave_or_raise)
    try:
        from dpframe.cli.app import run

        status = run(sys.argv[1:])
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    except KeyboardInterrupt:
        status = interrupts.EXIT_STATUS
    if status == interrupts.EXIT_STATUS and sum(not thread.daemon for thread in threading.enumerate()) > 1:
        # A cancelled search is still in the compiler or in a plugin, and the interpreter would wait for it.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    # Otherwise the interpreter spends half a second collecting torch's objects on its way out.
    gc.freeze()
    sys.exit(status)
