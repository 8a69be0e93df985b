"""`coreward grafana`."""

import contextlib
import dataclasses
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer

from coreward.config import services
from coreward.config.schema import InfluxTable
from coreward.errors import InputError
from coreward.grafana import push as pushing
from coreward.grafana.bundle import DATASOURCE_UID
from coreward.grafana.client import TOKEN_VARIABLE, Grafana
from coreward.text import one_line

_READER_VARIABLE = "COREWARD_DATASOURCE_TOKEN"

app = typer.Typer(help="Install the dashboards in a Grafana.")


@app.command()
def push(
    url: Annotated[str, typer.Argument(metavar="URL", help="Grafana's: http://HOST:PORT.")],
    influx: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="Set the data source to http://[USER@]HOST:PORT/DATABASE, as Grafana sees it."
        ),
    ] = None,
    datasource: Annotated[str, typer.Option(metavar="UID", help="The data source.")] = DATASOURCE_UID,
    alert: Annotated[bool, typer.Option(help="Install the alert for a quiet gateway.")] = True,
    ca_file: Annotated[Path | None, typer.Option(help="The certificate that signed Grafana's.")] = None,
) -> None:
    """Create or update the dashboards, the alert rule and, with --influx, the data source.

    Grafana's token is read from COREWARD_GRAFANA_TOKEN, and InfluxDB's from COREWARD_DATASOURCE_TOKEN.
    With _FILE after either name, it is read from that file.
    """
    if not datasource.strip(". "):
        raise InputError("--datasource is empty; give the uid of a data source, or leave it out")
    source = _source(influx)
    with contextlib.closing(Grafana(url, services.secret(TOKEN_VARIABLE), ca_file)) as grafana:
        for line in pushing.push(grafana, datasource, source, alert):
            print(one_line(line), flush=True)


def _source(url: str | None) -> services.Influx | None:
    """Grafana gets a token of its own, never the gateway's: all who can see a dashboard can use it."""
    source = services.influx(InfluxTable(url=url), Path())
    if source and urlsplit((url or "").strip()).password:
        raise InputError(f"InfluxDB's URL holds a password; use {_READER_VARIABLE} instead")
    return source and dataclasses.replace(source, token=services.secret(_READER_VARIABLE))
