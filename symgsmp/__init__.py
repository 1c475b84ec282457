"""Proves or refutes insensitivity in generalized semi-Markov processes.

The names of `__all__` are the public interface. The subpackages, but for `blocking`, are not.
"""

from __future__ import annotations

from symgsmp.errors import (
    ExpressionError,
    GSMPError,
    HypothesisError,
    InputError,
    LimitExceeded,
    NotStochastic,
    SeveralClosedClasses,
)
from symgsmp.examples import load
from symgsmp.model import GSMP, State

__version__ = "0.1.0"

__all__ = [
    "GSMP",
    "ExpressionError",
    "GSMPError",
    "HypothesisError",
    "InputError",
    "LimitExceeded",
    "NotStochastic",
    "SeveralClosedClasses",
    "State",
    "load",
]
