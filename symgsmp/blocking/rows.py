"""What the definition of a family of conditions consists of."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from symgsmp.blocking.flows import Flows
from symgsmp.blocking.forms import NOTHING, Form
from symgsmp.blocking.states import Blocked, State, StateSpace

Index = tuple[int | Blocked, ...]


@dataclass(frozen=True, slots=True)
class Row:
    """lhs = rhs + constant, or lhs ≥ rhs + constant."""

    index: Index
    lhs: Form
    rhs: Form = NOTHING
    constant: int = 0
    is_inequality: bool = False


@dataclass(frozen=True)
class Family:
    """The one definition that the equations, the proofs and the linear program all use.

    `letters` names the parts of a row's index. A balance condition has `sets`, which gives the
    indices of the rows whose set holds a state; an identity has none.
    """

    name: str
    title: str
    origin: str
    letters: str
    rows: Callable[[Flows], Iterable[Row]]
    sets: Callable[[StateSpace, State], Iterable[Index]] | None = None
