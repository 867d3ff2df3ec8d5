"""The numbers in a section of a Gmsh file, whether they are written as text or in binary."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femrel.arrays import Bools, Floats, Ints


class Encoding(NamedTuple):
    """What a file's $MeshFormat section says of the rest."""

    version: int  # 2 or 4
    byte_order: str | None  # "<" or ">", or None for text
    size_bytes: int  # the length of a count, or of a tag, in binary format 4


class NumberStream:
    """Hands out the numbers of one section in order. Raises ValueError where they do not fit."""

    def __init__(self, body: bytes, encoding: Encoding) -> None:
        self.binary = encoding.byte_order is not None
        self._body = body
        self._encoding = encoding
        self._position = 0  # in bytes if binary, and otherwise in numbers
        self._values = np.array([] if self.binary else body.split(), dtype=float)
        # Text is tested all at once, since most of its numbers are taken one or two at a time.
        self._is_whole = _is_whole(self._values)

    def take(self, binary_type: Any, count: int) -> NDArray[Any]:
        if count < 0:
            raise ValueError("a negative count")
        if self.binary:
            dtype = np.dtype(binary_type).newbyteorder(self._encoding.byte_order)
            taken = np.frombuffer(self._body, dtype, count, self._position)
            self._position += taken.nbytes
            return np.asarray(taken)
        self._position += count
        # The reshape fails if the section ends too soon.
        return self._values[self._position - count : self._position].reshape(count)

    def floats(self, count: int) -> Floats:
        return self.take("f8", count).astype(float)

    def ints(self, count: int, binary_type: str = "i4") -> Ints:
        taken = self.take(binary_type, count)
        whole = _is_whole(taken) if self.binary else self._is_whole[self._position - count : self._position]
        if not whole.all():
            raise ValueError("not a whole number")
        return taken.astype(np.int64)

    def sizes(self, count: int) -> Ints:
        """Take numbers of the type that Gmsh's manual calls size_t."""
        return self.ints(count, f"u{self._encoding.size_bytes}")

    def size(self) -> int:
        return int(self.sizes(1)[0])

    def remaining_ints(self) -> Ints:
        if self.binary:
            return self.ints((len(self._body) - self._position) // 4)
        return self.ints(len(self._values) - self._position)

    def finish(self) -> None:
        """Check that nothing is left over."""
        left_over = self._body[self._position :].strip() if self.binary else self._values[self._position :]
        if len(left_over):
            raise ValueError("more numbers than the counts announce")


def whole_numbers(values: Floats) -> Ints:
    if not _is_whole(values).all():
        raise ValueError("not a whole number")
    return values.astype(np.int64)


def _is_whole(values: NDArray[Any]) -> Bools:
    """Beyond 2^53 a float no longer tells one whole number from the next."""
    return np.asarray((np.abs(values) < 2**53) & (values == np.round(values)))
