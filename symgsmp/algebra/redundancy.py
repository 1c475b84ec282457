"""Drops equations that the others imply on a domain."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from flint import fmpq_mat

import symgsmp.budget as budget
from symgsmp.algebra.constraints import Constraint
from symgsmp.algebra.domain import Domain
from symgsmp.algebra.evaluation import Substitution, derivative
from symgsmp.algebra.value import Value, of_factor
from symgsmp.errors import InputError

_SECONDS = 3.0
_MOST_EQUATIONS = 60


def irredundant(
    equations: Sequence[Value], domain: Domain, solution: Mapping[str, Value] | None = None
) -> list[Value]:
    """Equations with the same solutions. One is dropped only with a proof, found in a short time."""
    kept = sorted(equations, key=lambda equation: equation.size)

    def prune() -> None:
        for equation in reversed(_dependent(kept, solution)):
            others = [Constraint(other, "=") for other in kept if other is not equation]
            if domain.where(*others).vanishes(equation):
                kept.remove(equation)

    if 1 < len(kept) <= _MOST_EQUATIONS:
        budget.attempt(_SECONDS, prune)
    return [equation for equation in equations if equation in kept]


def _dependent(equations: Sequence[Value], solution: Mapping[str, Value] | None) -> list[Value]:
    """Those whose gradient at the solution depends on earlier ones. Only they are worth a try."""
    if solution is None:
        return list(equations)
    names, at = sorted(frozenset().union(*(e.symbols for e in equations))), Substitution(solution)
    try:
        slopes = [at(derivative(equation, name)) for name in names for equation in equations]
    except InputError:
        return list(equations)
    if not all(slope.is_rational for slope in slopes):
        return list(equations)
    echelon, rank = fmpq_mat(len(names), len(equations), [x.coefficient for x in slopes]).rref()
    pivots = {next(j for j in range(len(equations)) if echelon[i, j]) for i in range(rank)}
    return [equation for j, equation in enumerate(equations) if j not in pivots]


def essential_constraints(domain: Domain) -> list[Constraint]:
    """Constraints that describe the domain within its ranges, as few and as short as time allows."""
    ranges = Domain(domain.ranges)
    plain = {(c.value, c.relation): c for c in (_plain(c, ranges) for c in domain.constraints)}
    kept = sorted((c for c in plain.values() if c.value.powers), key=lambda c: c.value.size)

    def prune() -> None:
        for constraint in reversed(kept.copy()):
            others = Domain(domain.ranges, (c for c in kept if c is not constraint))
            if constraint.relation == "!=":
                is_implied = others.nonzero(constraint.value)
            else:
                is_implied = constraint.allows(others.sign(constraint.value))
            if is_implied:
                kept.remove(constraint)

    budget.attempt(_SECONDS, prune)
    return kept


def _plain(constraint: Constraint, ranges: Domain) -> Constraint:
    """Without the factors whose signs the ranges make evident."""
    value = constraint.value
    for factor, exponent in constraint.value.powers.items():
        if ranges.evidently_nonzero(of_factor(factor)):
            value /= (of_factor(factor) * (ranges.sign(of_factor(factor)) or 1)) ** exponent
    return replace(constraint, value=value / Value(abs(value.coefficient)) if value else value)
