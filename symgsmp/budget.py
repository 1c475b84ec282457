"""Time allowed to a search whose failure is an answer too, such as "undecided"."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

from symgsmp.errors import LimitExceeded

Found = TypeVar("Found")

# FLINT cannot be interrupted, so a search must not hand it anything larger than this.
MOST_TERMS_IN_A_SEARCH = 200_000

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class _Spent(Exception):
    """Not a GSMPError, so that no handler on the way takes it for a failed step."""


def attempt(seconds: float, search: Callable[[], Found]) -> Found | None:
    """What the search finds, or None if it runs out of time or of room."""
    token = _deadline.set(min(_deadline.get(), time.process_time() + seconds))
    try:
        return search() if seconds > 0 else None
    except (_Spent, LimitExceeded):
        return None
    finally:
        _deadline.reset(token)


def seconds_left() -> float:
    """Processor time, so that a busy machine changes no answer. Ends the search if it is spent."""
    deadline = _deadline.get()
    if deadline == math.inf:
        return deadline
    left = deadline - time.process_time()
    if left <= 0:
        raise _Spent
    return left


def most_terms(otherwise: int) -> int:
    return otherwise if seconds_left() == math.inf else min(otherwise, MOST_TERMS_IN_A_SEARCH)
