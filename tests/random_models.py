"""Random models, as the keyword arguments of GSMP. Each is drawn from a `random.Random`."""

import itertools
from fractions import Fraction

from symgsmp import GSMP, InputError

NAMES = "abcd"


def subsets(items):
    items = sorted(items)
    return [frozenset(c) for k in range(len(items) + 1) for c in itertools.combinations(items, k)]


def spell(active, label=""):
    return "{" + ",".join(sorted(active)) + "}" + (f":{label}" if label else "")


def random_law(rng, keys, sparse=False):
    keys = list(keys)
    if sparse:
        keys = rng.sample(keys, min(len(keys), rng.choice((1, 1, 2, 2, 3))))
    weights = [rng.randint(1, 5) for _ in keys]
    return {key: Fraction(w, sum(weights)) for key, w in zip(keys, weights, strict=True)}


def random_means(rng, size, units=False):
    means = (1, 2, 3, Fraction(5, 2)) if units else (2, 3, Fraction(5, 2))
    return {name: rng.choice(means) for name in NAMES[:size]}


def general_tables(rng, size, labels=True, units=True):
    """Sparse c and p on a random set of states. Most draws are reducible; see `general_model`."""
    sets = [s for s in subsets(NAMES[:size]) if rng.random() < 0.8] or [frozenset("a")]
    doubled = [s for s in sets if labels and rng.random() < 0.2]
    states = [(s, label) for s in sets for label in (("x", "y") if s in doubled else ("",))]

    def routing(survivors):
        return random_law(rng, [spell(*h) for h in states if survivors <= h[0]], sparse=True)

    survivor_sets = [t for t in subsets(NAMES[:size]) if any(t <= s for s in sets)]
    c, p = {}, []
    for active, label in states:
        served = random_law(rng, subsets(active)[bool(active) :], sparse=True)
        c[spell(active, label)] = {spell(s): x for s, x in served.items()}
        p += [
            {"from": spell(active, label), "died": spell(died), "to": routing(active - died)}
            for died in subsets(active)
            if rng.random() < 0.25
        ]
    q = {spell(t): routing(t) for t in survivor_sets}
    return {"lifetimes": random_means(rng, size, units), "c": c, "q": q, "p": p}


def general_model(rng, size, labels=True, units=True):
    """The tables of a valid sparse model with at least two states."""
    while True:
        tables = general_tables(rng, size, labels, units)
        try:
            if len(GSMP(**tables).states) > 1:
                return tables
        except InputError:
            continue


def dense_model(rng, size, service):
    """Every subset is a state and every q is positive, so that product form is a fluke."""
    sets = subsets(NAMES[:size])
    q = {spell(t): random_law(rng, [spell(h) for h in sets if t <= h]) for t in sets}
    return {"lifetimes": random_means(rng, size), "service": service, "q": q}


def simultaneous_product_form(rng, size, units=False):
    """Tables built by (5.5) from a random θ, which is returned too."""
    sets = subsets(NAMES[:size])
    theta = {h: rng.randint(1, 9) for h in sets if len(h) < 2 or rng.random() < 0.8}
    q = {}
    for t in sets:
        above = {spell(h): x for h, x in theta.items() if t <= h}
        if above:
            q[spell(t)] = {h: Fraction(x, sum(above.values())) for h, x in above.items()}
    tables = {"lifetimes": random_means(rng, size, units), "service": "all", "q": q}
    return tables, {spell(h): x for h, x in theta.items()}


def single_product_form(rng, size, random_service=False):
    """Tables built by (6.12), (6.13) and (6.16) from a random θ and c. θ is returned too."""
    everything, sets = frozenset(NAMES[:size]), subsets(NAMES[:size])
    theta = {h: Fraction(rng.randint(1, 9)) for h in sets}
    uniform = {h: dict.fromkeys(h, Fraction(1, len(h))) for h in sets if h}
    c = uniform if random_service else {h: random_law(rng, sorted(h)) for h in sets if h}
    q = {}
    for m in reversed(sets):
        up = {x: theta[m | {x}] * c[m | {x}][x] / theta[m] for x in everything - m}
        stay = 1 / (1 + sum(up.values(), Fraction(0)))
        q[m] = {m: stay} | {
            h: stay * sum(up[x] * q[m | {x}][h] for x in h - m) for h in sets if m < h
        }
    tables = {
        "lifetimes": random_means(rng, size),
        "c": {spell(h): {spell({x}): w for x, w in row.items()} for h, row in c.items()},
        "q": {spell(t): {spell(h): x for h, x in row.items()} for t, row in q.items()},
    }
    return tables, {spell(h): x for h, x in theta.items()}


def nudged(tables, amount=Fraction(1, 10**14)):
    """A near twin: `amount` moves between the first two entries of the row q({}, ·)."""
    row = dict(tables["q"]["{}"])
    first, second, *_ = row
    row[first] -= amount
    row[second] += amount
    return tables | {"q": tables["q"] | {"{}": row}}
