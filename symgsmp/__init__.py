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

_HOMES = {
    "check": "analysis.checking",
    "Report": "analysis.report",
    "solve": "analysis.solving",
    "back_substitute": "analysis.backsubstitution",
    "supplemented_chain": "numeric.chain",
    "balance_equations": "conditions.forms",
    "Equation": "conditions.equation",
    "design": "conditions.design",
    "latex": "export.latex",
    "to_prism": "export.prism",
    "plot": "export.plots",
    "to_toml": "export.model_file",
    "to_dot": "export.dot",
    "certificate": "analysis.certificates",
    "verify": "analysis.certificates",
}


def __getattr__(name: str) -> object:
    import importlib

    if name == "blocking":
        return importlib.import_module("symgsmp.blocking")
    if name not in _HOMES:
        raise AttributeError(f"module 'symgsmp' has no attribute {name!r}")
    return getattr(importlib.import_module(f"symgsmp.{_HOMES[name]}"), name)
