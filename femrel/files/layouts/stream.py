"""GDSII and OASIS files. gdstk parses them, after checks that it lacks: it can crash on a damaged file."""

import struct
import subprocess
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import gdstk

from femrel.errors import InputError
from femrel.files.layouts.cells import CellArtwork, choose_cell

GDSII_START = b"\x00\x06\x00\x02"  # a HEADER record
OASIS_START = b"%SEMI-OASIS\r\n"

_AGAIN = "copy or export it again"

# The types of GDSII record that give a file its structure.
_UNITS, _ENDLIB, _BGNSTR, _STRNAME, _ENDSTR = 0x03, 0x04, 0x05, 0x06, 0x07
_BOUNDARY, _PATH, _SREF, _AREF, _TEXT, _NODE, _BOX = 0x08, 0x09, 0x0A, 0x0B, 0x0C, 0x15, 0x2D
_XY, _ENDEL, _SNAME, _COLROW, _STRANS = 0x10, 0x11, 0x12, 0x13, 0x1A
_ABSOLUTE = 0b110  # the flags of a STRANS record that gdstk would ignore
# For each kind of element, the records that it must have, with their least size in bytes. A point takes 8.
_ELEMENT_NEEDS = {
    _BOUNDARY: {_XY: 16},
    _BOX: {_XY: 16},
    _PATH: {_XY: 8},
    _SREF: {_XY: 8, _SNAME: 1},
    _AREF: {_XY: 24, _SNAME: 1, _COLROW: 4},
    _TEXT: {_XY: 8},
    _NODE: {},
}
# The data type of each record that holds a length or a place. gdstk swaps bytes by the type that is stated.
_DATA_TYPES = {_UNITS: 5, _XY: 3, _COLROW: 2, 0x0D: 2, 0x0E: 2, 0x0F: 3, 0x1B: 5, 0x1C: 5}

# An OASIS file ends with a record of this length and type.
_OASIS_END_BYTES = 256
_OASIS_END = 2
# Reading the largest file allowed takes a few seconds. A damaged one can keep gdstk busy for ever.
_OASIS_TIMEOUT_S = 20
_OASIS_TIMEOUT_S_PER_BYTE = 1e-6
# gdstk only prints this, and reads on from wherever the damage has left it.
_UNKNOWN_RECORD = b"Unknown record type"
_OASIS_TRIAL = """
import sys, gdstk
if sys.argv[2:] and gdstk.oas_validate(sys.argv[1])[0] is False:
    sys.exit(1)
for cell in gdstk.read_oas(sys.argv[1]).cells:
    cell.name, [one.cell_name for one in cell.references], [one.to_polygons() for one in cell.paths]
"""


def read_stream(data: bytes, cell: str | None) -> CellArtwork:
    """Read the bytes of a GDSII or an OASIS file, in any database unit. Raises InputError."""
    # gdstk reads only from a file. A copy has a plain name, and cannot change after it was checked.
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of missing cells, which CellArtwork names
        path = Path(folder, "layout")
        path.write_bytes(data)
        try:
            if data.startswith(OASIS_START):
                _check_oasis(data, path)
                library = gdstk.read_oas(path, unit=1e-6)
            else:
                _check_gdsii(data)
                library = gdstk.read_gds(path, unit=1e-6)
            cells = [one for one in library.cells if isinstance(one, gdstk.Cell)]
            return CellArtwork(choose_cell(cells, cell), cells)
        except (OSError, RuntimeError, MemoryError) as error:
            raise InputError(f"it is damaged ({error})", _AGAIN) from None
        except (UnicodeError, TypeError):
            raise InputError("the name of a cell is not ASCII or UTF-8", "rename that cell") from None


def _check_gdsii(data: bytes) -> None:
    """Walk the records. Each starts with its length, its type and the type of its data."""
    position = 0
    has_units = False
    in_cell = False
    previous = None
    element = None
    sizes: dict[int, int] = {}  # of the records of the open element
    while position + 4 <= len(data):
        length, kind, data_type = struct.unpack_from(">HBB", data, position)
        if position + length > len(data):
            break
        is_sound = length >= 4 and _DATA_TYPES.get(kind, data_type) == data_type
        is_sound &= (kind == _STRNAME) == (previous == _BGNSTR)
        if kind == _UNITS:
            # Its two numbers are positive if their sign bits are clear and they are not zero.
            numbers = data[position + 4 : position + 12], data[position + 12 : position + 20]
            has_units = length == 20 and all(number[0] < 128 and any(number[1:]) for number in numbers)
            is_sound &= has_units and not in_cell
        elif kind in (_BGNSTR, _ENDLIB):
            is_sound &= has_units and not in_cell
            in_cell = True
        elif kind == _ENDSTR:
            is_sound &= in_cell and element is None
            in_cell = False
        elif kind in _ELEMENT_NEEDS:
            is_sound &= in_cell and element is None
            element, sizes = kind, {}
        elif kind == _ENDEL:
            needs = _ELEMENT_NEEDS[element] if element else None
            is_sound &= needs is not None and all(sizes.get(need, 0) >= needs[need] for need in needs)
            element = None
        elif kind == _XY:
            is_sound &= element is not None and (length - 4) % 8 == 0
        elif kind == _STRANS and element in (_SREF, _AREF) and data[position + length - 1] & _ABSOLUTE:
            raise InputError(
                "it places a cell with an absolute angle or magnification, which femrel cannot follow",
                "flatten the layout",
            )
        if not is_sound:
            raise InputError(f"it is damaged at byte {position:,}", _AGAIN)
        if kind == _ENDLIB:
            return
        sizes[kind] = sizes.get(kind, 0) + length - 4
        previous = kind
        position += length
    raise InputError(f"it is cut off after {len(data):,} bytes", _AGAIN)


def _check_oasis(data: bytes, path: Path) -> None:
    """OASIS is compressed and cannot be walked quickly, so another process tries to read it first."""
    if len(data) < _OASIS_END_BYTES or data[-_OASIS_END_BYTES] != _OASIS_END:
        raise InputError(f"it is cut off after {len(data):,} bytes", _AGAIN)
    # A file that ends in a zero states that it has no checksum.
    arguments = [str(path), "checksum"] if data[-1] else [str(path)]
    timeout_s = _OASIS_TIMEOUT_S + _OASIS_TIMEOUT_S_PER_BYTE * len(data)
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _OASIS_TRIAL, *arguments],
            capture_output=True,
            timeout=timeout_s,
            cwd=path.parent,  # A crash may leave a core file.
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"it could not be read in {timeout_s:.0f} s, and may be damaged", _AGAIN) from None
    if trial.returncode or _UNKNOWN_RECORD in trial.stderr:
        raise InputError("it is damaged or cut off", _AGAIN)
