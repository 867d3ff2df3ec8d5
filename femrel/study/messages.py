"""Turns the TOML parser's and Pydantic's complaints into one sentence with a cause and a hint."""

import json
import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from femrel.schema.base import KeyProblem, Section, UnknownKey, closest
from femrel.search.address import without_password
from femrel.study.study import Study

_BOUNDS = {
    "greater_than": ("gt", "more than"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "less than"),
    "less_than_equal": ("le", "at most"),
}
_WANTED = {
    "float": "a number, with no unit or quotes",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text in quotes",
    "path": "a file's path in quotes",
    "tuple": "a list in square brackets",
    "list": "a list in square brackets",
    "dict": "a table of keys",
    "model": "a table of keys",
}
_SYNTAX_HINTS = (
    (r"[“”‘’„]", 'use straight quotes (") in place of curly ones'),
    (r"[\u2212\u2013]\s*[\dxyz]", "use a plain hyphen as the minus sign"),
    (r"[\u200b\ufeff]", "it holds an invisible character; type the line again"),
    (r'=\s*"[^"]*\\', "write a path with forward slashes, or in single quotes"),
    (r"=\s*(#.*)?$", "give the key a value"),
    (r"=\s*[-+]?\d+,\d", "write numbers with a decimal point and no separators, and a list in brackets"),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "write a digit on both sides of the decimal point"),
    (
        r"=\s*[-+]?\d[\d.]*([eE][-+]?\d+)?\s*(?![eE][-+]?\d)[^\d\s.#,_}\]]",
        "give the number alone; its unit is in the key's name",
    ),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in small letters"),
    (r"=\s*[-+]?[A-Za-z]", "put text in quotes"),
    (r"^\s*\w+\s*:", "write a key as key = value"),
)


def explain_syntax(error: Exception, text: str) -> str:
    cause = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
    place = re.search(r" \(at line (\d+), column \d+\)", cause)
    if not place:
        return f"not valid TOML: {cause}; look for a bracket or a quote that is left open"
    cause, line = cause[: place.start()], text.split("\n")[int(place[1]) - 1].strip()
    hints = (hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line))
    if "overwrite" in cause or "twice" in cause:
        hint = "give each key and each heading once"
    else:
        hint = next(hints, "check this line and the one before against the file that `femrel new` writes")
    line = without_password(line)
    return f"line {place[1]}, `{_shortened(line)}`, is not valid TOML ({cause.lower()}); {hint}"


def explain_validation(error: ValidationError, table: dict[str, Any], overridden: list[list[str]]) -> str:
    """The first problem alone, since later ones often follow from it."""
    problems = [(_key(details, table), details) for details in error.errors()]
    # Each branch of a union complains; the one that got furthest knows what was meant.
    first = problems[0][0]
    key, details = max(
        (problem for problem in problems if problem[0][: len(first)] == first),
        key=lambda problem: (len(problem[0]), not problem[1]["type"].endswith("_type")),
    )
    if key[:1] == ["designs"] and len(key) == 3:
        # A fault that came through `like` is blamed on the design where it is written.
        same = [
            other for other, alike in problems if other[::2] == key[::2] and alike["msg"] == details["msg"]
        ]
        key = next((other for other in same if key[2] in table["designs"].get(other[1], ())), key)
    if "storage" in key:  # it may hold a password
        details["input"] = "not usable"
    text = _problem(details)
    if isinstance(details.get("ctx", {}).get("error"), UnknownKey):
        text = _misplaced(key) or text
    if details["type"] in _BOUNDS and _is_negative_level(key, details["input"]):
        text += f", and give the sign in {'proof' if key[0] == 'proof' else 'shock'}.direction"
    typed = any(parts[: len(key)] == key or key[: len(parts)] == parts for parts in overridden)
    return f"{'.'.join(key)}{' (overridden)' if typed else ''}: {text}" if key else text


def sections(model: type[Section] = Study, heading: str = "") -> Iterator[tuple[str, type[Section]]]:
    """Every table of the study file, with its heading."""
    yield heading, model
    for name, field in model.model_fields.items():
        for inner in _sections_in(field.annotation):
            suffix = ".NAME" if "dict[" in str(field.annotation) else ""
            yield from sections(inner, f"{heading}.{field.alias or name}{suffix}".lstrip("."))


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _key(details: ErrorDetails, table: Any) -> list[str]:
    """The place of a problem in the user's words, without the labels of a union's branches."""
    key: list[str] = []
    for part in details["loc"]:
        if isinstance(table, dict) and part in table:
            key.append(str(part))
            table = table[part]
        elif isinstance(table, list) and isinstance(part, int) and part < len(table):
            key.append(str(part + 1))
            table = table[part]
        elif key[:1] == ["designs"] and len(key) == 2:  # inherited through `like`
            key.append(str(part))
    cause = details.get("ctx", {}).get("error")
    return key + str(cause.key).split(".") if isinstance(cause, KeyProblem) else key


def _is_negative_level(key: list[str], value: Any) -> bool:
    return key[-1] != "count" and any(part.endswith("_g") for part in key) and str(value).startswith("-")


def _misplaced(key: list[str]) -> str | None:
    homes = [heading for heading, model in sections() if key[-1] in model.model_fields]
    if not homes or len(homes) > 2:
        return None
    places = " or ".join(f"under [{home}]" if home else "at the top of the file" for home in homes)
    return f"does not belong here; move it {places.replace('at the top', 'to the top')}"


def _problem(details: ErrorDetails) -> str:
    kind, context, value = details["type"], details.get("ctx", {}), details["input"]
    if kind == "value_error":
        return str(context["error"])
    if kind in _BOUNDS:
        bound, words = _BOUNDS[kind]
        return f"is {_shown(value)}; make it {words} {context[bound]:,.12g}"
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        listed = "use one of " + ", ".join(f'"{choice}"' for choice in choices)
        signed = [choice for choice in choices if choice[0] in "+-" and choice[1:] == value]
        guess = " or ".join(signed) or closest(str(value), choices)
        return f"is {_shown(value)}; {listed}" + (f" (did you mean {guess}?)" if guess else "")
    if kind in ("too_long", "string_too_long"):
        size = f"{len(value):,} entries" if kind == "too_long" else f"{len(str(value)):,} characters"
        return f"has {size}, past the limit of {context['max_length']:,}; shorten it"
    if kind == "too_short":
        return f"has too few entries; give at least {context['min_length']}"
    if kind == "float_parsing" and "," in str(value):
        return f"is {_shown(value)}; write a number as 1500.5, and a list in square brackets"
    if wanted := _WANTED.get(kind.split("_")[0]):
        return f"is {_shown(value)}; give {wanted}"
    return f"is {_shown(value)}; {details['msg'].lower()}"


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, float):
        return f"{value:.12g}"
    return _shortened(json.dumps(value, ensure_ascii=False, default=str))


def _shortened(text: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text[:200])
    return text if len(text) <= 80 else text[:77] + "..."
