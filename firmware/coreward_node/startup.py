"""From reset to the main loop. A crash ends in a reset; a bad configuration never does."""

import sys
import time

import machine

from coreward_node import VERSION, config, led, markers
from coreward_node.boards import BOARD_OF_PLATFORM, BOARDS
from coreward_node.node import Node
from coreward_node.table import ConfigError

HOLD_S = 60
CRASH_PAUSE_S = 3
_REMINDER_STEPS = 80


def start() -> None:
    if markers.present(markers.HOLD):
        # A running watchdog cannot be stopped, and would reset the board in the middle of a copy.
        print("waiting", HOLD_S, "s for `coreward node`")
        time.sleep(HOLD_S)
        markers.clear(markers.HOLD)
    try:
        _build().run()
    except ConfigError as error:
        _complain_for_ever(f"{config.FILE}: {error}")
    except Exception as error:
        sys.print_exception(error)
        time.sleep(CRASH_PAUSE_S)
        machine.reset()


def load_config() -> config.Config:
    settings = config.load()
    board = BOARD_OF_PLATFORM.get(sys.platform, settings.board)
    if board != settings.board:
        raise ConfigError(f"`board` is {settings.board}, but this is {board}; change it and deploy again")
    return settings


def _build() -> Node:
    settings = load_config()
    print(f"Coreward node {VERSION}: {settings.site}/{settings.node}")
    try:
        return Node(settings)
    except MemoryError:
        raise ConfigError("not enough memory; lower `outbox_kb`")
    except ValueError as error:  # How `machine` refuses a pin that this variant of the board lacks.
        raise ConfigError(f"the board refuses the wiring ({error}); check the pin numbers")


def _complain_for_ever(message: str) -> None:
    """With no watchdog and no reset, so that the message can be read and the board deployed again."""
    light = led.Led(BOARDS[BOARD_OF_PLATFORM.get(sys.platform, "esp32")].led)
    while True:
        print(message)
        for step in range(_REMINDER_STEPS):
            light.show(led.NOT_CONFIGURED, step * led.STEP_MS)
            time.sleep_ms(led.STEP_MS)
