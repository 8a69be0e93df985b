"""Each site at a glance, so that a dashboard reads a few series however many cells there are."""

import collections
import heapq
import math

import numpy as np

from coreward.live.engine import Engine
from coreward.monitor import Assessment, Health, Level
from coreward.records import Alarm, RankedCell, SiteSummary, StandingAlarm
from coreward_model.arrays import Floats, Ints

WORST_CELLS, STANDING_ALARMS = 20, 100
"""The most that are listed for one site."""
FULLY_LISTED_SITES = 25
"""A gateway with more sites than this lists fewer for each."""
_LONGEST_ETA_S = 900_000


def summarise(engine: Engine) -> list[SiteSummary]:
    """The gateway's own alarms are under the site with no name."""
    rows = engine.board.worst_first()
    now, node_of = engine.board.now(rows), engine.roster.node_of
    places: dict[str, list[int]] = collections.defaultdict(list)
    for place, row in enumerate(rows.tolist()):
        places[node_of[row].site].append(place)
    silences: dict[str, list[bool]] = collections.defaultdict(list)
    for node in engine.roster.nodes.values():
        if not node.retired:
            silences[node.site].append(bool(engine.node_silence.silent[node.index]))
    alarms: dict[str, list[Alarm]] = collections.defaultdict(list)
    for alarm in engine.desk.alarms.values():
        alarms[alarm.site].append(alarm)

    share = min(FULLY_LISTED_SITES / max(len(silences), 1), 1)
    most_cells, most_alarms = math.ceil(WORST_CELLS * share), math.ceil(STANDING_ALARMS * share)
    summaries = []
    for site in silences.keys() | alarms.keys():
        own = np.array(places[site], np.intp)
        listed = own[:most_cells]
        summaries.append(
            SiteSummary(
                site,
                _figures(now.pick(own), silences[site], alarms[site]) if site else {},
                _ranked(engine, rows[listed], now.pick(listed)),
                [_standing(alarm) for alarm in heapq.nlargest(most_alarms, alarms[site], key=_gravity)],
            )
        )
    return summaries


def _figures(now: Assessment, silences: list[bool], alarms: list[Alarm]) -> dict[str, float]:
    heard = now.health != Health.SILENT
    figures = {
        "severity": max(map(_severity, alarms), default=0),
        "alarms_active": sum(alarm.active for alarm in alarms),
        "alarms_unacknowledged": sum(alarm.state in ("unacknowledged", "returned") for alarm in alarms),
        "nodes": len(silences),
        "nodes_silent": sum(silences),
        "cells": len(heard),
        "cells_unseen": np.count_nonzero(now.health),
        **{f"cells_{level}": np.count_nonzero(now.level == level) for level in Level if level},
        "eta_s": np.fmin.reduce(now.eta_s[heard], initial=np.inf),
        "surface_c": np.fmax.reduce(now.surface_c[heard], initial=-np.inf),
        "core_c": np.fmax.reduce(now.core_c[heard], initial=-np.inf),
    }
    return {name: round(float(value), 3) for name, value in figures.items()}


def _ranked(engine: Engine, rows: Ints, now: Assessment) -> list[RankedCell]:
    """A silent cell's last values are history and are left out. A cell that is not seen is not normal."""
    values = np.array([now.surface_c, now.core_c, now.rate_k_s, now.eta_s, now.eta_earliest_s])
    values[:, now.health == Health.SILENT] = np.nan
    level = np.where((now.level == 0) & (now.health != 0), np.nan, now.level)
    table = np.vstack([_urgency(now), level, now.health, values]).T.round(3).tolist()
    cells = engine.monitor.layout.cells
    return [RankedCell(cells[row].name, *numbers) for row, numbers in zip(rows.tolist(), table, strict=True)]


def _urgency(now: Assessment) -> Floats:
    """The order of `Board.worst_first` as one number, by which lists from several gateways can be merged."""
    forecast = (now.level > 0) & np.isfinite(now.eta_s)
    hot = 1e4 * (now.health != 0) + np.nan_to_num(now.core_c).round()
    return np.asarray(1e6 * now.level + np.where(forecast, 9.5e5 - np.fmin(now.eta_s, _LONGEST_ETA_S), hot))


def _severity(alarm: Alarm) -> int:
    return Level.named(alarm.level) * alarm.active


def _gravity(alarm: Alarm) -> tuple[int, bool, int]:
    return _severity(alarm), alarm.state == "unacknowledged", alarm.since_ms


def _standing(alarm: Alarm) -> StandingAlarm:
    return StandingAlarm(
        alarm.kind, alarm.subject, _severity(alarm), alarm.state, alarm.reason, alarm.since_ms, alarm.by
    )
