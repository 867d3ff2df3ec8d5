"""From a study file and any overrides, or from a dictionary, to a checked Study."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from femrel.errors import InputError, error_context
from femrel.files.text import read_text
from femrel.notices import Notice
from femrel.schema.base import KeyProblem
from femrel.search.address import without_password
from femrel.study.messages import explain_syntax, explain_validation
from femrel.study.overrides import Overrides, apply_overrides
from femrel.study.plan import check_campaigns
from femrel.study.study import MAX_NAME_LENGTH, Study

MAX_STUDY_BYTES = 1_000_000
_MAX_LIST_LENGTH = MAX_STUDY_BYTES // 2  # the longest that a file could hold

# The only keys that need a password. They mask it themselves wherever they are shown.
_STORAGE_KEYS = {("sweep", "storage"), ("search", "storage")}

_NO_BREAK_SPACE = re.compile("[\u00a0\u2007\u202f]")
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)


def load_study(path: str | os.PathLike[str], overrides: Overrides | None = None) -> Study:
    """Read a study file and check it. Nothing is solved.

    Args:
        path: The study, a TOML file. Paths inside it are relative to its folder.
        overrides: Changes to make, in order, before the study is checked. Either a mapping from dotted
            keys to values, where None removes a key, or a list of "KEY=VALUE" as `--set` takes them.

    Returns:
        The study, frozen and with its defaults filled in, for `femrel.run`.

    Raises:
        InputError: The file cannot be read, or a key or an override is wrong. The message names the
            file and the key, and says what to do.

    Example:
        >>> from pathlib import Path
        >>> import femrel
        >>> _ = Path("stress.csv").write_text("g,stress_mpa\\n0,0\\n50000,1000\\n")
        >>> _ = Path("study.toml").write_text('''
        ... [strength]
        ... weibull_modulus = 10
        ... characteristic_strength_gpa = 1.0
        ... reference_area_um2 = 1000
        ...
        ... [designs.mine]
        ... stress_table = "stress.csv"
        ... beam_width_um = 2
        ... beam_length_um = 300
        ...
        ... [shock]
        ... levels_g = [10000, 30000]
        ... ''')
        >>> study = femrel.load_study("study.toml", {"designs.mine.spares": 1})
        >>> study.designs["mine"].spares
        1
        >>> femrel.load_study("study.toml", ["designs.mine.spares=-1"])
        Traceback (most recent call last):
        femrel.errors.InputError: study.toml: designs.mine.spares (overridden): is -1; make it at least 0
    """
    path = Path(path)
    text = read_text(path, max_bytes=MAX_STUDY_BYTES)
    with error_context(path), _plain_errors():
        table = _parsed(text.content)
        if not table:
            raise InputError("the study is empty", "`femrel new FILE.toml` writes one to start from")
        overridden_keys = apply_overrides(table, overrides or ())
        if table.get("name", "") == "":
            table["name"] = os.fsencode(path.stem).decode(errors="replace")[:MAX_NAME_LENGTH]
        remarks = (Notice.quoting("encoding", text.warning),) if text.warning else ()
        context = {"folder": path.absolute().parent, "source": path, "remarks": remarks}
        return _checked_study(table, context, overridden_keys)


def make_study(mapping: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> Study:
    """Check a dictionary that is shaped like a study file. Nothing is solved, and no shape is drawn yet.

    Args:
        mapping: The sections and keys of a study file. A design's `shape` may be a function. NumPy's numbers
            and arrays, tuples, ranges and paths are taken too, and a section that is None is left out. The
            dictionary is neither changed nor kept.
        folder: The folder to which paths in the study are relative.

    Returns:
        The study, frozen and with its defaults filled in, for `femrel.run`.

    Raises:
        InputError: A key is missing, unknown or wrong. The message is the one that a file would get.

    Example:
        A cantilever, drawn by a function:

        >>> import femrel
        >>> from shapely import box
        >>> def cantilever(length_um):
        ...     return {"film": box(-20, 0, length_um, 10), "anchor": box(-20, 0, 0, 10)}
        >>> material = {"youngs_modulus_gpa": 170, "poisson_ratio": 0.22, "density_kg_m3": 2330}
        >>> design = {"shape": cantilever, "parameters": {"length_um": 200}, "thickness_um": 2}
        >>> study = femrel.make_study({"material": material, "designs": {"beam": design}})
        >>> print(f"{femrel.run(study).designs['beam'].frequency_z_hz / 1000:.0f} kHz")
        69 kHz
        >>> femrel.make_study({"material": material, "designs": {"beam": design | {"spares": -1}}})
        Traceback (most recent call last):
        femrel.errors.InputError: designs.beam.spares: is -1; make it at least 0
    """
    if not isinstance(mapping, Mapping):
        raise InputError(
            f"make_study takes a dictionary, and not a {type(mapping).__name__}", "load_study reads a file"
        )
    with _plain_errors():
        table = _as_in_a_file({key: section for key, section in mapping.items() if section is not None})
        if table.get("name") == "":
            del table["name"]
        return _checked_study(table, {"folder": Path(folder).expanduser().absolute()}, [])


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except KeyProblem as problem:
        raise InputError(str(problem), place=problem.key) from None
    except RecursionError:
        raise InputError("its keys are nested too deeply", "look for a key with too many dots") from None


def _checked_study(table: dict[str, Any], context: dict[str, Any], overridden_keys: list[list[str]]) -> Study:
    table = _without_stray_passwords(table)
    try:
        study = Study.model_validate(table, context=context)
    except ValidationError as error:
        raise explain_validation(error, table, overridden_keys) from None
    check_campaigns(study)
    return study


def _as_in_a_file(value: Any, key: tuple[str, ...] = ()) -> Any:
    """Copy a value into the types that TOML gives. A function stays itself, and a key becomes text."""
    if isinstance(value, Mapping):
        table = {str(name): _as_in_a_file(item, (*key, str(name))) for name, item in value.items()}
        if len(table) < len(value):
            raise KeyProblem(".".join(key), "has two keys that read the same", "give each key once")
        return table
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):  # of NumPy or of pandas
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return value
    if value[_MAX_LIST_LENGTH:]:
        raise KeyProblem(".".join(key), f"has more than {_MAX_LIST_LENGTH:,} entries", "shorten it")
    return [_as_in_a_file(item, key) for item in value]


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        # Text pasted from a page may bring no-break spaces and its code fence along.
        tidied = _CODE_FENCE.sub("", _NO_BREAK_SPACE.sub(" ", text))
        if tidied == text:
            raise explain_syntax(error, text) from None
        return _parsed(tidied)


def _without_stray_passwords(value: Any, key: tuple[str, ...] = ()) -> Any:
    """Mask the password of a URL that stands under a wrong key, before any message or result can quote it."""
    if isinstance(value, str):
        return value if key in _STORAGE_KEYS else without_password(value)
    if isinstance(value, list):
        return [_without_stray_passwords(item) for item in value]
    if isinstance(value, dict):
        return {
            _without_stray_passwords(name): _without_stray_passwords(item, (*key, name))
            for name, item in value.items()
        }
    return value
