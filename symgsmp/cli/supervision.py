"""Runs a command under limits of time and memory, with progress, and turns errors into statuses.

FLINT cannot be interrupted, and aborts the process when memory runs out. So the command runs in a
child process, and the parent keeps the clock, listens for Ctrl-C and says what went wrong.
"""

from __future__ import annotations

import contextlib
import functools
import gc
import inspect
import json
import os
import select
import signal
import socket
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, NoReturn

import typer

from symgsmp.cli.display import ProgressDisplay
from symgsmp.cli.output import complain, say_json
from symgsmp.errors import GSMPError, LimitExceeded
from symgsmp.progress import FINISHED, reporting_to

DEFAULT_SECONDS = 600.0
DEFAULT_MEGABYTES = 4096
INTERRUPTED = 128 + signal.SIGINT
_INTERNAL_ERROR = 70
_PR_SET_PDEATHSIG = 1
_LIMITS = {
    "timeout": (
        Annotated[
            float, typer.Option(min=0, metavar="SECONDS", help="Stop after this long; 0 for never.")
        ],
        DEFAULT_SECONDS,
    ),
    "max_memory": (
        Annotated[int, typer.Option(min=0, metavar="MB", help="Memory limit; 0 for none.")],
        DEFAULT_MEGABYTES,
    ),
}


def supervised(command: Callable[..., None]) -> Callable[..., None]:
    """Add --timeout and --max-memory. Name the --json parameter `as_json`, if there is one."""

    @functools.wraps(command)
    def run(*, timeout: float, max_memory: int, **arguments: Any) -> None:
        record = _Record(arguments.get("as_json", False))
        job = functools.partial(command, **arguments)
        if hasattr(os, "fork") and sys.stdout is sys.__stdout__:
            raise typer.Exit(_in_child(job, record, timeout, max_memory))
        with reporting_to(record):
            status = _status(job, record.stopped)
        raise typer.Exit(status)

    own = inspect.signature(command, eval_str=True).parameters.values()
    limits = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for name, (kind, default) in _LIMITS.items()
    ]
    run.__signature__ = inspect.Signature([*own, *limits])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *limits]}
    return run


class _Record:
    """Keeps what has been proved, to report it if a limit is reached."""

    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._facts: list[str] = []
        self._keys: dict[str, object] = {}
        self._task = ""

    def working(self, task: str, done: int, total: int) -> None:
        self._task = f"{task}, {done:,} of {total:,} done" if total else task

    def proved(self, fact: str, keys: Mapping[str, object]) -> None:
        self._facts += [fact] if fact else []
        self._keys.update(keys)

    def stopped(self, cause: str) -> None:
        lines = [cause, *([f"It stopped at: {self._task}."] if self._task else [])]
        complain("\n".join([*lines, *(f"Proved so far: {fact}" for fact in self._facts)]))
        if self._as_json:
            say_json({**self._keys, "limit": cause, "proved": self._facts})


class _Sender:
    """The child's end of the line to the parent."""

    def __init__(self, line: socket.socket) -> None:
        self._line = line

    def send(self, *message: object) -> None:
        self._line.sendall(json.dumps(message).encode() + b"\n")

    def working(self, task: str, done: int, total: int) -> None:
        self.send("working", task, done, total)
        if task == FINISHED:
            self._line.recv(1)  # The parent answers once it has cleared the terminal.

    def proved(self, fact: str, keys: Mapping[str, object]) -> None:
        self.send("proved", fact, keys)


def _status(job: Callable[[], None], stopped: Callable[[str], None]) -> int:
    try:
        job()
    except typer.Exit as leaving:
        return leaving.exit_code
    except LimitExceeded as error:
        stopped(str(error))
        return error.exit_status
    except GSMPError as error:
        complain(str(error))
        return error.exit_status
    return 0


def _in_child(job: Callable[[], None], record: _Record, seconds: float, megabytes: int) -> int:
    line, childs_end = socket.socketpair()
    gc.freeze()  # Spares the child from copying every page that the collector would touch.
    child = os.fork()
    if child == 0:
        line.close()
        _be_child(job, _Sender(childs_end), megabytes)
    childs_end.close()
    cause = None
    try:
        with ProgressDisplay() as display:
            for kind, *details in _messages(line, seconds):
                if kind == "stopped":
                    cause = details[0]
                elif kind != "waiting":
                    getattr(record, kind)(*details)
                display.update(*details if kind == "working" else ())
                if kind == "working" and details[0] == FINISHED:
                    line.sendall(b".")
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except (TimeoutError, KeyboardInterrupt) as reason:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        if isinstance(reason, KeyboardInterrupt):
            return INTERRUPTED
        status, cause = 0, f"the time limit of {seconds:g} s was reached (--timeout)"
    if -status in (signal.SIGABRT, signal.SIGKILL, signal.SIGSEGV):
        cause = f"memory ran out; the limit is {megabytes:,} MB (--max-memory)"
    if cause is None:
        return status if status >= 0 else 128 - status
    record.stopped(cause)
    return LimitExceeded.exit_status


def _messages(line: socket.socket, seconds: float) -> Iterator[list[Any]]:
    """What the child sends, until it ends, with a tick when it is silent."""
    started, unread = time.monotonic(), b""
    while not seconds or time.monotonic() - started < seconds:
        if not select.select([line], [], [], 0.1)[0]:
            yield ["waiting"]
        elif received := line.recv(1 << 16):
            *lines, unread = (unread + received).split(b"\n")
            yield from map(json.loads, lines)
        else:
            return
    raise TimeoutError


def _be_child(job: Callable[[], None], sender: _Sender, megabytes: int) -> NoReturn:
    status = _INTERNAL_ERROR
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        _die_with_parent()
        _limit_memory(megabytes)
        _keep_standard_output()
        with reporting_to(sender):
            status = _status(job, functools.partial(sender.send, "stopped"))
    except BaseException as error:
        if _is_out_of_memory(error):
            os.kill(os.getpid(), signal.SIGKILL)
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError, ValueError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)


def _is_out_of_memory(error: BaseException) -> bool:
    signs = ("out of memory", "failed to map segment", "Cannot allocate memory", "bad_alloc")
    return isinstance(error, MemoryError) or any(sign in str(error) for sign in signs)


def _keep_standard_output() -> None:
    """FLINT prints its last words to descriptor 1, where they would spoil the JSON."""
    private = os.dup(1)
    os.dup2(2, 1)
    sys.stdout = open(private, "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors)  # noqa: SIM115


def _die_with_parent() -> None:
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _limit_memory(megabytes: int) -> None:
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # Each BLAS thread reserves address space, and sparse solvers gain little from them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    if megabytes and (soft == resource.RLIM_INFINITY or megabytes << 20 < soft):
        with contextlib.suppress(ValueError, OverflowError):  # macOS has no such limit.
            resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20, hard))
