"""What the words in a column's name mean. Each pattern is searched for in the name's `words`."""

import re
import unicodedata


def slug(name: str) -> str:
    """Lower-case letters and digits joined by underscores: `Cell 5 (°C)` gives `cell_5_c`."""
    plain = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
    return "_".join(re.findall(r"[^\W_]+", plain))


def words(name: str) -> str:
    """The name's words and numbers, apart and in lower case: `tAmbient2` gives `t ambient 2`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\d)(?=\D)|(?<=\D)(?=\d)", " ", name)
    return slug(spaced).replace("_", " ")


def _any(whole_words: str, parts: str = "(?!)") -> re.Pattern[str]:
    return re.compile(rf"\b(?:{whole_words})\b|{parts}")


TIME = _any(
    "temps|tempo|tiempo|hora|heure|czas|час|^t$|^ts$|x value|unix|epoch|utc|clock|millis|micros|dauer",
    "time(?!r|out| ?zone)|elapsed|duration|zeit|врем|时间|時間|時刻|시간",
)
DATE = _any("date|datum|fecha|дата", "datetime|stamp|日期|日付|日時|날짜")
ELAPSED = _any("test|total|run|prog|rel", "elapsed|duration|relative|dauer|testtime|runtime")
PART_OF_A_TEST = _any("cycle|cyc|set|delta|dt|interval|remaining|left|eta|start|end", "step|schritt|шаг")

AMBIENT = _any(
    "amb|tamb|room|raum|env|environment|environmental|oven|furnace|среды",
    "ambient|ambiant|chamber|umgebung|kammer|raumtemp|окруж|камер|комнат|помещени|环境|室温|周囲",
)
TEMPERATURE = _any(
    r"^t(?: \d+)?$|^т(?: \d+)?$|^t (?:cell|surf|core|max|avg)|(?:tc|rtd|ntc|тп)(?: \d+|$)|^surface$|^core$"
    r"|^(?:t ?)?(?:amb|ambient|chamber|room)$|tmp|tcell|tsurf|celsius|fahrenheit|kelvin",
    "(?<!at)temp(?![ol]|s$)|thermocouple|thermistor|thermoelement|темп|термопар|teplota|温度|온도",
)
VOLTAGE = _any(
    "^[uv]$|volts?|vcell|v cell|vbat|ecell|ewe|tension", "voltage|spannung|напряж|напруг|电压|電圧"
)
CURRENT = _any("^i$|amps|cur|courant|strom|ток|струм", "current|电流|電流")

NOT_MEASURED = _any(
    "set|sp|sv|^target(?: temp(?:erature)?)?$|limit|alarm|threshold|delta|d ?t|diff(?! volt)|difference"
    r"|dew|offset|std|stdev|cjc|cold junction|^tc? \d+ tc? \d+$",
    "setpoint|settemp|dewpoint|soll|taupunkt|уставк|задани|δ|设定|設定",
)
"""Has the unit of a reading, but is none."""
NOT_A_READING = _any(
    "rate|slope|gradient|rise|status|state|flag|count|counter|index|id|units?|range|fault|error|raw"
    r"|(?<!\b[kjtnesrb] )type$|mode|coefficient|humidity|скорость"
)
"""Overrules a word such as `temp`, but not a stated unit."""
THERMOCOUPLE_TYPE = _any("(?:type?|тип)$")
OTHER_USE_OF_C = _any("cycle|step|charge|capacity|q|rate|phase")
"""Beside these a bare C is a count, a coulomb or a C-rate."""
CHANNEL = re.compile(
    "(?:channel|ch|sensor|probe|device|node|tag|cell|entity|location|kanal|канал|датчик)(?: (?:id|name|no))?"
)
UNIT_LABEL = _any("units?|scale|einheit|ед|единиц.", "单位|単位")
ON_A_CELL = _any("cell|surface|core|battery|module|pack|zelle", "ячейк|аккумул|电池|电芯")
