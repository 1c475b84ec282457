"""Blocking, Theorem 4: the flows between n and n + 1 jobs at a station balance.

Proved against the generator at every state, for all rates and routings, with 2 or 3 stations of two
phases or 4 exponential ones, and every capacity F and population N with F ≤ N ≤ 4.
"""

import sys

from symgsmp.blocking.results import theorem_4

if __name__ == "__main__":
    holds = theorem_4()
    print("proved" if holds else "FAILED", __doc__.strip(), sep="  ")
    sys.exit(0 if holds else 1)
