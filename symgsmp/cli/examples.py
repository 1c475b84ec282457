"""symgsmp examples"""

from __future__ import annotations

from typing import Annotated

import typer

from symgsmp.cli.options import JsonOption, OutputOption, SizeOption
from symgsmp.cli.output import deliver, say_json
from symgsmp.cli.supervision import supervised


@supervised
def examples(
    name: Annotated[str | None, typer.Argument(help="The example to print.")] = None,
    size: SizeOption = None,
    output: OutputOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the examples, or print one as a model file to start from."""
    from symgsmp.examples import EXAMPLES, example_text

    titles = {key: example.title for key, example in EXAMPLES.items()}
    if as_json:
        say_json({"examples": titles} if name is None else {"text": example_text(name, size)})
    elif name is None:
        width = max(map(len, titles))
        deliver("".join(f"{key:{width}}  {title}\n" for key, title in titles.items()), output)
    else:
        deliver(example_text(name, size), output)
