"""Forecasts and cooling in the words that a person reads under stress."""

import math
from typing import Any

import numpy as np

from coreward_model.agents import AGENTS
from coreward_model.arrays import Floats

ESTIMATE_NOTE = (
    "Amounts are estimates for one exposed cell, once its load or heat source is cut; "
    "a module or a rack needs far more."
)
NO_AGENT = "No cooling can stop this cell now: keep clear, and cool its neighbours."


def known(value: float | None) -> float | None:
    """None for what is unknown or never."""
    return float(value) if value is not None and math.isfinite(value) else None


def all_known(values: Floats, decimals: int = 3) -> list[Any]:
    """`known` of each value, rounded, as lists of the array's shape."""
    listed = (values.round(decimals) + 0.0).astype(object)
    listed[~np.isfinite(values)] = None
    return list(listed.tolist())


def duration(seconds: float, down: bool = False) -> str:
    """Rounded to what an estimate deserves. `down` never rounds up, as befits a deadline."""
    whole = math.floor if down else round
    if seconds < 20:
        return f"{whole(seconds)} s"
    if seconds < (120 if down else 117.5):
        return f"{whole(seconds / 5) * 5} s"
    if seconds < 2 * 3600:
        return f"{max(whole(seconds / 60), 1)} min"
    return f"{whole(seconds / 1800) / 2:g} h"


def amount(value: float) -> str:
    return f"{float(f'{value:.2g}'):,f}".rstrip("0").rstrip(".")


def forecast_words(critical_c: float, eta_s: float | None, earliest_s: float | None) -> str:
    if eta_s == 0:
        return f"{critical_c:g} °C reached"
    if eta_s is not None:
        likely, earliest = duration(eta_s), duration(earliest_s or 0.0, down=True)
        if likely.split()[1] == earliest.split()[1]:
            earliest = earliest.split()[0]
        return f"{critical_c:g} °C in about {likely} ({earliest} at the earliest)"
    if earliest_s is not None:
        return f"no likely time to {critical_c:g} °C, but it could be {duration(earliest_s, down=True)}"
    return "no forecast, which does not mean safe"


def cooling_words(agent: str | None, time_s: float | None, volume_l: float | None) -> str:
    if agent is None or time_s is None:
        return NO_AGENT
    label = AGENTS[agent].label
    if time_s < 5:
        return f"Cut its load or heat source. {label} on this cell for as long as it rises."
    water = "" if volume_l is None else f", {amount(volume_l)} l"
    return f"{label} on this cell: about {duration(time_s)}{water}."
