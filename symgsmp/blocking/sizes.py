"""Says how large a network is, and refuses one that is too large before any work is done."""

from __future__ import annotations

from decimal import Decimal

from symgsmp.errors import LimitExceeded


def counted(count: int, thing: str) -> str:
    """
    >>> counted(1, "job"), counted(33312, "state"), counted(7**80, "state")
    ('1 job', '33,312 states', '4.05e+67 states')
    """
    shown = f"{count:,}" if count < 10**15 else f"{Decimal(count):.2e}"
    return f"{shown} {thing}{'' if count == 1 else 's'}"


def require_size(count: int, thing: str, most: int, method: str, advice: str = "") -> None:
    if count > most:
        raise LimitExceeded(
            f"the network is too large: it has {counted(count, thing)}, "
            f"and the limit for {method} is {most:,}" + (f"; {advice}" if advice else "")
        )
