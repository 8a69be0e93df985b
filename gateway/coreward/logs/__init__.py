"""Read any logger's file as seconds and columns in °C, V and A. docs/logs.md gives the rules."""

from coreward.logs.options import LogOptions
from coreward.logs.reader import read_log
from coreward.logs.table import Column, Log, LogCell

__all__ = ["Column", "Log", "LogCell", "LogOptions", "read_log"]
