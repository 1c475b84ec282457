"""Sums that are too large to expand, kept in terms of their factors."""

from __future__ import annotations

from collections.abc import Iterable

from symgsmp.algebra.polynomials import Kind, applied, lone
from symgsmp.algebra.value import Value, of_factor, total
from symgsmp.errors import LimitExceeded

READABLE_TERMS = 300


def hold(value: Value) -> Value:
    """The same value, with each sum in it made a generator of its own."""
    powers = {
        factor if factor.generator else lone(applied(Kind.HELD, of_factor(factor))): exponent
        for factor, exponent in value.powers.items()
    }
    return Value(value.coefficient, powers) if len(powers) == len(value.powers) else value


def compact_total(values: Iterable[Value]) -> Value:
    """The sum, expanded if that stays readable and otherwise in terms of held sums.

    A held result can be zero without showing it; `unfold` settles that.
    """
    terms = list(values)
    try:
        return total(terms, READABLE_TERMS)
    except LimitExceeded:
        return total(map(hold, terms))


def is_held(value: Value) -> bool:
    return any(generator.kind is Kind.HELD for generator in value.generators)
