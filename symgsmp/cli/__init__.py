"""The `symgsmp` command: arguments in, one library call, output out."""

from __future__ import annotations

import gc
import io
import signal
import sys
import warnings

__all__ = ["main"]

_MOST_DIGITS = 200_000


def main() -> None:
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # End quietly on a closed pipe.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_: print(f"symgsmp: note: {message}", file=sys.stderr)
    sys.set_int_max_str_digits(_MOST_DIGITS)
    gc.freeze()  # What has been imported lives to the end, so the collector need not walk it.
    from symgsmp.cli.app import app

    app(prog_name="symgsmp")
