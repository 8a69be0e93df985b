"""`coreward secrets`."""

from pathlib import Path
from typing import Annotated

import typer

from coreward.cli.output import note
from coreward.stack import broker, folder
from coreward.text import one_line


def secrets(
    root: Annotated[Path, typer.Argument(metavar="[DIR]", help="The secrets folder.")] = Path("secrets"),
    node: Annotated[
        list[str] | None, typer.Option(metavar="SITE/NODE", help="Add a node's login to the broker.")
    ] = None,
    viewer: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Add a login that reads, as for Home Assistant.")
    ] = None,
    remove: Annotated[
        list[str] | None, typer.Option(metavar="LOGIN", help="Remove a node or viewer.")
    ] = None,
    demo: Annotated[
        bool, typer.Option("--demo", help="Add the simulated nodes of the Compose stack.")
    ] = False,
) -> None:
    """Generate a deployment's passwords, and the broker's access list. Existing secrets are kept."""
    add = [*map(broker.check_node, node or ()), *map(broker.check_viewer, viewer or ())]
    changed = False
    for line in folder.update(root, add + list(folder.SIMULATED_NODES if demo else ()), remove or ()):
        print(one_line(line))
        changed = True
    # Not a reload: after one, Mosquitto stops queueing for a gateway that has been away since its start.
    note("If the broker is running, restart it." if changed else f"{root} is up to date.")
