"""`coreward node`: simulate a sensor node, or put the firmware on a real one."""

import contextlib
import math
import os
import time
from pathlib import Path
from typing import Annotated

import typer

from coreward.cli.output import note
from coreward.errors import InputError
from coreward.nodes.simulator import SCENARIOS, SimulatedNode
from coreward.text import read_document

app = typer.Typer(help="Set up, deploy, check or simulate a sensor node.")


def _password() -> str:
    if file := os.environ.get("COREWARD_NODE_PASSWORD_FILE"):
        return read_document(Path(file)).rstrip("\n")
    return os.environ.get("COREWARD_NODE_PASSWORD", "")


@app.command()
def simulate(
    broker: Annotated[str, typer.Option(metavar="URL", help="mqtt://HOST:PORT, or mqtts:// with --ca-file.")],
    node: Annotated[str, typer.Option(metavar="NAME", help="The node's name in its topics.")],
    scenario: Annotated[str, typer.Option(metavar="NAME", help=f"{', '.join(SCENARIOS)}.")] = "furnace",
    site: Annotated[str, typer.Option(metavar="NAME", help="The site's name in its topics.")] = "demo",
    micropython: Annotated[bool, typer.Option("--micropython", help="Use the real interpreter.")] = False,
    username: Annotated[str, typer.Option(help="SITE/NODE if there is a password.", show_default=False)] = "",
    ca_file: Annotated[Path | None, typer.Option(help="The certificate that signed the broker's.")] = None,
    duration: Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop after this long.")] = None,
) -> None:
    """Run the real firmware on a simulated board with eight simulated cells, a frame a second.

    The broker's password is read from COREWARD_NODE_PASSWORD, or the file in COREWARD_NODE_PASSWORD_FILE.
    """
    if duration is not None and not duration > 0:
        raise InputError(f"--duration is {duration}; give a number of seconds above 0")
    simulated = SimulatedNode(
        broker,
        node,
        scenario,
        site,
        micropython,
        username=username,
        password=_password(),
        ca_file=ca_file,
        console=True,
    )
    note(f"Simulated node {site}/{node}, scenario {scenario} on t1. Ctrl-C stops it.")
    with simulated, contextlib.suppress(KeyboardInterrupt):
        end_s = time.monotonic() + (duration or math.inf)
        while time.monotonic() < end_s:
            if not simulated.running:
                raise InputError("the simulated board stopped; its last words are above")
            time.sleep(0.1)
