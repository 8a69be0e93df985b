"""The overview. It reads the gateway's summaries, so its cost does not grow with the cells."""

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models.dashboard import Dashboard, Panel

from coreward.live.summary import STANDING_ALARMS, WORST_CELLS
from coreward.monitor import Level
from dashboards.generate import looks
from dashboards.generate.frame import board, choice, link
from dashboards.generate.influxql import (
    FRESH_S,
    Query,
    chosen,
    fresh,
    history,
    latest,
    least_forecast,
    present,
)
from dashboards.generate.panels import FULL, THIRD, Column, Line, figure, graph, listing

_SITES = chosen("site")
_NONE_LISTED = "None listed. That holds only for the gateways that are reporting."


def dashboard() -> Dashboard:
    panels = [*_figures(), _worst_cells(), _alarms(), _silent_nodes(), *_graphs()]
    about = "The worst cells, standing alarms and silent nodes."
    return board("site", "site overview", about, [choice("site", "site", several=True)], panels)


def _figures() -> list[Builder[Panel]]:
    def total(title: str, about: str, field: str) -> Builder[Panel]:
        return figure(title, about, present("sum", field, "site", _SITES), looks.TROUBLES)

    return [
        figure(
            "Worst alarm now",
            "Silent nodes and probe faults count as warnings.",
            present("max", "severity", "site", _SITES),
            looks.WORST_ALARM,
        ),
        figure(
            "Shortest time to critical now",
            "No forecast does not mean safe: a silent cell has none, and a sudden short gives no notice.",
            least_forecast("eta_s", "cells", "site", _SITES),
            looks.FORECAST,
        ),
        total("Active alarms now", "Acknowledged and shelved ones included.", "alarms_active"),
        total("Unacknowledged now", "Acknowledge them on the gateway's page.", "alarms_unacknowledged"),
        total("Cells unseen now", "Silent, or with a probe fault.", "cells_unseen"),
        total("Silent nodes now", "Nodes that have stopped reporting.", "nodes_silent"),
    ]


def _worst_cells() -> Builder[Panel]:
    values = {
        "level": Column("Level", looks.LEVEL),
        "eta_s": Column("Time to critical", looks.FORECAST),
        "eta_earliest_s": Column("At the earliest", looks.SECONDS),
        "core_c": Column("Core", looks.CELSIUS),
        "surface_c": Column("Surface", looks.CELSIUS),
        "rate_k_s": Column("Heating rate", looks.RATE),
        "health": Column("Probe", looks.HEALTH),
    }
    cell = Column("Cell", link=link("cell", site="site", find="cell", cell="cell"))
    return listing(
        "Worst cells now",
        f"Up to {WORST_CELLS} a site: by level, then time left, then those unseen, then the hottest.",
        latest(["cell", "urgency", *values], "worst", _SITES, ["gateway", "site", "rank"]),
        {"cell": cell, **values, "site": Column("Site")},
        order=["-urgency", "rank"],
    )


def _alarms() -> Builder[Panel]:
    fields = ["severity", "state", "reason", "since_ms", "by"]
    return listing(
        "Standing alarms now",
        f"However old; the gravest {STANDING_ALARMS} a site. One that has cleared stays up to {FRESH_S} s.",
        latest(
            fields, "standing", f"{_SITES} OR \"kind\" = 'gateway'", ["gateway", "site", "kind", "subject"]
        ),
        {
            "severity": Column("Level", looks.SEVERITY),
            "subject": Column("Subject"),
            "reason": Column("Reason"),
            "state": Column("State"),
            "since_ms": Column("Since", looks.AGO),
            "by": Column("By"),
            "gateway": Column("Gateway"),
        },
        order=["-severity", "-since_ms"],
        empty=_NONE_LISTED,
        size=(FULL - THIRD, 9),
    )


def _silent_nodes() -> Builder[Panel]:
    newest = f'SELECT last("silent") AS "silent", "age_s" FROM "node" WHERE {_SITES} AND {fresh()} GROUP BY *'
    return listing(
        "Which nodes are silent now",
        "A node without a time has not reported since its gateway started.",
        Query(
            f'SELECT "silent", "age_s" FROM ({newest}) WHERE "silent" = 1 GROUP BY "site", "node"', table=True
        ),
        {
            "site": Column("Site"),
            "node": Column("Node", link=link("health", site="site", node="node")),
            "age_s": Column("Silent for", looks.SECONDS),
        },
        order=["site", "node"],
        empty=_NONE_LISTED,
        size=(THIRD, 9),
    )


def _graphs() -> list[Builder[Panel]]:
    colours = {str(level): looks.LEVEL_COLOURS[level] for level in Level if level} | {"unseen": looks.UNKNOWN}
    peaks = ", ".join(f'max("cells_{name}") AS "{name}"' for name in colours)
    sums = ", ".join(f'sum("{name}") AS "{name}"' for name in colours)
    counts = Query(
        f'SELECT {sums} FROM (SELECT {peaks} FROM "site" WHERE {_SITES} AND $timeFilter '
        "GROUP BY time($__interval), * fill(none)) WHERE $timeFilter GROUP BY time($__interval) fill(null)"
    )
    hottest = history({"core": 'max("core_c")', "surface": 'max("surface_c")'}, "site", _SITES)
    lines = {name: Line(colour) for name, colour in colours.items()}
    return [
        graph("Hottest cell", "The core is an estimate.", hottest, looks.CELSIUS),
        # Every gateway must have a report in each interval, or the sum would swing.
        graph("Cells in alarm", "By level.", counts, looks.COUNT, lines).interval(f"{FRESH_S}s"),
    ]
