"""Networks for the tests, and a second, plain reading of the model to check the package by."""

import json
from fractions import Fraction
from itertools import product
from pathlib import Path

from hypothesis import strategies as st

from symgsmp.blocking import Network, Station

EXPECTED = json.loads((Path(__file__).parent / "expected.json").read_text())
del EXPECTED["notes"]
MEASURES = ("utilization", "throughput", "mean_queue_length")
CYCLE = [[0, 1], [1, 0]]


def pair(first=None, second=None, routing=CYCLE, population=2, **options):
    """Two stations, each given by the keywords that differ from a rate of 1."""
    keywords = [{"rate": 1} | (given or {}) for given in (first, second)]
    stations = [Station(name, **given) for name, given in zip("ab", keywords, strict=True)]
    return Network(stations, routing, population, **options)


def as_map(D0, D1, **others):
    return {"rate": None, "D0": D0, "D1": D1, **others}


def complete(size, population, capacity=1):
    """Exponential stations that all feed one another."""
    stations = [Station(f"s{i}", rate=i + 1, capacity=None if i else capacity) for i in range(size)]
    return Network(stations, [[Fraction(1, size)] * size] * size, population)


@st.composite
def networks(draw, most_jobs=4):
    """Any routing with self-loops, any finite station, and MAPs with zeros in them."""
    size = draw(st.sampled_from([3, 4, 2, 3, 1]))
    population = draw(st.sampled_from(range(most_jobs, 0, -1)))
    finite = draw(st.integers(0, size - 1))
    capacity = draw(st.integers(1 if size > 1 else population, population))
    weight = st.sampled_from([1, 0, 2, 0, 7])
    stations, routing, room = [], [], 6
    for i in range(size):
        phases = draw(st.sampled_from([k for k in (2, 1, 3) if k <= room]))
        room //= phases
        D0, D1 = (
            [[Fraction(draw(weight), 3) for _ in range(phases)] for _ in range(phases)]
            for _ in range(2)
        )
        for k in range(phases):
            # A cycle of phases with a completion in it keeps the MAP irreducible.
            (D0 if k else D1)[k][(k + 1) % phases] += 1
            D0[k][k] -= sum(D0[k]) + sum(D1[k])
        stations.append(Station(f"s{i}", D0=D0, D1=D1, capacity=capacity if i == finite else None))
        row = [draw(weight) + (j == (i + 1) % size) for j in range(size)]
        routing.append([Fraction(x, sum(row)) for x in row])
    return Network(stations, routing, population)


def moves(network, jobs, phases, blocked):
    """Each (next state, rate) for a network from `networks`. Phases and stations count from 1."""
    (f,) = (i for i, station in enumerate(network.stations) if station.capacity)
    for i, station in enumerate(network.stations):
        if jobs[i] == 0 or i + 1 in blocked:
            continue
        k = phases[i] - 1
        for h in range(len(station.D0)):
            after = (*phases[:i], h + 1, *phases[i + 1 :])
            if h != k:
                yield (jobs, after, blocked), station.D0[k][h]
            for j, p in enumerate(network.routing[i]):
                n, m = list(jobs), blocked
                if j == f != i and n[f] == network.stations[f].capacity:
                    m += (i + 1,)
                else:
                    n[i] -= 1
                    n[j] += 1
                    if i == f != j and m:
                        n[m[0] - 1] -= 1
                        n[f] += 1
                        m = m[1:]
                yield (tuple(n), after, m), station.D1[k][h] * p


def reachable_states(network):
    """Where the jobs can get to from the unblocked states, with any phases."""
    ranges = [range((station.capacity or network.population) + 1) for station in network.stations]
    all_phases = list(product(*(range(1, len(station.D0) + 1) for station in network.stations)))
    placed = (jobs for jobs in product(*ranges) if sum(jobs) == network.population)
    found = [(jobs, phases, ()) for jobs in placed for phases in all_phases]
    seen = set(found)
    for state in found:
        placed = {(n, m) for (n, _, m), rate in moves(network, *state) if rate}
        new = {(n, phases, m) for n, m in placed for phases in all_phases} - seen
        seen |= new
        found += new
    return seen
