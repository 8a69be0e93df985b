"""What each board's pins can do, and the default wiring."""


class Board:
    def __init__(
        self,
        platform: str,
        outputs: tuple[int, ...],
        analog: tuple[int, ...],
        bus_pins: dict[str, int],
        led: int | str,
    ) -> None:
        self.platform = platform  # As in `sys.platform`.
        self.outputs = outputs
        self.analog = analog
        self.bus_pins = bus_pins
        self.led = led


BOARDS = {
    # Left out: 0 and 12 decide how it boots, 1 and 3 are the console, 6 to 11 the flash.
    # Wi-Fi takes the second ADC, which leaves these six analog inputs.
    "esp32": Board(
        platform="esp32",
        outputs=(2, 4, 5, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33),
        analog=(32, 33, 34, 35, 36, 39),
        bus_pins={"sck": 18, "mosi": 23, "miso": 19, "sda": 21, "scl": 22},
        led=2,
    ),
    # Left out: 23, 24, 25 and 29 belong to the radio.
    "pico-w": Board(
        platform="rp2",
        outputs=tuple(range(23)) + (26, 27, 28),
        analog=(26, 27, 28),
        bus_pins={"sck": 18, "mosi": 19, "miso": 16, "sda": 20, "scl": 21},
        led="LED",
    ),
}
BOARD_OF_PLATFORM = {board.platform: name for name, board in BOARDS.items()}
