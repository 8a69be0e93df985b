"""A gateway with all that hangs on it: InfluxDB, notifications, the heartbeat, and its watch on itself."""

import contextlib
import functools
import gc
import logging
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from coreward.config import Config
from coreward.live.console import Console
from coreward.live.gateway import Gateway
from coreward.live.vitals import SelfWatch
from coreward.monitor import Level
from coreward.notify.heartbeat import Heart
from coreward.notify.message import sentence
from coreward.records import Event
from coreward.storage.journal import Journal
from coreward.text import one_line
from coreward.worker import Worker

if TYPE_CHECKING:
    from coreward.storage.forwarder import Forwarder

_LOGGED_EVENTS_PER_S = 10
# With Python's 5 ms, each array operation and socket call can wait that long behind another thread.
_THREAD_SWITCH_S = 0.001
# Frames live for a tenth of a second and hold no cycles; collecting after Python's 700 only walks them.
_COLLECT_AFTER_OBJECTS = 5000

log = logging.getLogger(__name__)


@contextlib.contextmanager
def running(config: Config, prepare: Callable[[Gateway], None] = lambda _: None) -> Iterator[Console]:
    """Run the gateway until the block ends. `prepare` has it before the first frame is assessed."""
    sys.setswitchinterval(_THREAD_SWITCH_S)
    gc.set_threshold(_COLLECT_AFTER_OBJECTS)
    with Gateway(config) as gateway, contextlib.ExitStack() as exits:
        forwarder = _forwarder(gateway, exits)
        workers: list[Worker] = [forwarder] if forwarder else []
        watch = SelfWatch(gateway, forwarder, workers)
        console = Console(gateway, watch)
        workers += _notifiers(gateway, console)
        if config.heartbeat:
            workers.append(Heart(config.heartbeat, lambda: gateway.unhealthy() is None))
        gateway.chores.append(watch.check)
        gateway.event_watchers.append(_EventLog())
        prepare(gateway)
        gateway.connect()
        for worker in workers:
            worker.start()
            exits.callback(worker.stop)
        yield console


def _forwarder(gateway: Gateway, exits: contextlib.ExitStack) -> "Forwarder | None":
    if gateway.config.influx is None:
        return None
    from coreward.storage.forwarder import Forwarder  # Its client takes half a second to import.

    forwarder = Forwarder(
        gateway.config.influx, Journal(gateway.config.data), gateway.recorder, gateway.title
    )
    exits.callback(forwarder.writer.close)
    return forwarder


def _notifiers(gateway: Gateway, console: Console) -> list[Worker]:
    if not gateway.config.routes:
        return []
    from coreward.notify.notifier import Notifier, cursor_key  # So does apprise.
    from coreward.notify.sender import Sender

    notifiers: list[Worker] = []
    with contextlib.closing(Journal(gateway.config.data)) as journal:
        for number, route in enumerate(gateway.config.routes, 1):
            save = functools.partial(gateway.recorder.state, cursor_key(route))
            notifier = Notifier(route, Sender(route.url, number), console.unacknowledged, save)
            save(cursor := journal.state(cursor_key(route), int, journal.last_id("event")))
            for event in journal.events(cursor):
                notifier.tell(event)
            gateway.event_watchers.append(notifier.tell)
            notifiers.append(notifier)
    return notifiers


class _EventLog:
    """A line for each event, but not thousands in a second: the journal has them all."""

    def __init__(self) -> None:
        self._second = self._count = 0

    def __call__(self, event: Event) -> None:
        second, alarm = int(time.monotonic()), event.alarm
        self._count, self._second = self._count + 1 if second == self._second else 1, second
        if self._count == _LOGGED_EVENTS_PER_S + 1:
            log.info("more alarms changed in this second; the page and the journal have them")
        elif self._count <= _LOGGED_EVENTS_PER_S and event.what in ("raised", "worsened"):
            log.log(
                logging.WARNING if Level.named(alarm.level) >= Level.WARNING else logging.INFO,
                "%s",
                sentence(alarm),
            )
        elif self._count <= _LOGGED_EVENTS_PER_S:
            log.info("%s", one_line(f"{alarm.id} {event.what}"))
