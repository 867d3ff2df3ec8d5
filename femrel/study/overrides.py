"""Changes to a study's keys, from `--set` or from Python, made before the study is checked."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from femrel.errors import InputError
from femrel.schema.base import suggestion
from femrel.schema.geometry_sources import source_of
from femrel.search.address import without_password

Overrides: TypeAlias = Mapping[str, Any] | Iterable[str]

# A dotted key, whose parts may be quoted, up to the first equals sign outside quotes.
_ASSIGNMENT = re.compile(r"""((?:"[^"]*"|'[^']*'|[^="'])+)=(.*)""", re.DOTALL)
_KEY_PART = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^."'\[\]]+))""")


def apply_overrides(table: dict[str, Any], overrides: Overrides) -> list[list[str]]:
    """Changes the table, in the order given, and returns the parts of each changed key."""
    if isinstance(overrides, Mapping):
        changes = list(overrides.items())
    else:
        changes = [_assignment(text) for text in ([overrides] if isinstance(overrides, str) else overrides)]
    written = list(_designs(table))
    changed = [_change(table, key, value) for key, value in changes]
    for parts in changed:
        if len(parts) > 2 and parts[0] == "designs" and written and parts[1] not in written:
            _check_new_design(parts, _designs(table).get(parts[1]), written)
    return changed


def _designs(table: dict[str, Any]) -> dict[str, Any]:
    designs = table.get("designs")
    return designs if isinstance(designs, dict) else {}


def _check_new_design(parts: list[str], design: Any, written: list[str]) -> None:
    """A design that overrides have only begun is most likely a misspelt name."""
    if not isinstance(design, dict) or "like" in design:
        return
    source = source_of(design)
    if not source.file_key and not design.keys() >= set(source.required_keys):
        raise InputError(
            f"cannot set {'.'.join(parts)}: there is no design {parts[1]}; {suggestion(parts[1], written)}"
        )


def _assignment(text: str) -> tuple[str, Any]:
    match = _ASSIGNMENT.fullmatch(text)
    if not match or not match[2].strip():
        raise InputError(f"--set {without_password(text)}: write it as KEY=VALUE, such as shock.direction=+x")
    key, value = match[1].strip(), match[2].strip()
    if value.lower() == "none":
        return key, None
    try:
        (parsed,) = tomllib.loads(f"value = {value}").values()
    except (ValueError, RecursionError):
        if value.startswith(("[", "{")):
            raise InputError(
                f"--set {key}: the list or table is not valid TOML; put the whole of KEY=VALUE in single "
                """quotes and words in double ones, as in 'search.vary.suspension=["straight", "folded"]'"""
            ) from None
        return key, value  # a shell has taken the quotes off
    return key, parsed


def _change(table: dict[str, Any], key: str, value: Any) -> list[str]:
    parts = [double or single or bare.strip() for double, single, bare in _KEY_PART.findall(key)]
    if not parts:
        raise InputError(f"cannot set {key!r}; give a dotted key, such as shock.direction")
    place: Any = table
    for depth, part in enumerate(parts):
        parent = ".".join(parts[:depth])
        slot: str | int = part
        if isinstance(place, list):
            positions = [str(number + 1) for number in range(len(place))]
            if part not in positions:
                raise InputError(
                    f"cannot set {key}: {parent} is a list; give a position from 1 to {len(place)}, "
                    "or set the whole list"
                )
            slot = positions.index(part)
        elif not isinstance(place, dict):
            raise InputError(f"cannot set {key}: {parent} is a value and has no keys; set it whole")
        elif part not in place:
            if value is None:
                hint = suggestion(part, place) if place else "leave this override out"
                raise InputError(f"cannot remove {key}: the file has no {part} there; {hint}")
            place[part] = {}
        if depth < len(parts) - 1:
            place = place[slot]
        elif value is None:
            del place[slot]
        else:
            place[slot] = _own_copy(value)
    return parts


def _own_copy(value: Any) -> Any:
    """As TOML would have given it, and safe from later overrides."""
    if isinstance(value, Mapping):
        return {key: _own_copy(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_own_copy(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
