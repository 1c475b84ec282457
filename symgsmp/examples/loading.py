"""Opens a model by its path or by the name of an example."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from symgsmp.algebra.documents import STANDARD_INPUT, parse_document, read_text
from symgsmp.errors import InputError, located, nearest, quoted
from symgsmp.examples.catalogue import EXAMPLES, example_text
from symgsmp.model import GSMP, from_document


def load(
    source: str | os.PathLike[str],
    size: int | None = None,
    values: Mapping[Any, object] | None = None,
) -> GSMP:
    """The model in a file, in standard input for "-", or in the example of that name.

    `size` is the number of lifetimes of an example, and `values` sets parameters.

    >>> load("sources", size=3, values={"mu_a": 2}).lifetimes
    {'a': 2, 'b': mu_b, 'c': mu_c}
    """
    with located(source_name(source)):
        return from_document(parse_document(_text(os.fspath(source), size)), values)


def source_name(source: str | os.PathLike[str]) -> str:
    return "standard input" if source == STANDARD_INPUT else quoted(os.fspath(source), 300)[1:-1]


def _text(source: str, size: int | None) -> str:
    if source in EXAMPLES and not os.path.isfile(source):
        return example_text(source, size)
    if source != STANDARD_INPUT and not os.path.exists(source):
        hint = nearest(source, EXAMPLES) or "; `symgsmp examples` lists them"
        raise InputError(f"there is no such file or example{hint}")
    if size is not None:
        raise InputError("--size is for examples; a file lists its own lifetimes")
    return read_text(source)
