"""Finds a point with product form in a model with many free entries.

The conditions of such a model are far from linear. But with θ and the service fixed, (4.2) is
linear in the routing.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

from symgsmp.algebra import ONE, Substitution, Value, total
from symgsmp.algebra.linear import Elimination
from symgsmp.algebra.polynomials import Symbol
from symgsmp.algebra.sampling import Point
from symgsmp.conditions.elimination import balance_terms, flows_from, states_above
from symgsmp.model import Process, State
from symgsmp.progress import tracked

_CONSTANT = ""


def linear_point(process: Process, theta: Callable[[State], Value]) -> Point | None:
    """A point of the domain that solves (4.2) with θ = 1, or with θ as it is at a sample."""
    domain, states = process.domain, process.states
    fixed = {
        name for state in states for x in process.service(state).values() for name in x.symbols
    }
    fixed.update(*(mean.symbols for mean in process.means))
    for sample in domain.samples[:1]:
        at = Substitution(sample)
        for weights in (dict.fromkeys(states, ONE), {state: at(theta(state)) for state in states}):
            point = _solve(process, weights, sample, fixed)
            if point is not None and domain.contains(point):
                return point
    return None


def _solve(
    process: Process, theta: Mapping[State, Value], sample: Point, fixed: set[str]
) -> Point | None:
    at = Substitution({name: sample[name] for name in fixed})
    system = Elimination([*(name for name in sample if name not in fixed), _CONSTANT])
    for m, states in tracked(
        "Looking for a point with product form", states_above(process).items()
    ):
        flows = {
            state: [(at(chance), row) for chance, row in flows_from(process, state, m)]
            for state in states
        }
        for terms in balance_terms(flows, theta).values():
            row = _linear_row(total(map(at, terms)))
            if row is None:
                return None
            reduced = system.reduce(row)
            if unknowns := {name: x for name, x in reduced.items() if name != _CONSTANT}:
                system.pivot(reduced, system.cheapest(unknowns) or _CONSTANT)
            elif reduced:
                return None
    known = {**sample, _CONSTANT: ONE}
    solved = {
        name: total(known[free] * weight for free, weight in combination.items())
        for name, combination in system.solution.items()
    }
    return {name: solved.get(name, value) for name, value in sample.items()}


def _linear_row(value: Value) -> dict[str, Value] | None:
    if value.is_rational:
        return {_CONSTANT: value}
    (factor, exponent), *others = value.powers.items()
    if others or exponent != 1 or factor.polynomial.total_degree() > 1:
        return None
    row = {}
    for coefficient, monomial in factor.terms:
        generator = monomial[0][0] if monomial else None
        if generator and not isinstance(generator, Symbol):
            return None
        row[generator.name if generator else _CONSTANT] = ONE * coefficient
    return row
