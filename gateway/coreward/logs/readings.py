"""Which columns are readings, and their numbers as °C, V and A with every marker a named fault."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coreward.errors import InputError
from coreward.logs import words
from coreward.logs.cells import is_ambient
from coreward.logs.headings import Heading, find_column, listing
from coreward.logs.layout import Layout
from coreward.logs.numbers import FAULTS, IMPLAUSIBLE, OPEN, UNREADABLE, NumberColumn
from coreward.logs.options import LogOptions
from coreward.logs.table import Column, Quantity
from coreward.logs.units import BASE_UNITS, CELSIUS, KELVIN, Floats, Unit, parse_unit

ROLE_QUANTITIES: dict[str, Quantity] = {
    "surface": "temperature",
    "ambient": "temperature",
    "core": "temperature",
    "voltage": "voltage",
    "current": "current",
}
# No probe reads outside these. Liquid nitrogen and a cell's jet of flame are inside.
_PLAUSIBLE: dict[Quantity, tuple[float, float]] = {
    "temperature": (-199.0, 3000.0),
    "voltage": (-9998.0, 9998.0),
    "current": (-9998.0, 9998.0),
}
_FULL_SCALE_16_BIT = (3276.6, 3276.7, 3276.8)
_COLD_SENTINELS = (-127.0, -99.0, -99.9, -99.99, -196.6)  # the last is -127 °C in °F
_COLDEST_CLIMATE_C = -70.0
_ERRATIC_STEP_K = 20.0


@dataclass(frozen=True)
class Reading:
    heading: Heading
    quantity: Quantity
    unit: Unit
    assumed: bool


def named_columns(names: list[str], options: LogOptions) -> dict[str, list[int]]:
    """For each role, the columns that the options give it."""
    named: dict[str, list[int]] = {}
    for role in ROLE_QUANTITIES:
        given = getattr(options, role)
        wanted = [given] if isinstance(given, str) else given or ()
        named[role] = list(dict.fromkeys(find_column(names, name, f"--{role}") for name in wanted))
    taken = [index for indexes in named.values() for index in indexes]
    if twice := [names[index] for index in set(taken) if taken.count(index) > 1]:
        raise InputError(f"{listing(twice)} is named by two options; give each column one role")
    return named


def choose_readings(
    layout: Layout, candidates: list[Heading], options: LogOptions, preamble_unit: Unit | None
) -> list[Reading]:
    named = named_columns([heading.name for heading in layout.headings], options)
    given = {index: ROLE_QUANTITIES[role] for role, indexes in named.items() for index in indexes}
    default = parse_unit(options.temperature_unit or "") or preamble_unit
    readings = []
    for heading in layout.headings:
        quantity = given.get(heading.index)
        if quantity is None and heading in candidates and layout.kinds[heading.index] != "stamp":
            quantity = heading.quantity
            if not heading.unit and layout.kinds[heading.index] == "text":
                continue
            wanted = is_ambient(heading.name) or words.slug(heading.name) == "core_c"
            if named["surface"] and quantity == "temperature" and not wanted:
                continue
        if quantity is None:
            continue
        unit = heading.unit if heading.unit and heading.unit.quantity == quantity else None
        if unit == KELVIN and options.temperature_unit and _too_cold_for_kelvin(layout, heading):
            unit = None
        elif unit == KELVIN and _too_cold_for_kelvin(layout, heading):
            raise InputError(
                f"{heading.name!r} is too cold to be in kelvin, so K may be the thermocouple's type; "
                "give --temperature-unit"
            )
        unit = unit or (default if quantity == "temperature" else None)
        readings.append(Reading(heading, quantity, unit or BASE_UNITS[quantity], assumed=unit is None))
    if not any(reading.quantity == "temperature" for reading in readings):
        numeric = [h.name for h in candidates if layout.kinds[h.index] in ("number", "marker")]
        among = f" among {listing(numeric)}" if numeric else ""
        raise InputError(f"no column is named as a temperature{among}; say which with --surface")
    return readings


def _too_cold_for_kelvin(layout: Layout, heading: Heading) -> bool:
    column = NumberColumn(heading.name, KELVIN, None, ".")
    column.add([cell.replace(",", ".") for cell in layout.cells(heading.index)[:5]] or [""])
    first = column.take()[0]
    return bool(((first > -60) & (first < 150) & (first != 0)).any())


def finish_column(
    reading: Reading, gathered: NumberColumn, rows: NDArray[np.intp], first_line: int, notes: list[str]
) -> Column:
    name, unit = reading.heading.name, reading.unit
    raw, codes = gathered.take()
    raw, codes = raw[rows], codes[rows]
    if len(unreadable := rows[codes == UNREADABLE]):
        row = int(unreadable.min())
        example = f" ({gathered.unreadable[row]!r})" if row in gathered.unreadable else ""
        notes.append(
            f"warning: {name!r} has cells that are not numbers, taken as faults: "
            f"{len(unreadable):,}, from line {first_line + row}{example}"
        )
        codes[codes == UNREADABLE] = IMPLAUSIBLE
    values = raw
    if unit != BASE_UNITS[reading.quantity]:
        values = unit.to_base(raw.clip(-1e30, 1e30)).round(6 if reading.quantity == "temperature" else 12)
    low, high = _PLAUSIBLE[reading.quantity]
    codes[(values < low) | (values > high)] = IMPLAUSIBLE
    if reading.quantity == "temperature":
        _mark_dead_probe(raw, values, codes)
    values[codes > 0] = np.nan
    faults = {fault: at for code, fault in enumerate(FAULTS, 1) if len(at := np.flatnonzero(codes == code))}
    return Column(name, reading.quantity, values, faults)


def _mark_dead_probe(raw: Floats, values_c: Floats, codes: NDArray[np.uint8]) -> None:
    """Numbers that only a dead probe gives. None is one that a hot cell could give."""
    codes[np.isin(raw, _FULL_SCALE_16_BIT)] = IMPLAUSIBLE
    cold = (values_c < _COLDEST_CLIMATE_C) & (codes == 0)
    if (codes > 0).sum() > cold.sum() / 10:
        codes[cold] = IMPLAUSIBLE  # an open input that drifts in and out of range
    elif np.isin(raw[cold], _COLD_SENTINELS).all():
        codes[cold] = OPEN


def describe(readings: list[Reading], columns: list[Column]) -> list[str]:
    """What was read in which unit, and what in it deserves a look."""
    groups: dict[tuple[Quantity, Unit, bool], list[str]] = {}
    for reading in readings:
        groups.setdefault((reading.quantity, reading.unit, reading.assumed), []).append(reading.heading.name)
    notes = []
    for (quantity, unit, assumed), names in groups.items():
        if assumed:
            mend = "; --temperature-unit changes that" if unit == CELSIUS else ""
            notes.append(
                f"warning: no unit of {quantity} for {listing(names)}, so {unit.symbol} is assumed{mend}"
            )
        else:
            notes.append(f"{quantity} in {unit.symbol}: {listing(names)}")
    for column in columns:
        if column.faults:
            counts = ", ".join(f"{len(rows):,} {fault}" for fault, rows in column.faults.items())
            notes.append(f"faults in {column.name!r}: {counts}")
        if column.quantity == "temperature" and _is_erratic(column.values):
            notes.append(f"warning: {column.name!r} jumps up and down like an open input; it was kept")
    return notes


def _is_erratic(values_c: Floats) -> bool:
    steps = np.diff(values_c[:10_000][np.isfinite(values_c[:10_000])])
    reversals = (steps[1:] * steps[:-1] < 0) & (np.abs(steps[1:]) > _ERRATIC_STEP_K)
    return len(reversals) >= 10 and bool(reversals.mean() > 1 / 3)
