"""A numbered equation of the paper, written out for one model."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from symgsmp.algebra import Scope, Value
from symgsmp.algebra.symbolic import Expr
from symgsmp.model import State


@dataclass(frozen=True)
class Unknown:
    """θ(h), π(h), ω(h), D(m) or K. `name` is its symbol in text and in SymPy: theta_ab, say."""

    letter: str
    state: State | None
    name: str


@dataclass(frozen=True)
class Equation:
    """`sets` says where it is taken: h and m for (4.2). `eq` is the `sympy.Eq`.

    Each side is a sum of terms, which are not added up. An unknown is an ordinary symbol in
    them, and `unknowns` tells it from a parameter.
    """

    number: str
    sets: Mapping[str, State]
    left: tuple[Value, ...]
    right: tuple[Value, ...]
    unknowns: Mapping[str, Unknown]
    scope: Scope

    @property
    def h(self) -> State | None:
        return self.sets.get("h")

    @property
    def m(self) -> State | None:
        return self.sets.get("m")

    @cached_property
    def eq(self) -> Expr:
        import sympy

        sides = (sympy.Add(*map(self.scope.to_sympy, side)) for side in (self.left, self.right))
        return sympy.Eq(*sides, evaluate=False)

    @property
    def lhs(self) -> Expr:
        return self.eq.lhs

    @property
    def rhs(self) -> Expr:
        return self.eq.rhs

    @property
    def residual(self) -> Expr:
        return self.lhs - self.rhs

    def __repr__(self) -> str:
        return f"<Equation {origin(self.number, self.sets)}>"

    def _repr_latex_(self) -> str | None:
        shown: str | None = importlib.import_module("symgsmp.export.latex").notebook(self)
        return shown


def origin(number: str, sets: Mapping[str, State]) -> str:
    where = ", ".join(f"{letter} = {state}" for letter, state in sets.items())
    return f"({number}) at {where}" if where else f"({number})"
