"""Lets results show themselves. The writers are a layer above, so they are found on first use."""

from __future__ import annotations

from importlib import import_module
from typing import Any


class Shown:
    def __str__(self) -> str:
        return str(import_module("symgsmp.export.blocking_text").as_text(self))

    def as_json(self) -> dict[str, Any]:
        """What the command prints with --json."""
        return dict(import_module("symgsmp.export.blocking_json").as_json(self))

    def latex(self, *, fragment: bool = False) -> str:
        """A whole document, or a `fragment` for one that loads amsmath."""
        return str(import_module("symgsmp.export.blocking_latex").as_latex(self, fragment))

    def _repr_latex_(self) -> str:
        return str(import_module("symgsmp.export.blocking_latex").in_notebook(self))
