"""Empty files that carry one fact across a reset."""

import os

TRIPPED = "tripped"
HOLD = "hold"  # `coreward node deploy` leaves this, to be let in before the watchdog starts.


def present(marker: str) -> bool:
    return marker in os.listdir()


def leave(marker: str) -> None:
    with open(marker, "wb"):
        pass


def clear(marker: str) -> None:
    if present(marker):
        os.remove(marker)
