"""The ``dea-models`` command. Help and usage errors must not wait for NumPy or pandas."""

import atexit
import gc
import io
import signal
import sys
import threading
from collections.abc import Sequence

from ._arguments import parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A Windows pipe may lack the letters of a name.
            stream.reconfigure(errors="backslashreplace")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that it, too, cleans up.
    args = parser().parse_args(arguments)
    if args.command is None:
        parser().print_help()
        return 0
    # Imports and tables make millions of lasting objects, which the collector would scan often.
    # Its last scan, at exit, would take a second.
    atexit.register(gc.freeze)
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        from ._commands import execute

        return execute(args)
    finally:
        gc.set_threshold(*thresholds)
