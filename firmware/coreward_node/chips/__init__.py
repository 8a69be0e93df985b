"""Thermocouple converters, by their names in the configuration."""

from coreward_node.chips.max6675 import Max6675
from coreward_node.chips.max31855 import Max31855
from coreward_node.chips.max31856 import Max31856
from coreward_node.chips.mcp9600 import Mcp9600

SPI_CHIPS: "dict[str, type[Max6675 | Max31855 | Max31856]]" = {
    "max6675": Max6675,
    "max31855": Max31855,
    "max31856": Max31856,
}
# The two differ in one status bit, and the driver asks the chip which it is.
I2C_CHIPS = {"mcp9600": Mcp9600, "mcp9601": Mcp9600}
