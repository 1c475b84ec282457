"""Reads TOML files as editors and spreadsheets save them, with every number exact."""

from __future__ import annotations

import codecs
import re
import sys
import tomllib
from collections.abc import Collection, Mapping
from decimal import Decimal, InvalidOperation
from os import PathLike
from typing import Any

from symgsmp.errors import InputError, nearest, quoted

FORMAT = 1
MOST_BYTES = 20_000_000
STANDARD_INPUT = "-"


def read_text(path: str | PathLike[str]) -> str:
    """The text of a file, or of standard input for "-"."""
    try:
        if path == STANDARD_INPUT:
            data = sys.stdin.buffer.read(MOST_BYTES + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"the file is larger than the limit of {MOST_BYTES:,} bytes")
    return _decode(data)


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif 0 in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InputError("the file is not text in UTF-8, UTF-16 or Windows-1252")


def parse_document(text: str) -> dict[str, Any]:
    """The tables of a TOML text whose `format` this release reads, without that key."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(str(error), text)) from None
    except RecursionError:
        raise InputError("tables or lists are nested too deeply") from None
    except (ValueError, InvalidOperation):
        raise InputError("a number has too many digits") from None
    version = document.pop("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(f"format: {quoted(version)} is not a format number; write format = 1")
    if version > FORMAT:
        raise InputError(f"format {version} needs a later symgsmp; this one reads format {FORMAT}")
    return document


def _explain(message: str, text: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip("\n").rpartition("\n")[2]
    hint = ""
    if re.search("[“”„‘’]", line):
        hint = '; replace the curly quotes by straight ones (")'
    elif re.search(r"=\s*\d+,\d", line):
        hint = "; write a decimal point, not a decimal comma"
    elif re.search(r"=\s*[\w.]+\s*[/*]", line):
        hint = '; put a fraction or an expression in quotes, as in "1/2"'
    return f"not valid TOML: {message}: {quoted(line.strip(), 100)}{hint}"


def require_known_keys(table: Mapping[Any, object], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            hint = nearest(str(key), known) or f"; the keys are {', '.join(known)}"
            raise InputError(f"unknown key {quoted(key)}{hint}")
