"""The smallest rows of (4.2), for a model that is too large to list at once.

Any set of states that the chain of one m does not leave gives necessary conditions. With m just
below a large state, that set is small.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import symgsmp.budget as budget
from symgsmp.conditions.elimination import Elimination, flows_from
from symgsmp.conditions.residuals import Residual
from symgsmp.model import Process, State
from symgsmp.model.states import members, subsets, subsets_by_size
from symgsmp.progress import working

_FIRST_FEW = 4


def window_residuals(process: Process) -> Iterator[Residual]:
    """The rows whose m lacks some of the first few lifetimes of a large state, or any two."""
    top = _large_state(process)
    if top is None:
        return
    elimination = Elimination(process, local=process.continuous)
    general = top.mask & ~process.memoryless
    few = sum(itertools.islice(members(general), _FIRST_FEW))
    pairs = itertools.takewhile(lambda mask: mask.bit_count() <= 2, subsets_by_size(general))
    for dropped in itertools.chain(subsets(few), (mask for mask in pairs if mask & ~few)):
        working("Trying the smallest conditions")
        m, pending, flows = general - dropped, [top], {}
        for state in pending:
            if state not in flows:
                budget.seconds_left()
                flows[state] = flows_from(process, state, m)
                pending += [h for _, row in flows[state] for h in row if h not in flows]
        yield from elimination.balance(m, dict(sorted(flows.items(), key=lambda x: len(x[0]))))


def _large_state(process: Process) -> State | None:
    """A state that the empty system leads to, found without listing a large row."""
    lifetimes, given = process.lifetimes, process.description
    if given.states:
        return max(given.states, key=len)
    if given.q.entry and not given.p.is_given and not process.continuous:
        if process.q_entry(0, lifetimes.everything):
            return lifetimes.state(lifetimes.everything)
        active = 0
        for one in members(lifetimes.everything & ~process.units):
            active |= one if process.q_entry(active, active | one) else 0
        return lifetimes.state(active) if active else None
    state = lifetimes.state(0)
    while True:
        rows = flows_from(process, state, state.mask & ~process.memoryless)
        larger = max((h for _, row in rows for h in row), key=len, default=state)
        if len(larger) <= len(state):
            return state if state.mask else None
        state = larger
