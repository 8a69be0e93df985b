"""How each kind of value is shown. Colour is kept for what needs attention; purple is for the unknown."""

from dataclasses import dataclass, field

from coreward.monitor import Health, Level
from dashboards.generate.influxql import NO_FORECAST, QUIET

PLAIN, UNKNOWN, AMBER = "transparent", "purple", "orange"
LEVEL_COLOURS = dict(zip(Level, ("green", "yellow", AMBER, "red", "dark-red"), strict=True))


@dataclass(frozen=True)
class Look:
    unit: str = "none"
    decimals: int | None = None
    words: dict[int, tuple[str, str]] = field(default_factory=dict)
    """Value: its text and colour."""
    steps: dict[float, str] = field(default_factory=dict)
    """The colour from each value up."""
    absent: tuple[str, str] = ("–", PLAIN)
    """For an empty cell of a table."""

    @property
    def coloured(self) -> bool:
        return bool(self.words or self.steps)

    def config(self, absent: tuple[str, str]) -> dict[str, object]:
        """As Grafana's field options."""
        words = {str(value): {"text": text, "color": colour} for value, (text, colour) in self.words.items()}
        null = {"match": "null", "result": {"text": absent[0], "color": absent[1]}}
        steps = [{"value": value, "color": colour} for value, colour in [(None, PLAIN), *self.steps.items()]]
        return {
            "unit": self.unit,
            **({} if self.decimals is None else {"decimals": self.decimals}),
            "mappings": [{"type": "value", "options": words}, {"type": "special", "options": null}],
            "thresholds": {"mode": "absolute", "steps": steps},
            "noValue": absent[0],
        }


_LEVELS = {int(level): (str(level), colour) for level, colour in LEVEL_COLOURS.items()}
_FAULTS = {int(health): (str(health), UNKNOWN) for health in Health}

TEXT = Look("string")
COUNT = Look(decimals=0)
TROUBLES = Look(decimals=0, steps={1: AMBER})
CELSIUS = Look("celsius", 1)
RATE = Look("suffix: K/s", 2)
VOLTS = Look("volt", 2)
SECONDS = Look("s")
LITRES = Look("litre", 1)
WHEN = Look("dateTimeAsIso")
AGO = Look("dateTimeFromNow")
LEVEL = Look(words=_LEVELS, absent=("unknown", UNKNOWN))
WORST_ALARM = Look(words=_LEVELS | {0: ("none", "green")})
SEVERITY = Look(words=_LEVELS | {0: ("returned", PLAIN)})
HEALTH = Look(words=_FAULTS | {0: ("ok", "green")})
FORECAST = Look("s", words={NO_FORECAST: ("no forecast", PLAIN)}, absent=("no forecast", PLAIN))
GATEWAY = Look("suffix: fault(s)", 0, {QUIET: ("QUIET", UNKNOWN), 0: ("reporting", "green")}, {1: AMBER})
SILENT = Look(words={0: ("reporting", PLAIN), 1: ("SILENT", UNKNOWN)})
TRIPPED = Look(words={0: ("no", PLAIN), 1: ("TRIPPED", "red")})
