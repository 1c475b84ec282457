"""The true performance of a network, from its whole chain."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symgsmp.algebra import Value
from symgsmp.algebra.symbolic import Expr
from symgsmp.blocking.display import Shown
from symgsmp.blocking.families import chosen
from symgsmp.blocking.forms import Unknown
from symgsmp.blocking.laws import ExactLaw, FloatLaw, exact_law, float_law, suits_rationals
from symgsmp.blocking.marginals import Marginals, marginals_of, mirrored
from symgsmp.blocking.network import Model, Network, model_of
from symgsmp.blocking.notation import marginal_name, shown_state
from symgsmp.blocking.relations import MOST_MARGINALS
from symgsmp.blocking.states import State
from symgsmp.errors import counted

Number = Value | float
Measures = Mapping[str, Mapping[str, Number]]


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Shown):
    """The measures map each station's name to a SymPy expression, or to a float.

    `residual` is Σ |πQ| as a share of the whole flow, and 0 where `method` is "rational".
    """

    network: Network
    method: str
    residual: float
    _law: ExactLaw | FloatLaw
    _measures: Measures

    @cached_property
    def utilization(self) -> dict[str, Expr]:
        """The probability that a station has a job and is not blocked."""
        return self._measure("utilization")

    @cached_property
    def throughput(self) -> dict[str, Expr]:
        """Completions per unit of time, those routed back to the same station included."""
        return self._measure("throughput")

    @cached_property
    def mean_queue_length(self) -> dict[str, Expr]:
        """The job in service counts, and a blocked job still counts at its own station."""
        return self._measure("mean_queue_length")

    @cached_property
    def blocked_probability(self) -> dict[str, Expr]:
        return self._measure("blocked_probability")

    @cached_property
    def pi(self) -> dict[State, Expr]:
        """The stationary law. A transient state has the probability 0."""
        pairs = zip(model_of(self.network).space.states(), self._law.probabilities, strict=True)
        return {shown_state(state): self._shown(probability) for state, probability in pairs}

    @cached_property
    def marginals(self) -> dict[Expr, Expr]:
        """The value of every SymPy symbol that `equations` uses for a marginal."""
        import sympy

        space = model_of(self.network).space
        Marginals(space).require_written(MOST_MARGINALS, "listing the marginals")
        written = (x for first, _ in Marginals(space).written() for x in (first, mirrored(first)))
        parts: dict[Unknown, list[Number]] = {unknown: [] for unknown in written}
        for state, probability in zip(space.states(), self._law.probabilities, strict=True):
            for unknown in marginals_of(state):
                parts[unknown].append(probability)
        return {
            sympy.Symbol(marginal_name(unknown)): self._shown(self._law.add(probabilities))
            for unknown, probabilities in parts.items()
        }

    def _measure(self, measure: str) -> dict[str, Expr]:
        return {name: self._shown(value) for name, value in self._measures[measure].items()}

    def _shown(self, value: Number) -> Expr:
        to_sympy = model_of(self.network).scope.to_sympy
        return to_sympy(value) if isinstance(value, Value) else float(value)

    def __repr__(self) -> str:
        return f"<Solution: {counted(self.network.state_count, 'state')}, {self.method}>"


def measures_of(solution: Solution) -> Measures:
    """For the writers, which need no SymPy."""
    return solution._measures


def exact(network: Network, method: str = "auto") -> Solution:
    """Solve πQ = 0, in "rational" arithmetic or in "float"; "auto" is rational where that is small.

    Parameters without values stay as symbols in the rational solution.

    >>> from symgsmp.blocking import load
    >>> exact(load("two_exponential")).utilization
    {'q1': 36/61, 'q2': 45/61}
    """
    model = model_of(network)
    if chosen("method", [method], ["auto", "rational", "float"]) == ["auto"]:
        method = "rational" if suits_rationals(model) else "float"
    law = exact_law(model) if method == "rational" else float_law(model)
    return Solution(network, method, law.residual, law, _measures(model, law))


def _measures(model: Model, law: ExactLaw | FloatLaw) -> Measures:
    space, block = model.space, math.prod(model.space.phases)
    found: dict[str, dict[str, Number]] = {}
    for i, name in enumerate(model.names):
        jobs = np.repeat([jobs[i] for jobs, _ in space.placements], block)
        blocked = np.repeat([i in m for _, m in space.placements], block)
        phases = np.arange(len(jobs)) // math.prod(space.phases[i + 1 :]) % space.phases[i]
        active = (jobs > 0) & ~blocked
        rates = enumerate(model.services[i].mu)
        values = {
            "utilization": law.mean(active),
            "throughput": law.add([law.mean(active & (phases == k), mu) for k, mu in rates]),
            "mean_queue_length": law.mean(jobs),
            "blocked_probability": law.mean(blocked),
        }
        for measure, value in values.items():
            found.setdefault(measure, {})[name] = value
    return found
