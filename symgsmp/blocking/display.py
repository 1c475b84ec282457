"""Lets results show themselves. The writers are a layer above, so they are found on first use."""

from __future__ import annotations

from typing import Any


class Shown:
    def __str__(self: Any) -> str:
        from symgsmp.export.blocking_text import as_text

        return as_text(self)

    def as_json(self: Any) -> dict[str, Any]:
        """What the command prints with --json."""
        from symgsmp.export.blocking_json import as_json

        return as_json(self)

    def latex(self: Any, *, fragment: bool = False) -> str:
        """A whole document, or a `fragment` for one that loads amsmath."""
        from symgsmp.export.blocking_latex import as_latex

        return as_latex(self, fragment)

    def _repr_latex_(self: Any) -> str:
        from symgsmp.export.blocking_latex import in_notebook

        return in_notebook(self)
