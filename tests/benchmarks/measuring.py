"""Runs a whole process under the benchmark's limits, and measures it."""

import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass

MOST_BYTES = 4 << 30


@dataclass(frozen=True)
class Measured:
    """`output` is what the process printed as JSON, or None if it did not finish."""

    seconds: float
    megabytes: float
    output: dict | None

    def __str__(self):
        if self.output is None:
            return f"unfinished at {self.seconds:.0f} s, {self.megabytes:.0f} MB"
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"

    def times(self, other):
        """How many times as long this took, as text."""
        return f"{'>' if self.output is None else ''}{self.seconds / other.seconds:.3g}×"


def measure(*arguments, seconds=300, repeats=1):
    """The run of median wall time of `python ARGUMENTS`."""
    runs = sorted((_once(arguments, seconds) for _ in range(repeats)), key=lambda run: run.seconds)
    return runs[len(runs) // 2]


def symgsmp(*arguments, repeats=1):
    return measure("-m", "symgsmp", *arguments, "--json", repeats=repeats)


def _once(arguments, seconds):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))

    with tempfile.TemporaryFile() as printed:
        started = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=printed, preexec_fn=cap)
        timer = threading.Timer(seconds, os.kill, (process.pid, signal.SIGKILL))
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        elapsed = time.perf_counter() - started
        timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        printed.seek(0)
        text = printed.read()
    output = json.loads(text[text.index(b"{") :] if b"{" in text else b"{}") if not status else None
    return Measured(elapsed, usage.ru_maxrss / 1024, output)


def table(title, heading, rows):
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(heading)} |\n|{'---|' * len(heading)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
