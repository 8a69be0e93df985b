"""From a file to a `Log`."""

import csv
import re
from pathlib import Path

import numpy as np

from coreward.errors import InputError
from coreward.logs.options import LogOptions
from coreward.logs.table import Column, Log, LogCell, Quantity
from coreward.text import read_document

_QUANTITIES: dict[str, Quantity] = {"c": "temperature", "v": "voltage", "a": "current"}


def read_log(path: Path, options: LogOptions = LogOptions()) -> Log:  # noqa: B008
    header, *rows = csv.reader(read_document(path).splitlines() or [""])
    rows = [row for row in rows if row and row[0]]
    columns = {}
    try:
        time_s = np.array([float(row[0]) for row in rows])
        for index, name in enumerate(header):
            if unit := re.search(r"[_(]([cva])\)?$", name.lower()):
                values = np.array([float(row[index] or "nan") for row in rows])
                columns[name] = Column(name, _QUANTITIES[unit[1]], values)
    except (ValueError, IndexError) as error:
        raise InputError(f"{path}: {error}") from None
    others = [columns.get(name) for name in ("core_c", "ambient_c", "voltage_v", "current_a")]
    if "surface_c" in columns:
        cells = [LogCell("cell", [columns["surface_c"]], *others)]
    else:
        names = options.surface or [name for name in columns if columns[name].quantity == "temperature"]
        cells = [LogCell(name, [columns[name]]) for name in names]
    return Log(time_s, list(columns.values()), cells)
