"""Chooses what the page of each kind of result holds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from symgsmp.conditions.equation import Equation, Equations, Unknown
from symgsmp.errors import InputError, quoted
from symgsmp.export.latex.equations import notation_for, write_equations
from symgsmp.export.latex.generic import entries_of
from symgsmp.export.latex.model import list_rows, write_model
from symgsmp.export.latex.notation import Notation
from symgsmp.export.latex.page import Page
from symgsmp.model import GSMP, Process


def page_of(thing: object, is_brief: bool) -> Page:
    if isinstance(thing, GSMP):
        list_rows(thing.process, is_brief)
        page = _page_about(thing.process, is_brief, {})
        if is_brief and thing.name:
            page.say(thing.name)
        write_model(page, thing.process)
        return page
    equations = _equations(thing)
    page = Page(notation_for(equations), is_brief)
    write_equations(page, equations)
    return page


def _page_about(process: Process, is_brief: bool, unknowns: Mapping[str, Unknown]) -> Page:
    return Page(Notation(process.scope, entries_of(process), unknowns), is_brief, process.name)


def _equations(thing: object) -> tuple[Equation, ...]:
    if isinstance(thing, Equations):
        return thing
    found = tuple(thing) if isinstance(thing, Iterable) else (thing,)
    if not found or not all(isinstance(item, Equation) for item in found):
        raise InputError(
            f"expected a model, a report, a result of solve, or equations, not {quoted(thing)}"
        )
    return found
