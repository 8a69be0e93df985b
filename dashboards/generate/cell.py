"""One cell: its state now, and how it got there."""

from grafana_foundation_sdk.builders.dashboard import TextBoxVariable
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models.dashboard import Dashboard, Panel

from dashboards.generate import looks
from dashboards.generate.frame import board, choice, events
from dashboards.generate.influxql import Query, chosen, history, least_forecast, present
from dashboards.generate.panels import FULL, THIRD, Column, Line, figure, graph, listing, timeline

MOST_CHOICES = 500
_CELL = f"{chosen('site')} AND {chosen('cell')}"
_ALARMS = f"{chosen('site')} AND {chosen('subject', 'cell')}"


def dashboard() -> Dashboard:
    find = TextBoxVariable("find").label("Find").default_value("")
    find.description(f"Part of a cell's name. The list of cells holds the first {MOST_CHOICES} that match.")
    matching = f'{chosen("site")} AND "cell" =~ /(?i)(${{find:regex}})/ LIMIT {MOST_CHOICES}'
    variables = [choice("site", "site"), find, choice("cell", "assessment", matching)]
    about = "Temperatures, forecast, required cooling and alarms of one cell."
    return board("cell", "cell", about, variables, [*_figures(), *_graphs(), _events()], _ALARMS)


def _figures() -> list[Builder[Panel]]:
    def forecast(title: str, field: str) -> Builder[Panel]:
        query = least_forecast(field, "level", "assessment", _CELL)
        return figure(title, "No forecast does not mean safe.", query, looks.FORECAST, 6)

    level = present("max", "level", "assessment", f'{_CELL} AND ("level" > 0 OR "health" = 0)')
    health = present("max", "health", "assessment", _CELL)
    return [
        figure("Level now", "Without a sound probe, a cell is never called normal.", level, looks.LEVEL, 6),
        figure("Probe now", "A silent cell has no data.", health, looks.HEALTH, 6),
        forecast("Time to critical now", "eta_s"),
        forecast("At the earliest now", "eta_earliest_s"),
    ]


def _graphs() -> list[Builder[Panel]]:
    def worst(**series: str) -> Query:
        """Each interval shows its worst value, so that zooming out hides no peak."""
        return history({name.replace("_", " "): one for name, one in series.items()}, "assessment", _CELL)

    temperatures = worst(
        surface='max("surface_c")',
        core='max("core_c")',
        core_at_most='max("core_high_c")',
        critical='min("critical_c")',
    )
    forecast = worst(likely='min("eta_s")', earliest='min("eta_earliest_s")', latest='min("eta_latest_s")')
    advice = "For the advised agent, from warning up."
    small, half = (THIRD, 7), (FULL // 2, 7)
    return [
        timeline(
            "Level and probe",
            "The worst in each interval.",
            worst(level='max("level")', probe='max("health")'),
            {"level": looks.LEVEL, "probe": looks.HEALTH},
        ),
        graph(
            "Surface and core",
            "The surface is measured. The core is estimated, with an upper bound.",
            temperatures,
            looks.CELSIUS,
            {
                "surface": Line("blue"),
                "core": Line("orange"),
                "core at most": Line("orange", dashed=True, fill_down_to="core"),
                "critical": Line("red", dashed=True),
            },
            (FULL, 10),
        ),
        graph(
            "Time to critical",
            "A line is missing where there is no forecast, or where that bound is never.",
            forecast,
            looks.SECONDS,
            {
                "likely": Line("orange", fill_down_to="earliest"),
                "earliest": Line("red", dashed=True),
                "latest": Line("blue", dashed=True),
            },
            small,
        )
        .min(0)
        .no_value("No forecast in this time range"),
        graph("Heating rate", "Of the surface.", worst(rate='max("rate_k_s")'), looks.RATE, size=small),
        graph("Voltage", "If one is wired.", worst(voltage='min("voltage_v")'), looks.VOLTS, size=small),
        graph("Required cooling time", advice, worst(cooling='max("cooling_s")'), looks.SECONDS, size=half),
        graph("Required water", advice, worst(water='max("cooling_l")'), looks.LITRES, size=half),
    ]


def _events() -> Builder[Panel]:
    columns = {
        name: Column(name.capitalize()) for name in ("kind", "event", "level", "reason", "by", "comment")
    }
    query = Query(events(", ".join(f'"{name}"' for name in columns), _ALARMS), table=True)
    return listing(
        "Alarm events",
        "Newest first.",
        query,
        {"Time": Column("Time", looks.WHEN), **columns},
        empty="No event in this time range",
    )
