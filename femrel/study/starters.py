"""Writes a study to start from, with the files that it names."""

from importlib.resources import files
from pathlib import Path

from femrel.errors import InputError

_EXAMPLE_LAYOUT = "example.gds"  # as layout.toml names it


def write_starter(starter: str, path: Path) -> list[Path]:
    """Write the study to this path, and its shape or its layout beside it. Nothing is ever overwritten.

    Args:
        starter: "built-in", "layout" or the name of a shape in femrel/starters, such as "soi-comb".
        path: Where the study goes.

    Returns:
        The files that the study consists of, itself first.

    Raises:
        InputError: A file is in the way, or cannot be written.
    """
    study, companions = _contents(starter.replace("-", "_"))
    beside = {path.parent / name: content for name, content in companions.items()}
    try:
        if path.exists():
            raise InputError(f"{path} already exists", "choose another name, or delete it first")
        for file, content in beside.items():
            if file == path:
                raise InputError(f"{path} is the name of the starter's own file", "end the name in .toml")
            if file.exists() and file.read_bytes() != content:
                raise InputError(f"{file} already exists", "choose another folder, or rename that file")
        path.parent.mkdir(parents=True, exist_ok=True)
        for file, content in (beside | {path: study}).items():
            if not file.exists():
                with file.open("xb") as stream:
                    stream.write(content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}", "choose another place") from None
    return [path, *beside]


def _contents(name: str) -> tuple[bytes, dict[str, bytes]]:
    """Return the study, and the other files by their names."""
    folder = files("femrel.starters")
    study = folder.joinpath(f"{name}.toml").read_bytes()
    if name == "layout":
        return study, {_EXAMPLE_LAYOUT: _example_layout()}
    code = folder.joinpath(f"{name}.py")
    return study, {code.name: code.read_bytes()} if code.is_file() else {}


def _example_layout() -> bytes:
    """Draw the SOI comb accelerometer as a mask, so that the package holds no binary file."""
    from femrel.files.exports.gds import gds_bytes
    from femrel.files.layouts.masks import masks_of_mapping
    from femrel.starters.soi_comb import make

    masks = masks_of_mapping(make())
    return gds_bytes({(1, 0): masks.film, (2, 0): masks.anchor}, "TOP")
