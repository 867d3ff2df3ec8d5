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

# A dotted key, whose parts may be quoted, up to the first equals sign outside quotes; and then the value.
_ASSIGNMENT = re.compile(r"""((?:"[^"]*"|'[^']*'|[^="'])+)=(.*)""", re.DOTALL)
# One part of a dotted key: in double quotes, in single quotes, or bare.
_KEY_PART = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^."'\[\]]+))""")

# This is the one way of quoting that cmd.exe, PowerShell and sh all read alike.
_QUOTING_HINT = (
    "put the whole of KEY=VALUE in double quotes and words in single ones, "
    """as in --set "search.vary.suspension=['straight', 'folded']\""""
)


def apply_overrides(table: dict[str, Any], overrides: Overrides) -> list[list[str]]:
    """Change the table in the order given, and return the parts of each changed key."""
    if isinstance(overrides, str):
        overrides = [overrides]
    changes = list(overrides.items() if isinstance(overrides, Mapping) else map(_key_and_value, overrides))

    designs_in_file = list(_designs(table))
    changed_keys = [_change(table, without_password(key), value) for key, value in changes]
    for parts in changed_keys:
        is_key_of_design = len(parts) > 2 and parts[0] == "designs"
        if is_key_of_design and designs_in_file and parts[1] not in designs_in_file:
            _check_new_design(parts, _designs(table).get(parts[1]), designs_in_file)
    return changed_keys


def _designs(table: dict[str, Any]) -> dict[str, Any]:
    designs = table.get("designs")
    return designs if isinstance(designs, dict) else {}


def _check_new_design(parts: list[str], design: Any, designs_in_file: list[str]) -> None:
    """Refuse a design that overrides have only begun, which is most likely a misspelt name."""
    if not isinstance(design, dict) or "like" in design:
        return
    source = source_of(design)
    if not source.file_key and not design.keys() >= set(source.required_keys):
        name = parts[1]
        raise InputError(
            f"cannot set {'.'.join(parts)}: there is no design {name}", suggestion(name, designs_in_file)
        )


def _key_and_value(text: str) -> tuple[str, Any]:
    """Split KEY=VALUE. A value of None removes the key."""
    shown = without_password(text)
    match = _ASSIGNMENT.fullmatch(text)
    # In a URL that was given without a key, the first equals sign may lie in or after the password.
    if not match or not match[2].strip() or not shown.startswith(match[1]):
        hint = "write it as KEY=VALUE, such as shock.direction=+x"
        if text.startswith("'"):  # cmd.exe passes single quotes on
            hint = _QUOTING_HINT
        raise InputError(f"cannot read --set {shown}", hint)

    key = match[1].strip()
    value = match[2].strip()
    if value.lower() == "none":
        return key, None
    try:
        (parsed,) = tomllib.loads(f"value = {value}").values()
    except (ValueError, RecursionError):
        if value.startswith(("[", "{")):
            raise InputError(f"--set {key}: the list or table is not valid TOML", _QUOTING_HINT) from None
        return key, value  # it is text, whose quotes a shell has taken off
    return key, parsed


def _change(table: dict[str, Any], key: str, value: Any) -> list[str]:
    """Set or remove one dotted key, and return its parts."""
    parts = [double or single or bare.strip() for double, single, bare in _KEY_PART.findall(key)]
    if not parts:
        raise InputError(f"cannot set {key!r}", "give a dotted key, such as shock.direction")

    if len(parts) > 3 and parts[0] == "designs" and parts[2] == "stoppers":
        _own_stoppers(_designs(table), parts[1], key)

    container: Any = table
    for depth, part in enumerate(parts):
        index = _index_in(container, part, key, parent=".".join(parts[:depth]))
        if isinstance(container, dict) and part not in container:
            if value is None:
                hint = suggestion(part, container) if container else "leave this override out"
                raise InputError(f"cannot remove {key}: the file has no {part} there", hint)
            container[part] = {}

        if depth < len(parts) - 1:
            container = container[index]
        elif value is None:
            del container[index]
        else:
            container[index] = _plain_copy(value)
    return parts


def _own_stoppers(designs: dict[str, Any], name: str, key: str) -> None:
    """Give a design its own copy of the stoppers that it inherits, so that one of them can be changed."""
    design = designs.get(name)
    for _ in designs:  # which bounds a chain of `like` that runs in a circle
        if not isinstance(design, dict):
            break
        if "stoppers" in design:
            designs[name]["stoppers"] = _plain_copy(design["stoppers"])
            return
        design = designs.get(str(design.get("like")))
    raise InputError(
        f"cannot set {key}: there is no design {name} with stoppers",
        "set the whole list, or add [[designs.NAME.stoppers]] to the file",
    )


def _index_in(container: Any, part: str, key: str, parent: str) -> str | int:
    """Return what one part of a key selects in a table or a list. Users count a list's entries from 1."""
    if isinstance(container, dict):
        return part
    if not isinstance(container, list):
        raise InputError(f"cannot set {key}: {parent} is a value and has no keys", "set it whole")
    positions = [str(index + 1) for index in range(len(container))]
    if part not in positions:
        raise InputError(
            f"cannot set {key}: {parent} is a list",
            f"give a position from 1 to {len(container)}, or set the whole list",
        )
    return positions.index(part)


def _plain_copy(value: Any) -> Any:
    """Copy a value into the types that TOML gives, so that later overrides leave the caller's own alone."""
    if isinstance(value, Mapping):
        return {key: _plain_copy(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain_copy(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
