"""Turns the complaints of the TOML parser and of Pydantic into one error with a cause and a hint."""

import json
import re
from collections.abc import Iterator
from typing import Any, TypeAlias, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from femrel.errors import InputError
from femrel.schema.base import KeyProblem, Section, UnknownKey, closest
from femrel.search.address import without_password
from femrel.study.study import Study

_Key: TypeAlias = list[str]  # the parts of a dotted key

_MAX_QUOTED_CHARACTERS = 80
# A key that belongs to more sections than this, as shock_g does, gives no clue where it was meant to be.
_MAX_SUGGESTED_SECTIONS = 2

# For each of Pydantic's errors about a bound: the name under which it gives the bound, and our words.
_BOUNDS = {
    "greater_than": ("gt", "more than"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "less than"),
    "less_than_equal": ("le", "at most"),
}
# What to give, by the first word of Pydantic's error about a type.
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
# Common slips in a line that is not TOML. The first pattern that is found gives the hint.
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


def explain_syntax(error: Exception, text: str) -> InputError:
    """Explain why the text is not TOML. The parser gives the line and the reason only in its message."""
    reason = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
    position = re.search(r" \(at line (\d+), column \d+\)", reason)
    if not position:
        hint = "look for a bracket or a quote that is left open"
        return InputError(f"not valid TOML: {without_password(reason)}", hint)

    reason = without_password(reason[: position.start()]).lower()
    number = int(position[1])
    line = text.split("\n")[number - 1].strip()
    if "overwrite" in reason or "twice" in reason:
        hint = "give each key and each heading once"
    else:
        hints = (hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line))
        hint = next(hints, "check this line and the one before against the file that `femrel new` writes")
    quoted = _shortened(without_password(line))
    return InputError(f"line {number}, `{quoted}`, is not valid TOML ({reason})", hint)


def explain_validation(error: ValidationError, table: dict[str, Any], overridden: list[_Key]) -> InputError:
    """Explain the first problem alone, since later ones often follow from it."""
    problems = [(_study_key(details, table), details) for details in error.errors()]
    key, details = _first_problem(problems)
    if key[:1] == ["designs"] and len(key) == 3:
        key = _where_written(key, details, problems, table["designs"])

    cause, hint = _cause_and_hint(details)
    if isinstance(details.get("ctx", {}).get("error"), UnknownKey) and (places := _right_places(key[-1])):
        cause, hint = "does not belong here", f"move it {places}"
    if details["type"] in _BOUNDS and _is_negative_level(key, details["input"]):
        section = "proof" if key[0] == "proof" else "shock"
        hint += f", and give the sign in {section}.direction"

    place = ".".join(key)
    if key and any(_starts_with(key, other) or _starts_with(other, key) for other in overridden):
        place += " (overridden)"
    return InputError(cause, hint, place)


def sections(model: type[Section] = Study, heading: str = "") -> Iterator[tuple[str, type[Section]]]:
    """Yield every table of the study file, with its heading."""
    yield heading, model
    for name, field in model.model_fields.items():
        suffix = ".NAME" if "dict[" in str(field.annotation) else ""
        inner_heading = f"{heading}.{field.alias or name}{suffix}".lstrip(".")
        for inner in _sections_in(field.annotation):
            yield from sections(inner, inner_heading)


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _study_key(details: ErrorDetails, table: Any) -> _Key:
    """Return the key of a problem as the user wrote it, without Pydantic's labels for a union's branches."""
    key: _Key = []
    for part in details["loc"]:
        if isinstance(table, dict) and part in table:
            key.append(str(part))
            table = table[part]
        elif isinstance(table, list) and isinstance(part, int) and part < len(table):
            key.append(str(part + 1))
            table = table[part]
        elif key[:1] == ["designs"] and len(key) == 2:  # the design inherits it through `like`
            key.append(str(part))
    cause = details.get("ctx", {}).get("error")
    return key + str(cause.key).split(".") if isinstance(cause, KeyProblem) else key


def _first_problem(problems: list[tuple[_Key, ErrorDetails]]) -> tuple[_Key, ErrorDetails]:
    """Every branch of a union complains. The one that got furthest into the value knows what was meant."""

    def progress(problem: tuple[_Key, ErrorDetails]) -> tuple[int, bool]:
        key, details = problem
        had_right_type = not details["type"].endswith("_type")
        return len(key), had_right_type

    first_key, _ = problems[0]
    return max((problem for problem in problems if _starts_with(problem[0], first_key)), key=progress)


def _where_written(
    key: _Key, details: ErrorDetails, problems: list[tuple[_Key, ErrorDetails]], designs: dict[str, Any]
) -> _Key:
    """Trace a fault that came through `like` to the design in which it is written."""
    name = key[2]
    for other_key, other in problems:
        is_same_key = len(other_key) == 3 and other_key[0] == "designs" and other_key[2] == name
        if is_same_key and other["msg"] == details["msg"] and name in designs.get(other_key[1], ()):
            return other_key
    return key


def _starts_with(key: _Key, start: _Key) -> bool:
    return key[: len(start)] == start


def _is_negative_level(key: _Key, value: Any) -> bool:
    return key[-1] != "count" and any(part.endswith("_g") for part in key) and str(value).startswith("-")


def _right_places(name: str) -> str:
    """Say where a key of this name belongs, if that is clear."""
    headings = [heading for heading, model in sections() if name in model.model_fields]
    if len(headings) > _MAX_SUGGESTED_SECTIONS:
        return ""
    return " or ".join(f"under [{heading}]" if heading else "to the top of the file" for heading in headings)


def _cause_and_hint(details: ErrorDetails) -> tuple[str, str]:
    kind = details["type"]
    context = details.get("ctx", {})
    if kind == "value_error":  # one of femrel's own checks, whose text holds its hint
        return str(context["error"]), ""
    if kind in ("too_long", "string_too_long"):
        value = details["input"]
        size = f"{len(value):,} entries" if kind == "too_long" else f"{len(str(value)):,} characters"
        return f"has {size}, past the limit of {context['max_length']:,}", "shorten it"
    if kind == "too_short":
        return "has too few entries", f"give at least {context['min_length']}"
    return f"is {_shown(details['input'])}", _hint_for_value(details)


def _hint_for_value(details: ErrorDetails) -> str:
    kind = details["type"]
    if kind in _BOUNDS:
        bound, words = _BOUNDS[kind]
        return f"make it {words} {details['ctx'][bound]:,.12g}"
    if kind == "literal_error":
        return _hint_for_choice(details["input"], re.findall(r"'([^']*)'", details["ctx"]["expected"]))
    if kind == "float_parsing" and "," in str(details["input"]):
        return "write a number as 1500.5, and a list in square brackets"
    if wanted := _WANTED.get(kind.split("_")[0]):
        return f"give {wanted}"
    return details["msg"].lower()


def _hint_for_choice(value: Any, choices: list[str]) -> str:
    hint = "use one of " + ", ".join(f'"{choice}"' for choice in choices)
    with_sign = [choice for choice in choices if choice[0] in "+-" and choice[1:] == value]
    guess = " or ".join(with_sign) or closest(str(value), choices)
    return f"{hint} (did you mean {guess}?)" if guess else hint


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, float):
        return f"{value:.12g}"
    return _shortened(without_password(json.dumps(value, ensure_ascii=False, default=str)))


def _shortened(text: str) -> str:
    if len(text) > _MAX_QUOTED_CHARACTERS:
        text = text[: _MAX_QUOTED_CHARACTERS - 3] + "..."
    return "".join(letter if letter.isprintable() else " " for letter in text)
