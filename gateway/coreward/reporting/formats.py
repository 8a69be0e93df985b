"""Numbers and times for people to read. None and NaN are a dash."""

import math

MISSING = "–"


def number(value: float | None, decimals: int = 0) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:z.{decimals}f}".replace("-", "−")


def clock(seconds: float | None) -> str:
    """As a stopwatch shows it: 29:21, or 1:02:03."""
    if seconds is None or not math.isfinite(seconds):
        return MISSING
    minutes, second = divmod(round(abs(seconds)), 60)
    hour, minute = divmod(minutes, 60)
    sign = "−" if round(seconds) < 0 else ""
    return f"{sign}{hour}:{minute:02}:{second:02}" if hour else f"{sign}{minute}:{second:02}"


def duration(seconds: float | None) -> str:
    """In words: 45 s, 6 min 12 s, 6 h 5 min."""
    if seconds is None or not math.isfinite(seconds):
        return MISSING
    whole_s = round(abs(seconds))
    if whole_s < 120:
        return f"{number(seconds)} s"
    units = ("min", "s") if whole_s < 3600 else ("h", "min")
    large, small = divmod(whole_s if whole_s < 3600 else whole_s // 60, 60)
    return f"{'−' * (seconds < 0)}{large} {units[0]}" + (f" {small} {units[1]}" if small else "")
