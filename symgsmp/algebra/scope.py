"""The declared parameters, and the reading of whatever users give as a value."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from symgsmp.algebra.constraints import Constraint
from symgsmp.algebra.evaluation import constant_sign
from symgsmp.algebra.intervals import REAL, Interval, parse_interval
from symgsmp.algebra.monotone import sign_by_coefficients
from symgsmp.algebra.parser import exact_decimal, parse, parse_relations
from symgsmp.algebra.polynomials import Factor
from symgsmp.algebra.symbolic import Expr, FromSympy, ToSympy
from symgsmp.algebra.value import Value, number, symbol
from symgsmp.errors import ExpressionError, InputError, located, nearest, quoted

REST = "rest"


def is_sympy(thing: object) -> bool:
    """Tells without importing SymPy, which a run from a file may never need."""
    return any(base.__module__ == "sympy.core.basic" for base in type(thing).__mro__)


class Scope:
    """Names and their ranges. A SymPy symbol declares itself, with its assumptions."""

    def __init__(self, parameters: object = None) -> None:
        self.ranges: dict[str, Interval] = {}
        self.values: dict[str, Value] = {}
        self.sympy_symbols: dict[str, Expr] = {}
        self.to_sympy = ToSympy(self.sympy_symbols)
        self._from_sympy = FromSympy(lambda s: self.values[self.name_of(s)], self._is_positive)
        if not isinstance(parameters, Mapping | None):
            raise InputError('[parameters] must be a table, such as p = "probability"')
        for name, written in (parameters or {}).items():
            with located(f"[parameters] {quoted(name)}"):
                interval = written if isinstance(written, Interval) else parse_interval(written)
                self.declare(self.name_of(name), interval)

    def declare(self, name: str, interval: Interval) -> Value:
        """Declare a name, or narrow its range."""
        if name == REST:
            raise InputError('"rest" takes what is left of a row, so it cannot be a name')
        if not name.isidentifier() or "·" in name:
            raise InputError("a name is a letter followed by letters, digits and underscores")
        earlier = self.ranges.get(name, REAL)
        if (earlier & interval).is_empty:
            raise InputError(f"{name} cannot lie both in {earlier} and in {interval}")
        self.ranges[name] = earlier & interval
        return self.values.setdefault(name, symbol(name))

    def name_of(self, name: object) -> str:
        """The name of a parameter that is given as text or as a SymPy symbol."""
        if isinstance(name, str):
            return name
        if not (is_sympy(name) and name.is_Symbol):  # type: ignore[attr-defined]
            raise InputError(f"{quoted(name)} is neither a name nor a SymPy symbol")
        return self._adopt(name)

    def _adopt(self, theirs: Expr) -> str:
        name = str(theirs.name)
        if name not in self.sympy_symbols:
            with located(f"symbol {quoted(name)}"):
                self.declare(name, _assumed_range(theirs))
            self.sympy_symbols[name] = theirs
        elif self.sympy_symbols[name] != theirs:
            raise InputError(f"two different SymPy symbols are called {quoted(name)}")
        return name

    def _is_positive(self, factor: Factor) -> bool:
        return sign_by_coefficients(factor, self.ranges) == 1

    def read(self, written: object) -> Value:
        """The exact value of text, a number or a SymPy expression. A float is its decimal."""
        if isinstance(written, Value):
            return written
        if isinstance(written, str):
            return parse(written, self.values, self._is_positive)
        if is_sympy(written):
            if not hasattr(written, "is_Pow") or not hasattr(written, "as_coeff_Mul"):
                raise ExpressionError(f"{quoted(written)} is not a number or an expression")
            return self._from_sympy(written)
        if isinstance(written, numbers.Rational) and not isinstance(written, bool):
            return number(Fraction(int(written.numerator), int(written.denominator)))
        if isinstance(written, numbers.Real | Decimal) and not isinstance(written, bool):
            return number(exact_decimal(str(written)))
        raise ExpressionError(f"{quoted(written)} is not a number or an expression")

    def read_constraints(self, written: object, origin: str) -> list[Constraint]:
        """An inequality or equation, as text or as a SymPy relation."""
        if isinstance(written, str):
            relations = parse_relations(written, self.values, self._is_positive)
        elif is_sympy(written) and hasattr(written, "rel_op"):
            relation: Expr = written
            difference = self.read(relation.lhs) - self.read(relation.rhs)
            operator = relation.rel_op.replace("==", "=")
            relations = [
                (-difference if "<" in operator else difference, operator.replace("<", ">"))
            ]
        elif written is True or (is_sympy(written) and str(written) == "True"):
            relations = []  # SymPy has already decided it from the symbols' assumptions.
        else:
            raise InputError(f"{quoted(written)} is not an inequality or an equation")
        return [Constraint(value, relation, origin) for value, relation in relations]

    def read_settings(self, settings: Mapping[object, object]) -> dict[str, Value]:
        """Values for some parameters. A number may be at an end of its range, but not beyond."""
        values = {}
        for key, written in settings.items():
            with located(f"--set {quoted(key)[1:-1]}"):
                name = key if isinstance(key, str) else str(getattr(key, "name", key))
                if name not in self.ranges:
                    raise InputError(f"there is no such parameter{nearest(name, self.ranges)}")
                values[name] = value = self.read(written)
                span = self.ranges[name]
                beyond = [] if span.low is None else [span.low - value]
                beyond += [] if span.high is None else [value - span.high]
                if not value.symbols and any(constant_sign(excess) == 1 for excess in beyond):
                    raise InputError(f"{value} is outside the declared range {span}")
        for name, value in values.items():
            if clash := sorted(value.symbols & values.keys()):
                raise InputError(f"--set {name}: its value uses {clash[0]}, which is also set")
        return values


def _assumed_range(theirs: Expr) -> Interval:
    if theirs.is_real is False:
        raise InputError("a parameter must be real")
    low = Fraction(0) if theirs.is_nonnegative else None
    high = Fraction(0) if theirs.is_nonpositive else None
    has_zero = theirs.is_zero is not False
    return Interval(
        low,
        high,
        has_zero and low is not None,
        has_zero and high is not None,
        bool(theirs.is_integer),
    )
