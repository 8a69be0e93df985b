"""The gateway's figures for Prometheus."""

from collections.abc import Iterator, Mapping

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.responses import Response

from coreward.live.console import Console
from coreward.monitor import Level

MOST_CELLS = 100
"""Series are given for the worst cells that are in alarm or unseen. InfluxDB is for all the rest."""

_CELL_GAUGES = {
    "surface_c": ("surface_celsius", "Surface temperature, as read."),
    "core_c": ("core_celsius", "Estimated core temperature."),
    "eta_s": ("eta_seconds", "Likely time to the critical temperature. Its absence does not mean safe."),
    "eta_earliest_s": ("eta_earliest_seconds", "Earliest time to the critical temperature."),
}


class _Figures(Collector):
    def __init__(self, console: Console) -> None:
        self._console = console

    def collect(self) -> Iterator[Metric]:
        status, counts = self._console.status(), self._console.census()
        for name, value in status["figures"].items():
            if not name.startswith("cells"):
                family = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
                name = f"{name.removesuffix('_s')}_seconds" if name.endswith("_s") else name
                yield family(f"coreward_{name}", f"{name.replace('_', ' ').capitalize()}.", value)
        yield GaugeMetricFamily("coreward_cells", "Cells that are watched.", counts["total"])
        yield GaugeMetricFamily(
            "coreward_cells_unseen", "Cells silent or with a bad probe.", counts["unseen"]
        )
        levels = {str(level): counts[str(level)] for level in Level}
        yield _gauge("cells_at_level", "Cells by alarm level. None unseen is normal.", "level", levels)
        yield _gauge("fault", "1 for each part that is failing.", "part", dict.fromkeys(status["faults"], 1))
        yield from self._cells()

    def _cells(self) -> Iterator[Metric]:
        cells = [
            cell for cell in self._console.cells(MOST_CELLS) if cell.level != "normal" or cell.health != "ok"
        ]
        levels = {cell.cell: Level.named(cell.level).value for cell in cells}
        yield _gauge("cell_level", "From 0, normal, to 4, runaway.", "cell", levels)
        healthy = {cell.cell: cell.health == "ok" for cell in cells}
        yield _gauge("cell_seen", "0 while silent or with a bad probe.", "cell", healthy)
        for field, (name, text) in _CELL_GAUGES.items():
            values = {cell.cell: getattr(cell, field) for cell in cells if cell.health != "silent"}
            yield _gauge(f"cell_{name}", text, "cell", values)


def _gauge(name: str, text: str, label: str, values: Mapping[str, float | None]) -> Metric:
    family = GaugeMetricFamily(f"coreward_{name}", text, labels=[label])
    for key, value in values.items():
        if value is not None:
            family.add_metric([key], value)
    return family


def metrics(console: Console) -> Response:
    registry = CollectorRegistry()
    registry.register(_Figures(console))
    return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")
