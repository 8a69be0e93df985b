"""InfluxQL for Grafana, for which the SDK has no builder, and the queries that several panels share."""

from typing import Self

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.common import DataSourceRef

from coreward.grafana.bundle import DATASOURCE_UID
from coreward.live.vitals import VITALS_S

DATASOURCE = DataSourceRef(type_val="influxdb", uid=DATASOURCE_UID)
FRESH_S = round(3 * VITALS_S)
"""Nothing older than this is shown as the present."""
REMEMBERED_DAYS = 7
"""For this long after its last report, a gateway is missed."""
QUIET = -1
NO_FORECAST = 10**12
"""Stands in for a forecast that is absent from a fresh point, to tell that from having no fresh point."""


class Query(Dataquery, Builder[Dataquery]):
    """Each selected column is a series named after it; or, with `table`, a column of one table."""

    def __init__(self, text: str, *, table: bool = False, alias: str = "$col", **more: object) -> None:
        self._model = {
            "datasource": DATASOURCE,
            "refId": "A",
            "query": text,
            "rawQuery": True,
            **({"resultFormat": "table"} if table else {"resultFormat": "time_series", "alias": alias}),
            **more,
        }

    def build(self) -> Self:
        return self

    def to_json(self) -> dict[str, object]:
        return self._model


def chosen(tag: str, variable: str = "") -> str:
    """The tag equals the variable. Of Grafana's formats, only `regex` escapes all that could end a value."""
    return f'"{tag}" =~ /^${{{variable or tag}:regex}}$/'


def fresh(within_s: int = FRESH_S) -> str:
    """The upper bound keeps a clock that once ran ahead from looking fresh for ever."""
    return f"time > now() - {within_s}s AND time < now() + {within_s}s"


def latest(columns: list[str], measurement: str, where: str, by: list[str]) -> Query:
    """The newest point of each series, whole. `last()` of each field would revive those that have lapsed."""
    condition = " AND ".join(filter(None, (where and f"({where})", fresh())))
    return Query(
        f'SELECT {_quoted(columns)} FROM "{measurement}" WHERE {condition} '
        f"GROUP BY {_quoted(by)} ORDER BY time DESC LIMIT 1",
        table=True,
    )


def present(function: str, field: str, measurement: str, where: str) -> Query:
    """One number from the newest points of several series, for a field that every point has."""
    newest = f'SELECT last("{field}") AS "value" FROM "{measurement}" WHERE {where} AND {fresh()} GROUP BY *'
    return Query(f'SELECT {function}("value") FROM ({newest})')


def least_forecast(field: str, beside: str, measurement: str, where: str) -> Query:
    """The least `field` of the newest points, which `beside`, a field that every point has, picks out."""
    source = f'FROM "{measurement}" WHERE {where} AND {fresh()} GROUP BY *'
    return Query(
        f'SELECT min("value") FROM (SELECT last("{beside}"), "{field}" AS "value" {source}), '
        f'(SELECT last("{beside}") * 0 + {NO_FORECAST} AS "value" {source})'
    )


def history(series: dict[str, str], measurement: str, where: str, by: str = "", alias: str = "") -> Query:
    """`series` maps names to aggregates. An interval without data is null, and so a gap in the line."""
    columns = ", ".join(f'{aggregate} AS "{name}"' for name, aggregate in series.items())
    groups = "time($__interval)" + (f', "{by}"' if by else "")
    return Query(
        f'SELECT {columns} FROM "{measurement}" WHERE {where} AND $timeFilter GROUP BY {groups} fill(null)',
        alias=alias or (f"$tag_{by}" if by else "$col"),
    )


def gateway_states(within_s: int = FRESH_S) -> str:
    """For each gateway, its count of faults; or QUIET if it has reported lately, but not `within_s`."""
    source = 'AS "state" FROM "gateway" WHERE'
    return (
        'SELECT max("state") FROM '
        f'(SELECT last("faults") * 0 - {-QUIET} {source} time > now() - {REMEMBERED_DAYS}d '
        'GROUP BY "gateway"), '
        f'(SELECT last("faults") {source} {fresh(within_s)} GROUP BY "gateway") GROUP BY "gateway"'
    )


def _quoted(names: list[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)
