"""Stationary laws in sparse floating point. Importing this loads NumPy and SciPy.

In a stiff chain a small residual does not show a small error. So a law comes either from
elimination without subtraction, which loses no digits, or from iteration with a bound on its error.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular
from scipy.sparse import csgraph, linalg

from symgsmp.errors import LimitExceeded
from symgsmp.progress import working

TOLERANCE = 1e-9
_ALWAYS_ELIMINATE = 1500
_MOST_DENSE = 6000
_MOST_FILL = 20_000_000
_BLOCK = 128
_REFINEMENTS = 4

Array = Any  # numpy.ndarray
Matrix = Any  # scipy.sparse.csr_array
Preconditioner = Callable[[Array, str], Array]


def moves_matrix(flows: Any) -> Matrix:
    """The flows between different states."""
    if not sparse.issparse(flows):
        starts = np.cumsum([0, *map(len, flows)])
        targets = np.fromiter((target for row in flows for target in row), int)
        values = np.fromiter((float(flow) for row in flows for flow in row.values()), float)
        flows = sparse.csr_array((values, targets, starts), shape=(len(flows),) * 2)
    moves = _without_diagonal(sparse.csr_array(flows, dtype=float))
    if not np.all(np.isfinite(moves.data) & (moves.data > 0)):
        raise LimitExceeded("a probability or rate of the chain is beyond floating point")
    return moves


def _without_diagonal(matrix: Matrix) -> Matrix:
    entries = matrix.tocoo()
    kept = entries.row != entries.col
    places = entries.row[kept].astype(np.int32), entries.col[kept].astype(np.int32)
    return sparse.csr_array((entries.data[kept], places), shape=matrix.shape)


def closed_classes(moves: Matrix) -> list[Array]:
    count, labels = csgraph.connected_components(moves, connection="strong")
    sources, targets = (labels[ends] for ends in moves.nonzero())
    closed = np.setdiff1d(np.arange(count), sources[sources != targets])
    states = np.flatnonzero(np.isin(labels, closed))
    states = states[np.argsort(labels[states], kind="stable")]
    return sorted(np.split(states, np.flatnonzero(np.diff(labels[states])) + 1), key=min)


def residual(moves: Matrix, law: Array) -> float:
    return mismatch(law @ moves, law * moves.sum(axis=1))


def mismatch(inflow: Array, outflow: Array) -> float:
    return float(np.abs(inflow - outflow).sum() / outflow.sum()) if outflow.any() else 0.0


def irreducible_law(moves: Matrix) -> Array:
    size = moves.shape[0]
    # Iteration suits chains of many dimensions, which fill in; elimination suits the slow ones.
    methods: list[Callable[[Matrix], Array | None]] = [
        lambda m: _iterated(m, _gauss_seidel),
        _eliminated,
        lambda m: _iterated(m, _incomplete_lu),
    ]
    for method in methods[size <= _ALWAYS_ELIMINATE :]:
        working(f"Solving a chain of {size:,} states")
        with np.errstate(all="ignore"):
            law = method(moves)
        if law is not None and np.all(np.isfinite(law)) and residual(moves, law) < TOLERANCE:
            return law
    raise LimitExceeded(
        f"the chain of {size:,} states is too stiff for floating point: no method brought "
        f"the error of its law below {TOLERANCE:g}"
    )


def _eliminated(moves: Matrix) -> Array | None:
    """Grassmann–Taksar–Heyman elimination, of many unconnected states at a time."""
    rounds, ties = [], np.random.default_rng(0)
    while (size := moves.shape[0]) > _BLOCK and (size > _MOST_DENSE or moves.nnz < size**2 / 50):
        leaving = moves.sum(axis=1)
        fill = np.diff(moves.indptr) * np.bincount(moves.indices, minlength=size).astype(float)
        cost = np.where(leaving > 0, fill + ties.random(size), np.inf)
        going = cost <= 2 * np.median(cost)
        sources, targets = moves.nonzero()
        going[np.where(cost[sources] > cost[targets], sources, targets)] = False
        going &= leaving > 0
        if not going.any() or moves.nnz + fill[going].sum() > _MOST_FILL:
            return None
        staying = moves[~going]
        entering = staying[:, going]
        onward = sparse.diags_array(1 / leaving[going]) @ moves[going][:, ~going]
        moves = _without_diagonal(staying[:, ~going] + entering @ onward)
        rounds.append((going, entering, leaving[going]))
    law = _dense_weights(moves.toarray())
    for going, entering, leaving in reversed(rounds):
        wider = np.empty(len(going))
        wider[~going], wider[going] = law, law @ entering / leaving
        law = wider / wider.max()
    return law / law.sum()


def _dense_weights(flows: Array) -> Array:
    """The same elimination on a full matrix, a block of states at a time, the last first."""
    # The state that is hardest to leave goes last: its way out may have underflowed.
    order = np.argsort(flows.sum(axis=1), kind="stable")
    flows = flows[np.ix_(order, order)]
    leaving = np.ones(len(flows))
    for end in range(len(flows), 1, -_BLOCK):
        start = max(end - _BLOCK, 1)
        block, outside = flows[start:end, start:end], flows[start:end, :start].sum(axis=1)
        for k in reversed(range(end - start)):
            leaving[start + k] = block[k, :k].sum() + outside[k]
            block[k, :k] /= leaving[start + k]
            block[:k, :k] += np.outer(block[:k, k], block[k, :k])
            outside[:k] += block[:k, k] * (outside[k] / leaving[start + k])
        if not np.all(leaving[start:end] > 0):
            return np.full(len(flows), np.nan)
        upper = np.diag(leaving[start:end]) - np.triu(block, 1)
        onward = solve_triangular(upper, flows[start:end, :start], check_finite=False)
        flows[:start, start:end] = solve_triangular(
            -block.T, flows[:start, start:end].T, unit_diagonal=True, check_finite=False
        ).T
        flows[:start, :start] += flows[:start, start:end] @ onward
    weights = np.ones(len(flows))
    for k in range(1, len(flows)):
        weights[k] = weights[:k] @ flows[:k, k] / leaving[k]
        if weights[k] > 1:
            weights[: k + 1] /= weights[k]
    return weights[np.argsort(order)]


def _gauss_seidel(system: Matrix) -> Preconditioner:
    """A sweep each way. It follows a lifetime's whole countdown in one step."""
    lower, upper = (
        linalg.splu(part(system, format="csc"), "NATURAL", diag_pivot_thresh=0, relax=1)
        for part in (sparse.tril, sparse.triu)
    )

    def apply(vector: Array, side: str) -> Array:
        first, second = (lower, upper) if side == "N" else (upper, lower)
        return second.solve(first.solve(vector, side), side)

    return apply


