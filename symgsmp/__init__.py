"""Proves or refutes insensitivity in generalized semi-Markov processes.

The names of `__all__`, and those of `symgsmp.blocking`, are the public interface. The other
subpackages are internal.
"""

from __future__ import annotations

import importlib
from types import ModuleType

from symgsmp.analysis.backsubstitution import BackSubstitution, back_substitute
from symgsmp.analysis.certificates import Verification, certificate, verify
from symgsmp.analysis.checking import check
from symgsmp.analysis.report import Report
from symgsmp.analysis.solving import Solutions, solve
from symgsmp.conditions.design import design
from symgsmp.conditions.equation import Equation, Equations
from symgsmp.conditions.forms import balance_equations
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
from symgsmp.export.dot import to_dot
from symgsmp.export.latex import latex
from symgsmp.export.model_file import to_toml
from symgsmp.export.plots import plot
from symgsmp.export.prism import to_prism
from symgsmp.model import GSMP, State
from symgsmp.numeric.chain import SupplementedChain, supplemented_chain

__version__ = "0.1.0"

__all__ = [
    "GSMP",
    "BackSubstitution",
    "Equation",
    "Equations",
    "ExpressionError",
    "GSMPError",
    "HypothesisError",
    "InputError",
    "LimitExceeded",
    "NotStochastic",
    "Report",
    "SeveralClosedClasses",
    "Solutions",
    "State",
    "SupplementedChain",
    "Verification",
    "back_substitute",
    "balance_equations",
    "certificate",
    "check",
    "design",
    "latex",
    "load",
    "plot",
    "solve",
    "supplemented_chain",
    "to_dot",
    "to_prism",
    "to_toml",
    "verify",
]


def __getattr__(name: str) -> ModuleType:
    """`blocking` needs NumPy, so it is imported on first use."""
    if name != "blocking":
        raise AttributeError(f"module 'symgsmp' has no attribute {name!r}")
    return importlib.import_module("symgsmp.blocking")
