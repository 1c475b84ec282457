"""Certificates: a model, what `check` claims of it, and evidence that anyone can re-check."""

from symgsmp.analysis.certificates.issuing import certificate
from symgsmp.analysis.certificates.verifying import Verification, verify

__all__ = ["Verification", "certificate", "verify"]
