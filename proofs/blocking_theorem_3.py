"""Blocking, Theorem 3: the first moments bound the probability that a station has a job.

Proved at every state, and so for every distribution, with 2 or 3 stations of two phases or 4
exponential ones, and every capacity F and population N with F ≤ N ≤ 4.
"""

import sys

from symgsmp.blocking.results import theorem_3

if __name__ == "__main__":
    holds = theorem_3()
    print("proved" if holds else "FAILED", __doc__.strip(), sep="  ")
    sys.exit(0 if holds else 1)
