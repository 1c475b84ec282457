"""Closed classes and stationary laws of a plain Markov chain. Knows no GSMP.

A chain is its `flows`: for each state 0, 1, …, the positive probabilities or rates of its moves,
by target. A move from a state to itself plays no part, so one routine serves both kinds of time.
Transient states get the probability 0. Several closed classes raise SeveralClosedClasses, whose
message calls the states by `name`.

>>> exact_law([{1: fmpq(1)}, {0: fmpq(1, 2), 1: fmpq(1, 2)}])
[1/3, 2/3]
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flint import arb, arb_mat, fmpq, fmpq_mat

from symgsmp.algebra.digraphs import strong_components
from symgsmp.errors import SeveralClosedClasses
from symgsmp.progress import working

Namer = Callable[[int], str]


@dataclass(frozen=True)
class FloatLaw:
    """`residual` is Σ |flow in − flow out| over the states, as a share of the whole flow."""

    probabilities: Any  # numpy.ndarray
    residual: float


def closed_classes(flows: Sequence[Collection[int]]) -> list[list[int]]:
    """The closed communicating classes, each in order. Only the targets of `flows` are read."""
    classes = []
    for component in strong_components(dict(enumerate(flows))):
        inside = set(component)
        if all(inside.issuperset(flows[state]) for state in component):
            classes.append(sorted(component))
    return sorted(classes)


def only_class(classes: Sequence[Sequence[int]], name: Namer = str) -> Sequence[int]:
    if len(classes) > 1:
        raise SeveralClosedClasses(
            f"the chain has {len(classes):,} closed classes, so its stationary law is not unique: "
            f"neither of {name(classes[0][0])} and {name(classes[1][0])} leads to the other"
        )
    return classes[0]


def exact_law(flows: Sequence[Mapping[int, fmpq]], name: Namer = str) -> list[fmpq]:
    """The stationary law in rationals."""
    return _dense_law(flows, name, fmpq, fmpq_mat)


def enclosed_law(flows: Sequence[Mapping[int, arb]], name: Namer = str) -> list[arb]:
    """Balls that hold the stationary law, at FLINT's working precision.

    Where that precision is too low the balls are wide, or not finite, but never wrong.
    """
    return _dense_law(flows, name, arb, arb_mat, nonstop=True)


def _dense_law(
    flows: Sequence[Mapping[int, Any]], name: Namer, scalar: Any, matrix: Any, **options: bool
) -> list[Any]:
    *others, pinned = only_class(closed_classes(flows), name)
    working(f"Solving a chain of {len(flows):,} states")
    # With one weight fixed at 1, the balance of the other states is a regular system.
    place = {state: i for i, state in enumerate(others)}
    balance, inflow = matrix(len(others), len(others)), matrix(len(others), 1)
    for state, i in place.items():
        moves = {target: flow for target, flow in flows[state].items() if target != state}
        balance[i, i] = sum(moves.values())
        inflow[i, 0] = flows[pinned].get(state, 0)
        for target, flow in moves.items():
            if target != pinned:
                balance[place[target], i] = -flow
    weights = balance.solve(inflow, **options).entries() if others else []
    mass = sum(weights, scalar(1))
    law = [scalar(0)] * len(flows)
    for state, weight in zip([*others, pinned], [*weights, scalar(1)], strict=True):
        law[state] = weight / mass
    return law


def float_law(flows: Any, name: Namer = str) -> FloatLaw:
    """The stationary law in floating point. `flows` may also be a SciPy sparse matrix.

    Raises LimitExceeded rather than return a law that has not converged.
    """
    import numpy as np

    from symgsmp.numeric import floating

    moves = floating.moves_matrix(flows)
    recurrent = np.asarray(only_class(floating.closed_classes(moves), name))
    law = np.zeros(moves.shape[0])
    law[recurrent] = floating.irreducible_law(moves[recurrent][:, recurrent])
    return FloatLaw(law, floating.residual(moves, law))
