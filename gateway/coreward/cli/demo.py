"""`coreward demo`."""

import contextlib
import logging
import os
import sys
import tempfile
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from coreward.cli.process import until_stopped
from coreward.config.schema import WebTable
from coreward.demo.commentary import Commentary
from coreward.demo.rack import QUIET_NODE, SITE, STAGED_NODE, demo_config
from coreward.demo.stage import SCENARIOS, Stage
from coreward.errors import InputError
from coreward.live import service
from coreward.nodes.simulator import SimulatedNode
from coreward.web.server import bind, serving


def demo(
    scenario: Annotated[str, typer.Option(metavar="NAME", help=", ".join(SCENARIOS))] = "internal-short",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The page's port; 0 is any.")] = WebTable().port,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open the page.")] = False,
) -> None:
    """Watch a simulated rack with one cell in trouble: broker, nodes, gateway and page in one."""
    if scenario not in SCENARIOS:
        raise InputError(f"unknown scenario {scenario!r}; choose from {', '.join(SCENARIOS)}")
    with until_stopped() as stop, contextlib.ExitStack() as exits:
        service.log.setLevel(logging.ERROR)  # The commentary tells of each alarm.
        config = demo_config(Path(exits.enter_context(tempfile.TemporaryDirectory(prefix="coreward-"))), port)
        listener = exits.enter_context(bind(config.web))
        console = exits.enter_context(service.running(config))
        commentary, broker = Commentary(console), str(console.gateway.broker)
        # Frames that are published before the gateway has subscribed are lost.
        while console.gateway.unhealthy() and not stop.wait(0.02):
            pass
        staged = SimulatedNode(broker, STAGED_NODE, scenario, SITE)
        stage = Stage(console, staged, commentary.say)
        exits.enter_context(staged)
        exits.enter_context(SimulatedNode(broker, QUIET_NODE, "healthy", SITE))
        stage.start()
        exits.callback(stage.stop)
        url = exits.enter_context(serving(console, listener, {"demo": stage.routes()}))
        print(f"Coreward demo at {url}\nEvery cell is simulated. Ctrl-C stops it.\n", flush=True)
        if not no_browser:
            threading.Thread(target=_open_in_a_window, args=(url,), daemon=True).start()
        while not stop.wait(0.2):
            for line in commentary.lines(stage.starting):
                print(line, flush=True)


def _open_in_a_window(url: str) -> None:
    """Without a display, `webbrowser` would start a text browser over the commentary."""
    if sys.platform in ("darwin", "win32") or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
        webbrowser.open(url)
