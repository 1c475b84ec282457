"""The conditions of a network as SymPy equations and inequalities."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import overload

from symgsmp.algebra import Value, number
from symgsmp.algebra.symbolic import Expr, ToSympy
from symgsmp.blocking.display import Shown
from symgsmp.blocking.families import constraint_set, families_among
from symgsmp.blocking.flows import Flows
from symgsmp.blocking.forms import Form
from symgsmp.blocking.network import Network, model_of
from symgsmp.blocking.notation import label, marginal_name, shown_index
from symgsmp.blocking.states import Blocked
from symgsmp.errors import counted
from symgsmp.progress import tracked

MOST_MARGINALS = 500_000

# Coefficients, each with the name of its marginal; a constant has the name "".
Terms = tuple[tuple[Value, str], ...]


@dataclass(frozen=True, eq=False, repr=False)
class Equation(Shown):
    """One condition of a `family`, at the values in `index` of its free indices.

    The marginals are symbols named "x(i,n,k;j,b,h;[m])" and "y(i,n,k;[m])".
    """

    family: str
    index: dict[str, int | Blocked]
    is_inequality: bool
    _sides: tuple[Terms, Terms]
    _to_sympy: ToSympy

    @property
    def label(self) -> str:
        return label(self.family, self.index)

    @cached_property
    def lhs(self) -> Expr:
        return self._expression(self._sides[0])

    @cached_property
    def rhs(self) -> Expr:
        return self._expression(self._sides[1])

    @property
    def residual(self) -> Expr:
        return self.lhs - self.rhs

    @property
    def eq(self) -> Expr:
        """A `sympy.Eq`, or a `sympy.Ge` for an inequality."""
        import sympy

        return (sympy.Ge if self.is_inequality else sympy.Eq)(self.lhs, self.rhs, evaluate=False)

    def _expression(self, terms: Terms) -> Expr:
        import sympy

        convert = self._to_sympy
        return sympy.Add(*(convert(c) * (sympy.Symbol(name) if name else 1) for c, name in terms))

    def __repr__(self) -> str:
        return f"<Equation {self.label}>"


@dataclass(frozen=True, eq=False, repr=False)
class Equations(Shown, Sequence[Equation]):
    """A sequence of conditions, family by family."""

    network: Network
    constraints: str
    _items: tuple[Equation, ...]

    @overload
    def __getitem__(self, place: int) -> Equation: ...

    @overload
    def __getitem__(self, place: slice) -> Equations: ...

    def __getitem__(self, place: int | slice) -> Equation | Equations:
        if isinstance(place, slice):
            return Equations(self.network, self.constraints, self._items[place])
        return self._items[place]

    def __iter__(self) -> Iterator[Equation]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return f"<Equations: {counted(len(self), 'condition')}>"


def sides_of(equation: Equation) -> tuple[Terms, Terms]:
    """For the writers, which need no SymPy."""
    return equation._sides


def equations(
    network: Network, constraints: str = "full", *, only: str | Iterable[str] | None = None
) -> Equations:
    """The conditions of the set "public", "base" or "full", or `only` of some families.

    Outside C0, a marginal that C0 makes 0 is left out, and of two symmetric ones that with
    i < j is used. A condition that then says nothing is left out too.

    >>> from symgsmp.blocking import load
    >>> print(equations(load("two_exponential"), only="B4")[0])
    B4(z=0): x(1,1,1;2,1,1;[]) - 4/5*y(2,1,1;[1]) = 0
    """
    model, chosen = model_of(network), constraint_set(constraints)
    families = families_among(chosen.families, only)
    q = Flows(model, chosen.weak_zeros)
    q.marginals.require_written(MOST_MARGINALS, "writing the equations")
    found = []
    for family in tracked("writing the equations", families):
        for row in family.rows(q):
            sides = _terms(row.lhs, 0), _terms(row.rhs, row.constant)
            if sides[0] != sides[1]:
                index = shown_index(family, row.index)
                found.append(
                    Equation(family.name, index, row.is_inequality, sides, model.scope.to_sympy)
                )
    return Equations(network, constraints, tuple(found))


def _terms(form: Form, constant: int) -> Terms:
    terms = [(value, marginal_name(x)) for x, value in sorted(form.coefficients().items())]
    return (*terms, (number(constant), "")) if constant else tuple(terms)
