r"""Formulas that can be broken, and the displays that hold them.

A formula is a string of TeX, which is never broken, or a `Chain` of formulas.

>>> lines(Chain(["x", "+ y", "+ z"]), room=3.5)
['x + y', '\\quad {}+ z']
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from symgsmp.export.latex.widths import width

# The text of the standard classes is 32.9 ems wide or more, at 10, 11 and 12 points.
LINE = 32.0
_INDENT = r"\quad "
_WIDEST_ALIGNED = 9.0
_MOST_LINES = 300  # amsmath holds a whole environment in memory.


class Chain:
    """`glue` joins parts on one line, and `lead` opens a line that continues the chain."""

    def __init__(self, parts: Iterable[Formula], glue: str = " ", lead: str = "{}") -> None:
        self.parts = tuple(parts)
        self.glue, self.lead = glue, lead
        self.width: float = sum(map(measure, self.parts)) + width(glue) * (len(self.parts) - 1)


Formula = str | Chain


def measure(formula: Formula) -> float:
    return width(formula) if isinstance(formula, str) else formula.width


def flat(formula: Formula) -> str:
    """The formula on one line."""
    return formula if isinstance(formula, str) else formula.glue.join(map(flat, formula.parts))


def enclosed(before: str, formula: Formula, after: str = "") -> Formula:
    """The formula with TeX on either side that stays on its first and its last line."""
    if isinstance(formula, str):
        return f"{before}{formula}{after}"
    parts = list(formula.parts)
    if before:
        parts[0] = enclosed(before, parts[0])
    if after:
        parts[-1] = enclosed("", parts[-1], after)
    return Chain(parts, formula.glue, formula.lead)


def listed(items: Sequence[Formula], glue: str = " ") -> Formula:
    """The items with commas between them."""
    return Chain([*(enclosed("", item, ",") for item in items[:-1]), *items[-1:]], glue, "")


def multiplied(factors: Sequence[Formula]) -> Formula:
    return factors[0] if len(factors) == 1 else Chain(factors, r"\,", r"{}\times ")


def added(terms: Iterable[tuple[bool, Formula]]) -> Formula:
    """A sum. Each term comes with whether it is subtracted."""
    parts = [
        enclosed(("- " if i else "-") if is_negative else ("+ " if i else ""), term)
        for i, (is_negative, term) in enumerate(terms)
    ]
    return Chain(parts) if len(parts) > 1 else parts[0] if parts else "0"


def lines(formula: Formula, room: float = LINE) -> list[str]:
    """Fill lines, breaking inside a part only if it would not fit on a line of its own."""
    done: list[str] = []
    line, used = "", 0.0

    def place(part: Formula, glue: str, lead: str) -> None:
        nonlocal line, used
        needs, opening = measure(part), _INDENT + lead
        if used + width(glue) + needs <= room or (isinstance(part, str) and not line):
            line, used = line + glue + flat(part), used + width(glue) + needs
        elif isinstance(part, str) or (used > room / 3 and width(opening) + needs <= room):
            done.append(line)
            line, used = opening + flat(part), width(opening) + needs
        else:
            place(part.parts[0], glue, lead)
            for later in part.parts[1:]:
                place(later, part.glue, part.lead)

    place(formula, "", "")
    return [*done, line]


@dataclass(frozen=True)
class Relation:
    """`left sign right`, under a `caption` if there is one. Without `right`, `left` alone."""

    left: Formula
    right: Formula | None = None
    sign: str = "="
    caption: Formula | None = None


def aligned_lines(relations: Sequence[Relation], room: float = LINE) -> list[str]:
    """Lines with one & each: at the signs if every left side is short, and else at the margin."""
    widest = max(measure(relation.left) for relation in relations)
    at_signs = widest <= _WIDEST_ALIGNED and all(r.right and not r.caption for r in relations)
    found = []
    for relation in relations:
        right = [enclosed(f"{relation.sign} ", relation.right)] if relation.right else []
        if at_signs:
            first, *others = lines(right[0], room - widest)
            found += [f"{flat(relation.left)} &{first}", *(f"&{line}" for line in others)]
            continue
        margin = _INDENT if relation.caption else ""
        if relation.caption:
            found += [f"&{line}" for line in lines(relation.caption, room)]
        body = lines(Chain([relation.left, *right]), room - width(margin))
        found += [f"&{margin}{line}" for line in body]
    return found


def display(relations: Sequence[Relation]) -> str:
    """The relations as unnumbered amsmath displays."""
    rows = aligned_lines(relations) if relations else []
    return "".join(
        "\\begin{align*}\n" + " \\\\\n".join(rows[i : i + _MOST_LINES]) + "\n\\end{align*}\n"
        for i in range(0, len(rows), _MOST_LINES)
    )


def inline(formula: Formula) -> str:
    """The formula inside a paragraph, where TeX may break it between the parts of a long one."""

    def breakable(part: Formula) -> str:
        if isinstance(part, str) or part.width < LINE / 3:
            return flat(part)
        return f"{part.glue}\\allowbreak\n".join(map(breakable, part.parts))

    return f"${breakable(formula)}$"
