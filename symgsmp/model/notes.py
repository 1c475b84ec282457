"""What a model says that has no effect. It is allowed, but often a slip of the pen."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

from symgsmp.errors import LimitExceeded
from symgsmp.model.process import Process
from symgsmp.model.states import indices

_MOST_NAMED = 5


def notes_on(process: Process) -> Iterator[str]:
    rows, idle = [], []
    for piece in process.parts if process.description.parts else [process]:
        with contextlib.suppress(LimitExceeded):
            rows += [row.place for row in piece.unused_rows()]
        if piece.is_listed:
            never_active = piece.lifetimes.everything
            for state in piece.states:
                never_active &= ~state.mask
            idle += [piece.lifetimes.names[i] for i in indices(never_active)]
    if rows:
        yield f"no state uses the {_listed('row', rows, '; ')}"
    if idle:
        yield f"no state has the {_listed('lifetime', idle)}"
    if unused := sorted(process.scope.unused):
        yield f"no value uses the {_listed('parameter', unused)}"


def _listed(noun: str, names: Sequence[str], separator: str = ", ") -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return f"{noun}{'s' * (len(names) > 1)} {separator.join(names[:_MOST_NAMED])}{more}"