def _incomplete_lu(system: Matrix) -> Preconditioner:
    regular = system + 1e-12 * sparse.eye_array(system.shape[0])
    apply: Preconditioner = linalg.spilu(regular.tocsc(), 1e-4, 10, diag_pivot_thresh=0).solve
    return apply


def _iterated(moves: Matrix, prepare: Callable[[Matrix], Preconditioner]) -> Array | None:
    """Krylov iteration on the chain of jumps, refined in extended precision."""
    size = moves.shape[0]
    precise = moves.astype(np.longdouble)
    leaving = precise.sum(axis=1)
    system = sparse.eye_array(size) - sparse.diags_array(1 / leaving.astype(float)) @ moves
    try:
        precondition = prepare(system)
    except RuntimeError:  # A pivot was 0.
        return None

    def solve(right: Array, side: str) -> tuple[Array, bool]:
        scale = np.abs(right).max() or 1
        inverse = linalg.LinearOperator(system.shape, lambda v: precondition(v, side), dtype=float)
        matrix = system if side == "N" else system.T
        found, status = linalg.gcrotmk(
            matrix, (right / scale).astype(float), rtol=1e-8, maxiter=12, M=inverse, m=30, k=10
        )
        return found * scale, status == 0

    law = 1 / leaving / (1 / leaving).sum()
    for refinement in range(_REFINEMENTS):
        imbalance = law @ precise - law * leaving
        # Rounding leaves a part that no correction can remove, and that would stall the solver.
        imbalance -= imbalance.sum() * np.abs(imbalance) / (np.abs(imbalance).sum() or 1)
        correction, converged = solve(imbalance, "T")
        if not converged and not refinement:
            return None
        law = law + correction / leaving
        law = np.maximum(law / law.sum(), 0)
        if refinement and _error_bound(precise, law, solve) < TOLERANCE:
            return (law / law.sum()).astype(float)
    return None


def _error_bound(
    moves: Matrix, law: Array, solve: Callable[[Array, str], tuple[Array, bool]]
) -> float:
    """A bound on Σ |law − π|, from the mean times t that it takes to reach one state.

    With that state's weight fixed, the others are wrong by at most Σ |imbalance| t in all. Any
    vector that falls at a mean rate of at least 1, until that state is reached, is above t.
    """
    leaving = moves.sum(axis=1)
    outflow = law * leaving
    home = int(np.argmax(outflow))
    cost = 1 / leaving + 1 / outflow.sum()
    wanted = cost.copy()
    wanted[home] -= outflow @ cost / outflow[home]
    times = np.zeros_like(law)
    for _ in range(2):
        times += solve(wanted - times + moves @ times / leaving, "N")[0]
        times -= times[home]
        falling = times * leaving - moves @ times
        falling[home] = np.inf
        if falling.min() > 0.5:
            imbalance = np.abs(law @ moves - outflow) + np.finfo(law.dtype).eps * outflow
            return float(2 * imbalance @ times / falling.min())
    return float("inf")
