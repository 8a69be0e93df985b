"""`coreward check` and `coreward notify-test`."""

import contextlib
import functools
import os
import secrets
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import typer

from coreward.cli.options import BrokerOption, ConfigArgument, DataOption, InfluxOption
from coreward.config import Config, Overrides, load_config
from coreward.config.load import Heartbeat
from coreward.config.services import Broker, Influx
from coreward.config.site import Site
from coreward.errors import InputError
from coreward.monitor import Level
from coreward.mqtt.link import Link
from coreward.notify.heartbeat import beat
from coreward.notify.message import Message
from coreward.notify.sender import Sender
from coreward.storage.influx import InfluxWriter, Unavailable
from coreward.storage.journal import FILE_NAME, Journal
from coreward.text import one_line

_CONNECT_S = 6.0


def check(
    file: ConfigArgument = None,
    broker: BrokerOption = None,
    data: DataOption = None,
    influx: InfluxOption = None,
) -> None:
    """Validate a configuration, and try each connection in it."""
    config = load_config(file, Overrides(data=data, broker=broker, influx=influx))
    failures = []
    for part, attempt in _attempts(config):
        try:
            print(one_line(f"ok      {part}: {attempt()}"))
        except InputError as error:
            print(one_line(f"FAILED  {part}: {error}"))
            failures.append(str(error))
    if failures:
        raise InputError(failures[0] + (f" (and {len(failures) - 1} more)" if failures[1:] else ""))


def notify_test(file: ConfigArgument = None) -> None:
    """Send a test message by each notification route."""
    routes = load_config(file).routes
    if not routes:
        raise InputError("the configuration has no [[notify]] table; add one with a `url`")
    message = Message(
        "Coreward: test", "This is a test of Coreward's notifications. No cell is in alarm.", Level.NORMAL
    )
    failed = []
    for sender in [Sender(route.url, number) for number, route in enumerate(routes, 1)]:
        delivered = sender.send(message)
        typer.echo(f"{'sent   ' if delivered else 'FAILED '} {sender.name}")
        failed += [] if delivered else [sender.name]
    if failed:
        raise InputError(f"{', '.join(failed)} did not take the message; check the URL and the network")


def _attempts(config: Config) -> Iterator[tuple[str, Callable[[], str]]]:
    yield "configuration", lambda: _site(config.site)
    yield "journal", lambda: _journal(config.data)
    yield "broker", lambda: _broker(config.broker)
    if influx := config.influx:
        yield "influxdb", lambda: _influx(influx)
    for number, route in enumerate(config.routes, 1):
        yield (
            "notify",
            functools.partial(_route, route.url, number),
        )
    if heartbeat := config.heartbeat:
        yield "heartbeat", lambda: _heartbeat(heartbeat)


def _site(site: Site) -> str:
    served = "" if "+/+" in site.patterns else f"; only nodes in {', '.join(site.patterns)} are watched"
    return f"{len(site.cells)} cells named; any other channel is a {site.defaults.cell.name}{served}"


def _journal(folder: Path) -> str:
    nearest = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} is not a folder that can be written; choose another `data`")
    if not (folder / FILE_NAME).exists():
        return f"a new one will be made in {folder}"
    with contextlib.closing(Journal(folder)) as journal:
        return f"{journal.path}, {journal.last_id('frame'):,} frames so far"


def _broker(broker: Broker) -> str:
    if broker.embedded_on:
        return f"the embedded one will listen on {broker}"
    link, deadline_s = Link(broker, f"coreward-check-{secrets.token_hex(4)}"), time.monotonic() + _CONNECT_S
    waiting = link.trouble
    link.start()
    while link.trouble == waiting and time.monotonic() < deadline_s:
        time.sleep(0.05)
    trouble = link.trouble
    link.stop()
    if trouble:
        raise InputError(f"{broker} does not answer as a broker" if trouble == waiting else trouble)
    return f"connected to {broker}"


def _influx(influx: Influx) -> str:
    with contextlib.closing(InfluxWriter(influx)) as writer:
        try:
            writer.check()
        except Unavailable as error:
            raise InputError(str(error)) from None
    return f"wrote a test point to {influx}"


def _route(url: str, number: int) -> str:
    return f"{Sender(url, number).name} is understood; `coreward notify-test` sends by it"


def _heartbeat(heartbeat: Heartbeat) -> str:
    if not beat(heartbeat):
        raise InputError("the heartbeat URL does not answer; check it and the network")
    return "answered"
