"""Logs with a row for each reading, as `coreward export` writes them, turned into a column for each channel."""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coreward.logs import words
from coreward.logs.layout import Layout
from coreward.logs.limits import MAX_COLUMNS, MAX_PIVOT_READINGS, require_at_most
from coreward.logs.readings import ROLE_QUANTITIES
from coreward.logs.table import Column, LogCell, Quantity
from coreward.logs.units import Floats
from coreward.text import from_spreadsheet_safe

Ints = NDArray[np.intp]
_EXPORT_LABELS = ("site", "node", "channel", "fault", "cell", "role")
_MEND = "take one cell at a time, as `coreward export --cell` does"


class LabelColumn:
    """Gathers a column of few distinct texts as a number for each row."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._rows = array("i")

    def add(self, texts: Sequence[str]) -> None:
        for text in dict.fromkeys(texts):
            self._numbers.setdefault(text, len(self._numbers))
        require_at_most(len(self._numbers), MAX_COLUMNS, "channels", _MEND)
        self._rows.extend(map(self._numbers.__getitem__, texts))

    def take(self, rows: Ints) -> tuple[list[str], Ints]:
        """The texts, and which of them each of these rows has."""
        texts = [from_spreadsheet_safe(text.strip()) for text in self._numbers]
        distinct, same = np.unique(np.array(texts, dtype=object), return_inverse=True)
        return distinct.tolist(), same[np.frombuffer(self._rows, np.intc)[rows]]


@dataclass(frozen=True)
class Channel:
    column: Column
    site: str
    node: str
    cell: str | None
    """None if the file does not say; empty for a channel in no cell."""
    role: str


def label_columns(layout: Layout) -> dict[str, int]:
    """The columns that say whose reading a row is. Empty for a log with a column for each probe."""
    places = {words.slug(heading.name): heading.index for heading in layout.headings}
    if {"site", "node", "channel"} <= places.keys():
        return {label: places[label] for label in _EXPORT_LABELS if label in places}
    for heading in layout.headings:
        cells = layout.cells(heading.index) if words.CHANNEL.fullmatch(words.words(heading.name)) else []
        measured = any(re.fullmatch(r"[+-]?\d+[.,]\d+", cell) for cell in cells)
        if 1 < len(set(cells)) <= len(cells) / 2 and not measured and not heading.unit:
            others = [other for other in layout.headings if other.quantity == "temperature"]
            if others:
                return {"channel": heading.index}
    return {}


def pivot(
    time_s: Floats, columns: list[Column], labels: dict[str, tuple[list[str], Ints]]
) -> tuple[Floats, list[Channel]]:
    """The distinct instants, and each channel's readings at them. `time_s` is in order."""
    keys = np.zeros(len(time_s), dtype=np.intp)
    for label in labels.keys() & {"site", "node", "channel"}:
        keys = keys * len(labels[label][0]) + labels[label][1]
    order = np.argsort(keys, kind="stable")
    groups = sorted(np.split(order, np.flatnonzero(np.diff(keys[order])) + 1), key=lambda rows: rows[0])
    require_at_most(len(groups), MAX_COLUMNS, "channels", _MEND)

    def text(label: str, row: int) -> str:
        return labels[label][0][labels[label][1][row]] if label in labels else ""

    faults: list[str] = [""]
    fault_of = np.zeros((len(columns), len(time_s)), dtype=np.int16)
    for codes, column in zip(fault_of, columns, strict=True):
        for fault, at in column.faults.items():
            codes[at] = len(faults)
            faults.append(fault)
    stated = np.zeros(len(time_s), dtype=np.int16)
    if "fault" in labels:
        names, numbers = labels["fault"]
        stated[:] = np.array([len(faults) + n if name else 0 for n, name in enumerate(names)])[numbers]
        faults += names

    series: list[tuple[int, Ints]] = []
    for rows in groups:
        present = [
            np.isfinite(c.values[rows]) | (f[rows] > 0) for c, f in zip(columns, fault_of, strict=True)
        ]
        quantity = ROLE_QUANTITIES.get(text("role", rows[-1]))
        # A row with only a fault belongs to the quantity of its role, or else of the channel's other rows.
        owner = max(range(len(columns)), key=lambda n: (columns[n].quantity == quantity, present[n].any()))
        fault_of[owner, rows] = np.maximum(fault_of[owner, rows], stated[rows])
        present[owner] |= stated[rows] > 0
        series += [(n, rows[mask]) for n, mask in enumerate(present) if mask.any()]

    instants_s, slots = _slots(time_s, [rows for _, rows in series])
    require_at_most(len(instants_s) * len(series), MAX_PIVOT_READINGS, "instants × channels", _MEND)
    quantities = [column.quantity for column in columns]
    channels, taken = [], set()
    for (n, rows), at in zip(series, slots, strict=True):
        site, node, channel, cell, role = (
            text(k, rows[-1]) for k in ("site", "node", "channel", "cell", "role")
        )
        name = f"{site}/{node}/{channel}" if "site" in labels else channel
        if name in taken or quantities.count(quantities[n]) > 1:
            name = f"{name} {columns[n].name}"
        taken.add(name)
        values, codes = np.full(len(instants_s), np.nan), fault_of[n, rows]
        values[at] = np.where(codes > 0, np.nan, columns[n].values[rows])
        by_name = {faults[code] for code in np.unique(codes) if code}
        found = {fault: at[np.array(faults, dtype=object)[codes] == fault] for fault in sorted(by_name)}
        column = Column(name, quantities[n], values, found)
        channels.append(Channel(column, site, node, cell if "cell" in labels else None, role))
    return instants_s, channels


def _slots(time_s: Floats, series: list[Ints]) -> tuple[Floats, list[Ints]]:
    """The times of the new rows, and where each series goes. An instant that a channel repeats is repeated."""
    instants_s, instant = np.unique(time_s, return_inverse=True)
    repeats = [np.arange(len(rows)) - np.searchsorted(instant[rows], instant[rows]) for rows in series]
    depth = np.ones(len(instants_s), dtype=np.intp)
    for rows, repeat in zip(series, repeats, strict=True):
        np.maximum.at(depth, instant[rows], repeat + 1)
    first = np.cumsum(depth) - depth
    slots = [first[instant[rows]] + repeat for rows, repeat in zip(series, repeats, strict=True)]
    return np.repeat(instants_s, depth), slots


def exported_cells(channels: list[Channel]) -> list[LogCell]:
    """The cells that an export's `cell` and `role` columns describe."""
    members: dict[str, list[Channel]] = {}
    for channel in channels:
        if channel.cell:
            members.setdefault(channel.cell, []).append(channel)
    shared = [channel for channel in channels if channel.role == "ambient" and not channel.cell]
    cells = []
    for name, own in members.items():
        if surface := _in_role(own, "surface"):
            of_node = [a for a in shared if (a.site, a.node) in {(c.site, c.node) for c in own}]
            nearest = of_node or [a for a in shared if a.site in {c.site for c in own}]
            ambient = _in_role(own, "ambient") or _in_role(nearest if len(nearest) == 1 else [], "ambient")
            roles = _in_role(own, "core"), ambient, _in_role(own, "voltage"), _in_role(own, "current")
            cells.append(LogCell(name, surface, *(next(iter(found), None) for found in roles)))
    return cells


def _in_role(channels: list[Channel], role: str) -> list[Column]:
    quantity: Quantity = ROLE_QUANTITIES[role]
    default = "surface" if quantity == "temperature" else quantity
    return [c.column for c in channels if c.column.quantity == quantity and (c.role or default) == role]
