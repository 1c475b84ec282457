"""Shows the progress of long work on a terminal's standard error."""

from __future__ import annotations

import sys
import time
from typing import Any

from symgsmp.progress import FINISHED

QUIET_SECONDS = 1.0


class ProgressDisplay:
    def __init__(self) -> None:
        self._started = time.monotonic()
        self._bar: Any = None
        self._state: dict[str, Any] = {"description": "Working", "completed": 0, "total": None}

    def __enter__(self) -> ProgressDisplay:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None

    def update(self, task: str | None = None, done: int = 0, total: int = 0) -> None:
        if task is not None:
            self._state = {"description": task, "completed": done, "total": total or None}
        if self._state["description"] == FINISHED:
            self.__exit__()
        elif time.monotonic() - self._started > QUIET_SECONDS and sys.stderr.isatty():
            self._bar = self._bar or _new_bar()
            shown = self._bar.tasks[0]
            shown.total = self._state["total"]
            self._bar.update(shown.id, **self._state)


def _new_bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task("", total=None)
    bar.start()
    return bar
