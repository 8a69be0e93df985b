"""From a file to a `Log`: find the table, choose its columns, read them in one pass, and say what was done."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from coreward.errors import InputError
from coreward.logs import words
from coreward.logs.body import Body, Gatherer, read_body
from coreward.logs.cells import group_cells
from coreward.logs.headings import Heading, listing
from coreward.logs.layout import Layout
from coreward.logs.numbers import NumberColumn, shown_mark
from coreward.logs.opening import open_table
from coreward.logs.options import LogOptions
from coreward.logs.pivot import LabelColumn, exported_cells, label_columns, pivot
from coreward.logs.readings import choose_readings, describe, finish_column, named_columns
from coreward.logs.source import Source
from coreward.logs.stamps import StampColumn
from coreward.logs.table import Column, Log, LogCell
from coreward.logs.timeline import Timeline, by_clock, by_interval, time_columns
from coreward.logs.units import Unit, parse_unit
from coreward.text import one_line

_NO_OPTIONS = LogOptions()


def read_log(path: Path, options: LogOptions = _NO_OPTIONS) -> Log:
    """Read a logger's file. A refusal is an `InputError` that names the cause and the option that settles it."""
    try:
        with open(path, "rb") as file:
            return _read_table(*open_table(file, options), options)
    except OSError as error:
        raise InputError(one_line(f"{path}: {error.strerror}; check the path")) from None
    except InputError as error:
        raise InputError(one_line(f"{path}: {error}")) from None


def _read_table(source: Source, layout: Layout, options: LogOptions) -> Log:
    _require_whole_numbers_apart(source, layout)
    first_line = layout.start + (not source.description.endswith("labelled values"))
    label_places = label_columns(layout)
    timing = time_columns(layout, options)
    if not timing and options.interval_s is None:
        names = listing([heading.name for heading in layout.headings])
        raise InputError(f"no column is named as the time among {names}; give --time or --interval")
    candidates = [h for h in layout.headings if h not in timing and h.index not in label_places.values()]
    # In a log with a row for each reading, the options name channels, which are columns only after the pivot.
    choice = LogOptions(temperature_unit=options.temperature_unit) if label_places else options
    readings = choose_readings(layout, candidates, choice, _preamble_unit(source, layout))

    mark = shown_mark(cell for row in layout.sample[:50] for cell in row[:100])
    mark = mark or (
        "." if source.delimiter == "," and not any("," in "".join(r) for r in layout.sample) else None
    )
    numbers = {r.heading.index: NumberColumn(r.heading.name, r.unit, options.decimal, mark) for r in readings}
    times = [(heading, _time_gatherer(heading, layout, options, mark)) for heading in timing]
    labels = {label: LabelColumn() for label in label_places}
    placed: list[tuple[int, Gatherer]] = [(label_places[label], labels[label]) for label in labels]
    body = read_body(source, layout, numbers, {heading.index: column for heading, column in times}, placed)

    usable = np.ones(body.count, dtype=bool)
    usable[body.blank + body.text] = False
    if options.interval_s is None:
        timeline = by_clock(times, usable, first_line, options, interleaved=bool(labels))
    else:
        usable[body.misaligned] = True
        timeline = by_interval(usable, options.interval_s)
    if not len(timeline.rows):
        raise InputError("has no rows of readings; export the log again")
    if changed := [row for row in body.other_headers if row < timeline.rows.max()]:
        raise InputError(
            f"line {first_line + changed[0]}: a header with other columns begins; split the file there"
        )

    comma = ", decimal comma" if any(column.mark == "," for column in numbers.values()) else ""
    notes = [
        f"{source.description}{comma}; {len(timeline.rows):,} rows from line {first_line}",
        *timeline.notes,
    ]
    columns = [finish_column(r, numbers[r.heading.index], timeline.rows, first_line, notes) for r in readings]
    time_s, cells = timeline.time_s, []
    if labels:
        time_s, channels = pivot(time_s, columns, {k: v.take(timeline.rows) for k, v in labels.items()})
        columns, cells = [channel.column for channel in channels], exported_cells(channels)
        notes.append(f"a row for each reading, of {listing([column.name for column in columns])}")
    if not any(c.faults or np.isfinite(c.values).any() for c in columns if c.quantity == "temperature"):
        raise InputError("its temperature columns are empty; name another with --surface")
    notes += describe(readings, columns)
    read = {*numbers, *label_places.values(), *(heading.index for heading in timeline.headings)}
    notes += _skipped(layout, read, body, timeline, first_line)
    cells = _cells(columns, cells, layout, options, notes, pivoted=bool(labels))
    return Log(time_s, columns, cells, timeline.start_unix_s, notes)


def _cells(
    columns: list[Column],
    exported: list[LogCell],
    layout: Layout,
    options: LogOptions,
    notes: list[str],
    pivoted: bool,
) -> list[LogCell]:
    by_name = {column.name: column for column in columns}
    names = list(by_name) if pivoted else [heading.name for heading in layout.headings]
    named = {
        role: [by_name[names[i]] for i in found] for role, found in named_columns(names, options).items()
    }
    if not exported or named["surface"]:
        return group_cells(columns, named, notes)
    return [replace(cell, **{role: found[0] for role, found in named.items() if found}) for cell in exported]  # type: ignore[arg-type]


def _time_gatherer(
    heading: Heading, layout: Layout, options: LogOptions, mark: str | None
) -> NumberColumn | StampColumn:
    if layout.kinds[heading.index] == "stamp":
        return StampColumn()
    return NumberColumn(heading.name, heading.unit, options.decimal, mark)


def _require_whole_numbers_apart(source: Source, layout: Layout) -> None:
    """`0,25,5` under two names is a decimal comma that has split its number."""
    surplus = layout.sample[0][len(layout.names_row) :] if layout.names_row else []
    if source.delimiter == "," and any(cell.strip().isdigit() for cell in surplus):
        if not any(re.fullmatch(r"\s*[+-]?\d+\.\d+\s*", cell) for row in layout.sample for cell in row):
            raise InputError(
                f"line {layout.start + 1} has more cells than the header, as if commas were both delimiter and "
                "decimal mark; export it with semicolons, or give --delimiter"
            )


def _preamble_unit(source: Source, layout: Layout) -> Unit | None:
    """A line such as `Units: °F` above the table."""
    for row in source.head[: layout.start]:
        said = re.fullmatch(r"([^:=]{1,40}?)[:=,;\t ]+(\S{1,10}|deg\w* \w+)", " ".join(row).strip(), re.I)
        if said and re.search(r"\b(units?|scale|einheit)\b", words.words(said[1])):
            if (unit := parse_unit(said[2])) and unit.quantity == "temperature":
                return unit
    return None


def _skipped(layout: Layout, read: set[int], body: Body, timeline: Timeline, first_line: int) -> list[str]:
    notes = []
    if names := [h.name for h in layout.headings if h.index not in read and layout.kinds[h.index] != "empty"]:
        notes.append(f"skipped columns: {listing(names)}")
    untimed = np.ones(body.count, dtype=bool)
    untimed[timeline.rows] = untimed[body.blank + body.text] = False
    for reason, rows in (
        ("rows of text without readings", body.text),
        ("rows whose cells do not match the columns", body.misaligned),
        ("rows without a usable time", np.flatnonzero(untimed)),
    ):
        if len(rows):
            notes.append(f"skipped {reason}: {len(rows):,}, from line {first_line + rows[0]}")
    if body.cut_short:
        notes.append("skipped the last cell of the last line, which is cut short")
    return notes
