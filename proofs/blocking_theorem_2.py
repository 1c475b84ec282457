"""Blocking, Theorem 2: given one station's state and the list, the mean queue lengths sum to N.

Proved at every state, and so for every distribution, with 2 or 3 stations of two phases or 4
exponential ones, and every capacity F and population N with F ≤ N ≤ 4.
"""

import sys

from symgsmp.blocking.results import theorem_2

if __name__ == "__main__":
    holds = theorem_2()
    print("proved" if holds else "FAILED", __doc__.strip(), sep="  ")
    sys.exit(0 if holds else 1)
