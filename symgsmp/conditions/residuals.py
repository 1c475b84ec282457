"""What is left of an equation once θ has been eliminated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from symgsmp.algebra import Value
from symgsmp.conditions.equation import origin
from symgsmp.model import State


@dataclass(frozen=True)
class Condition:
    """`value` must be 0. It comes from the paper's equation `number`, taken at `sets`."""

    value: Value
    number: str
    sets: Mapping[str, State]

    @property
    def origin(self) -> str:
        return origin(self.number, self.sets)
