"""Theorem 2's recursion for independent on-off sources, in three kinds of plain arithmetic.

    python -m tests.benchmarks.baselines expressions|field|flint SIZE

Each finds θ from the top down, and reduces the residual of every row of (4.2) to lowest terms.
They are given every fair help: each row of q and each sum D(m) of (5.6) is computed once.
"""

import json
import sys


class Quotient:
    """A quotient of expanded python-flint polynomials, in lowest terms."""

    def __init__(self, above, below):
        shared = above.gcd(below)
        self.above, self.below = above / shared, below / shared

    def __add__(self, other):
        return Quotient(
            self.above * other.below + other.above * self.below, self.below * other.below
        )

    def __sub__(self, other):
        return Quotient(
            self.above * other.below - other.above * self.below, self.below * other.below
        )

    def __mul__(self, other):
        return Quotient(self.above * other.above, self.below * other.below)

    def __truediv__(self, other):
        return Quotient(self.above * other.below, self.below * other.above)

    def __bool__(self):
        return not self.above.is_zero()


def arithmetic(kind, size):
    """The number 1, the symbols, and the function that reduces to lowest terms."""
    if kind == "flint":
        import flint

        ring = flint.fmpz_mpoly_ctx.get(("p", size))
        one = ring.constant(1)
        return Quotient(one, one), [Quotient(p, one) for p in ring.gens()], lambda x: x
    import sympy

    if kind == "field":
        field, *symbols = sympy.field([f"p{i}" for i in range(size)], sympy.ZZ)
        return field.one, symbols, lambda x: x
    return sympy.S.One, sympy.symbols(f"p:{size}"), sympy.cancel


def failing_rows(kind, size):
    one, starts, lowest = arithmetic(kind, size)
    everything = 2**size - 1
    theta, failures = {everything: one}, 0
    for m in range(everything - 1, -1, -1):
        q = {m: one}
        for i, p in enumerate(starts):
            if not m >> i & 1:
                q = {h: x * (one - p) for h, x in q.items()} | {
                    h | 1 << i: x * p for h, x in q.items()
                }
        first, *others = (theta[h] for h in q if h != m)
        above = lowest(sum(others, first))
        theta[m] = lowest(above * q[m] / (one - q[m]))
        mass = lowest(above + theta[m])
        failures += sum(bool(lowest(theta[h] - x * mass)) for h, x in q.items())
    return failures


if __name__ == "__main__":
    print(json.dumps({"failing_rows": failing_rows(sys.argv[1], int(sys.argv[2]))}))
