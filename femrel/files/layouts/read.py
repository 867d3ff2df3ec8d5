"""Opens a layout file. Its first bytes tell its format, whatever its name ends in."""

import gzip
import io
import zlib
from pathlib import Path

from femrel.errors import InputError, error_context
from femrel.files.layouts.artwork import Artwork
from femrel.files.layouts.stream import GDSII_START, OASIS_START, read_stream
from femrel.files.text import read_bytes

MAX_LAYOUT_BYTES = 200_000_000

_GZIP_START = b"\x1f\x8b"
_GIT_LFS_START = b"version https://git-lfs"


def read_layout(path: Path, cell: str | None = None, unit: str | None = None) -> Artwork:
    """Read a GDSII, OASIS or DXF file, which may be compressed with gzip.

    Args:
        path: The file.
        cell: The cell, or the block of a DXF. Without it, the only top cell.
        unit: The unit of a DXF's coordinates: "nm", "um", "mm", "m", "mil" or "in".

    Raises:
        InputError: The file is damaged, or the cell is missing or not the only choice.
    """
    data = read_bytes(path, max_bytes=MAX_LAYOUT_BYTES)
    with error_context(path.name):
        if data.startswith(_GZIP_START):
            data = _unzipped(data)
        if not data:
            raise InputError("it is empty", "copy or export it again")
        if data.startswith(_GIT_LFS_START):
            raise InputError("it is only Git LFS's pointer to the layout", "fetch it with `git lfs pull`")
        if data.startswith((GDSII_START, OASIS_START)):
            if unit:
                raise InputError("it states its own unit", "remove layout_unit, which is for a DXF")
            return read_stream(data, cell)
        if ".dxf" not in path.name.lower() and b"SECTION" not in data[:4096]:
            raise InputError("it is not a GDSII, OASIS or DXF file", "export the layout in one of those")

        # ezdxf takes half a second to import.
        from femrel.files.layouts.dxf import read_dxf

        return read_dxf(data, cell, unit)


def _unzipped(data: bytes) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_LAYOUT_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError("it is damaged or cut off", "copy or compress it again") from None
    if len(content) > MAX_LAYOUT_BYTES:
        raise InputError(
            f"it unpacks to more than the limit of {MAX_LAYOUT_BYTES / 1e6:g} MB", "export one device alone"
        )
    return content
