"""Coreward's sensor node, for MicroPython on the ESP32 and the Pico W."""

VERSION = "0.1.0"
