"""MicroPython runs this file at every start."""

from coreward_node.startup import start

start()
