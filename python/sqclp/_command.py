"""The entry point of the `sqclp-eval` command."""

import signal
import sys

from ._native import run_command


def main() -> int:
    # Python's own handler would only note Ctrl-C, and the engine would go on.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_command(["sqclp-eval", *sys.argv[1:]])
