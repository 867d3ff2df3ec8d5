"""Split a column's header into a name and a unit: "Fracture Stress [MPa]" is "fracture stress" in "mpa"."""

import re
import unicodedata

# One unit a line. Its first spelling is the one that Column.unit gives.
_SPELLINGS = (
    "pa|pascal|pascals|n/m2",
    "kpa|kpascal|kpascals|kn/m2",
    "mpa|mpascal|mpascals|n/mm2|un/um2|mn/m2",
    "gpa|gpascal|gpascals|kn/mm2|gn/m2",
    "psi",
    "ksi|kpsi",
    "nm",
    "um|micron|microns|umetre|umetres|umeter|umeters",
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
    "ns|nsec|nsecond|nseconds",
    "us|usec|usecond|useconds",
    "ms|msec|msecond|mseconds",
    "s|sec|secs|second|seconds",
    "min|mins|minute|minutes",
    "h|hr|hrs|hour|hours|std|stunden|heures|시간|時間|小时",
    "kh|khr|khrs|khour|khours",
    "d|day|days|tage|jours",
    "week|weeks|wk",
    "month|months",
    "year|years|yr|yrs",
    "cycles|cycle",
    "kcycles|kcycle",
    "mcycles|mcycle",
    "c|°c|oc|degc|degreec|degreesc|celsius|°celsius|degreescelsius|centigrade",
    "k|°k|degk|degreesk|kelvin|kelvins",
    "f|°f|degf|degreesf|fahrenheit",
    "g|gs|g's|gn|gee|gees",
    "kg|kgs|kg's|kgn|kgee",
    "mg|mgs|mg's|mgn",
    "m/s2|m/s/s|ms-2|mps2|ms2|m/sec2|m/sec/sec",
    *(f"{length}/s2|{length}/s/s|{length}/sec2" for length in ("mm", "cm", "km", "in", "ft")),
    "gal",
    "hz",
    "khz",
    "v|volt|volts",
    "mv|mvolt|mvolts",
    "%|percent|pct",
)
_UNITS = {spelling: line.split("|")[0] for line in _SPELLINGS for spelling in line.split("|")}
_PREFIXES = {"nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "m", "giga": "g"}
_PREFIX = "|".join(_PREFIXES)
_RARE_PREFIX = "pico|centi|deci|deca|deka|hecto|tera"  # noticed, though no unit here has one
# Letter case is ignored, so "m" is mega in these units and milli in all others.
_MEGA_UNITS = {"mpa", "mcycles"}
_TIME_UNITS = {"s", "min", "h"}

# As the last word of a name these are more often something else: "strength std", "sigma f".
_DOUBTFUL_SUFFIXES = {"std", "f", "cycle", "oc"}
_NO_UNIT = {"", "-", "--", "–", "—", "1", "#", "none"}

_BRACKETS = re.compile(r"[(\[{]\s*(?:in\s+)?([^()\[\]{}]*)[)\]}]")
_BEFORE_A_SUFFIX = re.compile(r"\s*[,/:]\s*|[\s_-]+(?:in[\s_]+)?|(?=°)|(?<=[a-z]{3})(?=[A-Z])")
_FACTOR = re.compile(
    r"""(?ix)
    (?: (?<=[\W_])x | (?<!\d)[×*/] ) [ _]? (?: 10+(?!\d) | 1,000 | 0\.0*1 ) (?:\^\S?\d)?  # x1000, /10
    | (?<!\d) 10 [ ]? (?: (?:\^|\*\*) \S?\d | [⁻¹²³⁴⁵⁶⁹]+ )                             # 10^3
    | (?<![a-z\d.]) (?: 10?e[+-]?\d+ | 1,?000 [ ]? (?:x|'?s[ ]of) | '000 )              # 1e3, 1000s of
    | (?<=[(\[]) 1,?000 (?= [ ]? (?:psi|pa) [)\]] )                                      # (1000 psi)
    | (?: hundred | thousand | million | tenth ) (?:th)? s? | (?<![a-z]) (?: tens | thou ) (?![a-z])
    """
)
# These could as well be part of a name, as in "sensor E3".
_POSSIBLE_SCALE = re.compile(
    r"(?i)(?<![^\W_])(?:log(?:10)?|ln|db|x?\d+k|e[+-]?\d\d?|10+|[kuµμ])(?![^\W_]|\.\d)"
)


def plain(text: str) -> str:
    """Return text as it is compared: one letter case, one form of each letter, single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").split())


def plain_name(text: str) -> str:
    """Return lower-case words with single spaces: "TimeTo_Failure" gives "time to failure"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    return " ".join(re.findall(r"\d+[.,]\d+|[^\W_]+|[#%]", plain(spaced)))


def known_unit(text: str) -> str | None:
    """Return the standard spelling of a unit, such as "us" for "micro-seconds", or None."""
    spelling = re.sub(r"[\s^*·_.()\[\]]", "", plain(text)).replace("−", "-")
    prefixed = re.fullmatch(rf"({_PREFIX})-?(.+)", spelling)
    if spelling in _UNITS or not prefixed:
        return _UNITS.get(spelling)
    prefix, base = prefixed.groups()
    unit = _UNITS.get(_PREFIXES[prefix] + base)
    return unit if (prefix == "mega") == (unit in _MEGA_UNITS) else None


def unit_of_cell(text: str) -> str | None:
    """Return the unit in a cell of a row of units, "" for a mark that means none, or else None."""
    cell = plain(text)
    in_brackets = cell[1:-1].strip() if re.fullmatch(r"[(\[].*[)\]]", cell) else None
    content = cell if in_brackets is None else in_brackets
    if content in _NO_UNIT or re.fullmatch(r":?[-=_]{3,}:?", cell):
        return ""
    if unit := known_unit(cell):
        return unit
    if unit := known_unit(cell.removeprefix("1/")):
        return f"1/{unit}"
    return in_brackets


def split_header(header: str) -> tuple[str, str | None]:
    """Return the plain name and the unit. An unknown unit in brackets comes back as it is written."""
    text = " ".join(unicodedata.normalize("NFKC", header).split())
    if brackets := list(_BRACKETS.finditer(text)):
        chosen = next((found for found in brackets if known_unit(found[1])), brackets[-1])
        name = plain_name(text[: chosen.start()] + " " + text[chosen.end() :]) or plain_name(text)
        if plain(chosen[1]) in _NO_UNIT:
            return name, None
        return name, known_unit(chosen[1]) or plain(chosen[1])
    is_prefixed_unit = re.match(f"(?i){_PREFIX}", text) and known_unit(text)  # as "kilo-g" is
    if not is_prefixed_unit and (with_suffix := _split_off_suffix(text)):
        return with_suffix
    # "hours" and "MPa" are names and units at once; a lone "c" or "m" is only a name.
    name = plain_name(text)
    return name, known_unit(text) if len(text) > 1 and name not in _DOUBTFUL_SUFFIXES else None


def _split_off_suffix(text: str) -> tuple[str, str] | None:
    """Find the longest ending that is a unit, so that "accel_kilo_g" keeps its prefix."""
    for cut in _BEFORE_A_SUFFIX.finditer(text):
        name = plain_name(text[: cut.start()])
        suffix = text[cut.end() :]
        unit = known_unit(re.sub(r"(?i)^([mck]?m|ft)[_ ](?:per[_ ])?s", r"\1/s", suffix))
        doubtful = plain(suffix) in _DOUBTFUL_SUFFIXES and not name.startswith("temp")
        if not name or not unit or doubtful or re.search(r"\bper$", name):
            continue
        # "rate_mpa_s" and "speed mm/s" are rates, and not times.
        start, _, last_word = name.rpartition(" ")
        if start and unit in _TIME_UNITS and known_unit(last_word) in ("mpa", "gpa", "nm", "um", "mm", "m"):
            return start, f"{last_word}/{unit}"
        return name, unit
    return None


def written_factor(header: str) -> str | None:
    """Return the part of a header that scales its unit, such as "x1000" or "thousands".

    It is never applied, since authors use "g x1000" both for thousands of g and for thousandths.
    """
    if factor := _FACTOR.search(header):
        return factor[0]
    name, _ = split_header(header)
    stray_prefix = re.search(rf"\b({_PREFIX}|{_RARE_PREFIX})$", name)
    return stray_prefix[0] if stray_prefix else None


def possible_scale(header: str) -> str | None:
    """Return a word such as "log", "100" or "k" that is neither in the unit nor a size, as in "100 um"."""
    name, unit = split_header(header)
    if unit == "mg" and "Mg" in header:  # With letter case ignored, a million g passes for a thousandth.
        return "M"
    # An exponent may stand inside the unit's brackets. Any other word there has made the unit unknown.
    words = (
        word for word in _POSSIBLE_SCALE.findall(header) if word[0] in "eE" or plain(word) in name.split()
    )
    return None if name[:1].isdigit() else next(words, None)
