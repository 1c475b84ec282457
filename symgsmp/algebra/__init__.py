"""Exact rational functions with exp, log and roots: reading, signs and solving. Knows no GSMP."""

from symgsmp.algebra.constraints import Constraint
from symgsmp.algebra.domain import Domain
from symgsmp.algebra.evaluation import Substitution, approximate, constant_sign, substitute, unfold
from symgsmp.algebra.intervals import Interval
from symgsmp.algebra.scope import Scope
from symgsmp.algebra.value import ONE, ZERO, Value, number, product, symbol, total

__all__ = [
    "ONE",
    "ZERO",
    "Constraint",
    "Domain",
    "Interval",
    "Scope",
    "Substitution",
    "Value",
    "approximate",
    "constant_sign",
    "number",
    "product",
    "substitute",
    "symbol",
    "total",
    "unfold",
]
