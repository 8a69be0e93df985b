"""Printing. Only results use stdout, so that it can be piped; everything else is on stderr."""

import sys
from typing import Annotated

import msgspec
import typer

from coreward.text import one_line

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def print_json(result: object) -> None:
    """Print one object. NaN and infinity become null."""
    print(msgspec.json.format(msgspec.json.encode(result)).decode())


def note(message: str) -> None:
    print(one_line(message), file=sys.stderr)
