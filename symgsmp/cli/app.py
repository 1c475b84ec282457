"""Gathers the commands. Each module imports what is heavy only when its command runs."""

from __future__ import annotations

import importlib
import importlib.util
from typing import Annotated

import typer

import symgsmp
from symgsmp.cli.output import say

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name in [
    "check",
    "equations",
    "solve",
    "numeric",
    "latex",
    "plot",
    "export",
    "verify",
    "paper",
    "examples",
    "blocking",
]:
    if importlib.util.find_spec(f"symgsmp.cli.{_name}"):
        _module = importlib.import_module(f"symgsmp.cli.{_name}")
        if _name == "blocking":
            app.add_typer(_module.app, name=_name)
        else:
            app.command(_name)(getattr(_module, _name))


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"symgsmp {symgsmp.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Prove or refute insensitivity in generalized semi-Markov processes.

    Exit status: 0 for a finished analysis, 1 for a failed expectation or proof, 2 for bad input,
    3 for a limit of time or size.
    """
