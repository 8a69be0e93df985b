"""InfluxDB's line protocol for each thing in the journal. docs/interfaces.md lists the measurements."""

import functools
import math
from collections.abc import Mapping

import msgspec
import numpy as np

from coreward.frames import QUANTITIES, Frame
from coreward.monitor import Level
from coreward.records import Assessments, Event, SiteSummary, Vitals
from coreward.text import one_line

_TAG_ESCAPES = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ "})


@functools.lru_cache(maxsize=200_000)
def tag(text: str) -> str:
    return _as_stored(text).translate(_TAG_ESCAPES)


def _as_stored(text: str) -> str:
    """A tag cannot end in a backslash, so such a one gains a space, as in InfluxDB's own client."""
    text = one_line(text)
    return text + " " if text.endswith("\\") else text


def reading_lines(site: str, node: str, time_ms: int, estimated: bool, frame: Frame) -> list[str]:
    tail = f",node={tag(node)},site={tag(site)} "
    end = f"{',time_estimated=true' if estimated else ''} {time_ms}"
    lines = [
        f"reading,channel={tag(name)}{tail}{field}={value!r}{end}"
        for field, readings in zip(QUANTITIES.values(), frame.readings, strict=True)
        for name, value in readings.items()
        if value == value
    ]
    for (_, name), fault in (frame.faults or {}).items():
        lines.append(f"reading,channel={tag(name)}{tail}fault={_field(fault)}{end}")
    return lines


def assessment_lines(report: Assessments) -> list[str]:
    """The first column is the time. What is unknown, or never, has no field."""
    table = np.frombuffer(report.table).reshape(len(report.cells), -1)
    known = np.isfinite(table[:, 1:])
    kinds, lines = known @ (1 << np.arange(known.shape[1])), []
    for kind in np.unique(kinds):
        rows = np.flatnonzero(kinds == kind)
        columns = np.flatnonzero(known[rows[0]]) + 1
        form = "assessment,cell=%s,site=%s " + ",".join(f"{report.fields[n]}=%g" for n in columns) + " %d"
        values, times_ms = table[np.ix_(rows, columns)].round(3).tolist(), table[rows, 0].round().tolist()
        lines += [
            form % (tag(report.cells[row]), tag(report.sites[row]), *numbers, time_ms)
            for row, numbers, time_ms in zip(rows.tolist(), values, times_ms, strict=True)
        ]
    return lines


def event_line(event: Event, gateway: str) -> str:
    alarm, cell = event.alarm, event.alarm.cell
    tags = {
        "event": event.what,
        "gateway": gateway,
        "kind": alarm.kind,
        "site": alarm.site,
        "subject": alarm.subject,
    }
    fields = {
        "level": alarm.level,
        "severity": Level.named(alarm.level) * alarm.active,
        "state": alarm.state,
        "reason": alarm.reason,
        "by": alarm.by or None,
        "comment": alarm.comment or None,
        "core_c": cell and cell.core_c,
        "eta_s": cell and cell.eta_s,
    }
    return _line("alarm", tags, fields, event.time_ms)


def vitals_lines(vitals: Vitals, gateway: str) -> list[str]:
    lines = [_line("gateway", {"gateway": gateway}, vitals.gateway, vitals.time_ms)]
    for node in vitals.nodes:
        fields = {
            "silent": node.silent,
            "age_s": node.age_s,
            "cells": node.cells,
            "time_estimated": node.time_estimated,
        }
        fields |= msgspec.structs.asdict(node.health) if node.health else {}
        lines.append(_line("node", {"node": node.node, "site": node.site}, fields, vitals.time_ms))
    for summary in vitals.sites:
        lines += _summary_lines(summary, gateway, vitals.time_ms)
    return lines


def _summary_lines(summary: SiteSummary, gateway: str, time_ms: int) -> list[str]:
    tags = {"gateway": gateway, "site": summary.site}
    lines = [_line("site", tags, summary.figures, time_ms)] if summary.figures else []
    for rank, cell in enumerate(summary.worst, 1):
        # Spelt as the tag of `assessment` is, so that a dashboard can link from one to the other.
        fields = msgspec.structs.asdict(cell) | {"cell": _as_stored(cell.cell)}
        lines.append(_line("worst", tags | {"rank": f"{rank:02}"}, fields, time_ms))
    for alarm in summary.alarms:
        fields = msgspec.structs.asdict(alarm)
        named = {key: fields.pop(key) for key in ("kind", "subject")}
        lines.append(_line("standing", tags | named, fields, time_ms))
    return lines


def _line(measurement: str, tags: Mapping[str, str], fields: Mapping[str, object], time_ms: int) -> str:
    head = "".join(f",{key}={tag(value)}" for key, value in tags.items() if value)
    known = (f"{key}={text}" for key, value in fields.items() if (text := _field(value)))
    return f"{measurement}{head} {','.join(known)} {time_ms}"


def _field(value: object) -> str | None:
    """Every number is a float, so that no field can ever change its type."""
    if isinstance(value, str):
        return '"' + one_line(value).replace("\\", "\\\\").replace('"', '\\"') + '"'
    return repr(float(value)) if isinstance(value, int | float) and math.isfinite(value) else None
