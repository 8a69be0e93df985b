"""`coreward convert`: a log as it was understood."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from coreward.cli.logfile import load_log, with_log_options
from coreward.logs import LogOptions
from coreward.logs.writer import csv_pieces


@with_log_options
def convert(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A logger's export: text or a workbook.")],
    log_options: LogOptions,
    name_faults: Annotated[
        bool, typer.Option("--name-faults", help="Write a fault's name, such as open, not an empty cell.")
    ] = False,
) -> None:
    """Print any logger's file as plain CSV in seconds, °C, V and A."""
    sys.stdout.buffer.writelines(csv_pieces(load_log(file, log_options), name_faults))
    sys.stdout.buffer.flush()
