"""A reading is a number or one of these names."""

OPEN = "open"
SHORTED = "shorted"
MISSING = "missing"
IMPLAUSIBLE = "implausible"
STALE = "stale"

ALL = (OPEN, SHORTED, MISSING, IMPLAUSIBLE, STALE)
