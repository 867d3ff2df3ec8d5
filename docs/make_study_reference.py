"""Writes docs/study.md from the study file's schema: python docs/make_study_reference.py"""

import inspect
import json
from collections.abc import Iterator
from pathlib import Path
from textwrap import fill
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from femrel.schema.base import Plausible, Section
from femrel.schema.layout_values import ShapeReference
from femrel.study.load import MAX_STUDY_BYTES
from femrel.study.messages import sections
from femrel.study.study import MAX_DESIGNS, Study

PAGE = Path(__file__).with_name("study.md")

INTRODUCTION = f"""\
<!-- Written by `python docs/make_study_reference.py`. Edit that script or femrel/study/schema/. -->
# The study file

A study is one TOML file. `femrel new FILE.toml` writes one to start from, `femrel check` validates it,
and `femrel run` runs every section that it has. The [tutorial](tutorial.md) builds one step by step.

- A key's name ends in its unit, and its value is the bare number. An unknown key is an error.
- A range marked † is a check on the unit: a size outside it, other than zero, is refused as a likely slip.
- Paths are relative to the study file. Choices may be in any letter case.
- The file may be UTF-8 or UTF-16, with any line ends. It holds at most {MAX_STUDY_BYTES / 1e6:g} MB and
  {MAX_DESIGNS} designs.
- X is the sensing axis, along the mass; Y runs along the beams and fingers; Z points away from the
  substrate.

## Changing a key from the command line

`check` and `run` take `--set KEY=VALUE` any number of times. The changes apply in order, before the study
is checked, so a change to one design reaches those that are `like` it.

| Option | Effect |
|---|---|
| `--set designs.bwc.spares=3` | Sets a number |
| `--set shock.direction=+x` | Sets text; the quotes may be left off |
| `--set "shock.levels_g=[1000, 30000]"` | Sets a list or a table, written as in TOML |
| `--set shock.levels_g.1=500` | Sets one entry of a list, counted from 1 |
| `--set "designs.'v1.2'.spares=3"` | Quotes a name that holds a dot |
| `--set search=none` | Removes a key or a whole section |

Double quotes around the whole, with single ones inside, work in cmd.exe, PowerShell and sh alike.

## The top of the file
"""

_WORDS = {
    float: "number",
    int: "whole number",
    bool: "true or false",
    str: "text",
    Path: "path",
    ShapeReference: "text",
}
_SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def page() -> str:
    parts, shown = [INTRODUCTION], {}
    for heading, model in sections():
        if model in shown and heading.endswith(".NAME"):
            continue  # its parent says whose keys it takes
        if heading:
            parts.append(f"## {_title(heading)}\n\n{inspect.cleandoc(model.__doc__ or '')}\n")
        keys = dict(model.model_fields)
        if base := next((other for other in shown if issubclass(model, other)), None):
            keys = {name: field for name, field in keys.items() if name not in base.model_fields}
            parts.append(f"It takes the keys of {_title(shown[base])}{', and these:' if keys else '.'}\n")
        elif whole := next((other for other in shown if issubclass(other, model)), None):
            listed = ", ".join(f"`{name}`" for name in keys)
            parts.append(fill(f"It takes these keys of {_title(shown[whole])}: {listed}.", 110) + "\n")
            keys = {}
        shown.setdefault(model, heading)
        if keys:
            parts.append(_table(keys))
    return "\n".join(parts)


def _title(heading: str) -> str:
    model: Any = Study
    for name in heading.split("."):
        if name != "NAME":
            annotation = model.model_fields[name].annotation
            model = next(inner for inner in _nested(annotation) if _is_section(inner))
    listed = any(
        get_origin(inner) is tuple and _is_section(get_args(inner)[0]) for inner in _nested(annotation)
    )
    return f"`[[{heading}]]`" if listed else f"`[{heading}]`"


def _table(keys: dict[str, FieldInfo]) -> str:
    rows = [
        f"| `{field.alias or name}` | {_values(field.annotation, field.metadata)} | {_default(field)} | "
        f"{field.description} |\n"
        for name, field in keys.items()
    ]
    return "| Key | Values | Default | Meaning |\n|---|---|---|---|\n" + "".join(rows)


def _values(annotation: Any, rules: list[Any]) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _values(arguments[0], [*arguments[1:], *rules])
    if origin is Literal:
        return ", ".join(f'`"{choice}"`' for choice in arguments)
    if origin is dict or _is_section(annotation):
        return "table"
    if origin is tuple:
        most = next(
            (f" up to {rule.max_length:,}" for rule in _flat(rules) if hasattr(rule, "max_length")), ""
        )
        return f"list of{most}: {_values(arguments[0], [])}"
    if arguments:
        return " or ".join(_values(inner, rules) for inner in arguments if inner is not type(None))
    bounds = [
        f"{sign} {getattr(rule, name):,.12g}"
        for name, sign in _SIGNS.items()
        for rule in _flat(rules)
        if hasattr(rule, name)
    ]
    for check in (getattr(rule, "func", None) for rule in rules):
        if isinstance(check, Plausible):
            span = f"{check.low:g} to {check.high:g}"
            bounds = [bound for bound in bounds if bound != "> 0"] + [f"{span} †"]
    return ", ".join([_WORDS[annotation], *bounds])


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default_factory or field.default in (None, ()) or field is Study.model_fields["name"]:
        return ""
    if isinstance(field.default, dict):
        return "`{ " + ", ".join(f'{key} = "{value}"' for key, value in field.default.items()) + " }`"
    return f"`{json.dumps(field.default)}`"


def _flat(rules: list[Any]) -> Iterator[Any]:
    for rule in rules:
        yield from rule.metadata if isinstance(rule, FieldInfo) else [rule]


def _nested(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _nested(argument)


def _is_section(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Section)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
