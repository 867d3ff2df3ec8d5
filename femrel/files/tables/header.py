"""A column's header as a plain name and a unit: "Fracture Stress [MPa]" is "fracture stress" in "mpa"."""

import re
import unicodedata

# The first spelling is the one that Column.unit gives.
_SPELLINGS = (
    "pa|pascal|pascals|n/m2",
    "kpa",
    "mpa|n/mm2|un/um2",
    "gpa",
    "psi",
    "ksi",
    "nm",
    "um|micron|microns|micrometre|micrometres|micrometer|micrometers",
    "mm",
    "cm",
    "m",
    "um2|sqmicron",
    "mm2",
    "cm2",
    "m2",
    "um3",
    "mm3",
    "cm3",
    "m3",
    "ns",
    "us|usec|microsecond|microseconds",
    "ms|msec|millisecond|milliseconds",
    "s|sec|secs|second|seconds",
    "min|mins|minute|minutes",
    "h|hr|hrs|hour|hours|std|stunden|heures|시간|時間|小时",
    "d|day|days|tage|jours",
    "week|weeks|wk",
    "month|months",
    "year|years|yr|yrs",
    "cycles|cycle",
    "c|°c|oc|degc|degreec|degreesc|celsius|°celsius|degreescelsius|centigrade",
    "k|°k|degk|degreesk|kelvin|kelvins",
    "f|°f|degf|degreesf|fahrenheit",
    "g|gs|g's|gn",
    "m/s2|m/s/s|ms-2|mps2|ms2|m/sec2|m/sec/sec",
    "hz",
    "khz",
    "v|volt|volts",
    "mv",
    "%|percent|pct",
)
_UNITS = {spelling: line.split("|")[0] for line in _SPELLINGS for spelling in line.split("|")}
# As the last word of a name these are more often something else: "stress min", "strength std", "sigma f".
_DOUBTFUL_SUFFIXES = {"std", "f", "cycle", "oc"}
_NO_UNIT = {"", "-", "--", "–", "—", "1", "#", "none"}


def plain(text: str) -> str:
    """Text as it is compared: one letter case, one form of each letter, single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").split())


def plain_name(text: str) -> str:
    """Lower-case words with single spaces: "TimeTo_Failure" gives "time to failure"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    return " ".join(re.findall(r"\d+[.,]\d+|[^\W_]+|[#%]", plain(spaced)))


def known_unit(text: str) -> str | None:
    return _UNITS.get(re.sub(r"[\s^*·_.()\[\]]", "", plain(text)).replace("−", "-"))


def unit_of_cell(text: str) -> str | None:
    """The unit in a cell of a units row, "" for a mark that means none, or None for anything else."""
    cell = plain(text)
    inner = cell[1:-1].strip() if re.fullmatch(r"[(\[].*[)\]]", cell) else None
    if (cell if inner is None else inner) in _NO_UNIT or re.fullmatch(r":?[-=_]{3,}:?", cell):
        return ""
    return known_unit(cell) or ("1/" + unit if (unit := known_unit(cell.removeprefix("1/"))) else inner)


def split_header(header: str) -> tuple[str, str | None]:
    """The plain name and the unit. A unit in brackets that is not known here comes back as written."""
    text = unicodedata.normalize("NFKC", header).strip()
    if brackets := list(re.finditer(r"[(\[{]\s*(?:in\s+)?([^()\[\]{}]*)[)\]}]", text)):
        chosen = next((found for found in brackets if known_unit(found[1])), brackets[-1])
        name = plain_name(text[: chosen.start()] + " " + text[chosen.end() :])
        unit = known_unit(chosen[1]) or (None if plain(chosen[1]) in _NO_UNIT else plain(chosen[1]))
        return name or plain_name(text), unit
    for cut in re.finditer(r"(?:\s*[,/:]\s*|[\s_-]+(?:in[\s_]+)?|(?=°)|(?<=[a-z]{3})(?=[A-Z]))", text):
        name, suffix = plain_name(text[: cut.start()]), text[cut.end() :]
        unit = known_unit(re.sub(r"(?i)^m[_ ](?:per[_ ])?s", "m/s", suffix))
        doubtful = plain(suffix) in _DOUBTFUL_SUFFIXES and not name.startswith("temp")
        if name and unit and not doubtful and not re.search(r"\bper$", name):
            return name, unit
    name = plain_name(text)
    # "hours" and "MPa" are names and units at once; a lone "c" or "m" is only a name.
    return name, known_unit(text) if len(text) > 1 and name not in _DOUBTFUL_SUFFIXES else None
