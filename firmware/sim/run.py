"""Runs the simulated board in real time, on `node.json` in the working directory, a scratch folder.

Arguments: SCENARIO [NAME=ADDRESS ...], the latter for the router's DNS. Standard input takes the lines
`scenario NAME` and `apply AGENT`. When it ends, as it does if the parent dies, the board is switched off
and the folder is removed.
"""

import os
import sys

from coreward_node import config, markers
from sim.board import Board
from sim.hardware import PWRON_RESET, Reset
from sim.timing import RealTime


def _remove_flash() -> None:
    """It may hold a password, and a killed parent cannot tidy up."""
    flash = os.getcwd()
    os.remove(config.FILE)
    markers.clear(markers.TRIPPED)
    os.chdir("..")
    os.rmdir(flash)


def main(scenario: str, names: list[str]) -> None:
    settings = config.load()
    board = Board(RealTime(), 2000 if settings.board == "esp32" else 1970)
    commands = board.console()
    for entry in names:
        name, address = entry.split("=")
        board.router.names[name] = address

    def obey() -> None:
        line = commands.line()
        if line is None:
            return
        if not line:
            _remove_flash()
            sys.exit()
        verb, argument = line.split()
        if verb == "apply":
            board.bench(0).apply(argument)
        else:
            board.wire(settings, argument)
            raise Reset(PWRON_RESET)

    board.while_asleep = obey
    board.wire(settings, scenario)
    while True:
        board.boot()


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
