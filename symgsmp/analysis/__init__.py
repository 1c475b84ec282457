"""Verdicts, solving and certificates."""
