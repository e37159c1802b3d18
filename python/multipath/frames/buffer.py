# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of a stream that is still needed."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import DTypeLike


class StreamBuffer:
    """Rows of values, addressed by their place in the stream. A ring, which grows as needed.

    Attributes:
        end: The place after the last value appended.
    """

    def __init__(self, rows: int, dtype: DTypeLike, start: int = 0) -> None:
        self._ring = np.empty((rows, 1), dtype)
        self._first = self.end = start

    def append(self, rows: np.ndarray | Sequence[np.ndarray]) -> None:
        needed = self.end - self._first + len(rows[0])
        if needed > self._ring.shape[1]:
            kept = self.read(self._first, self.end)
            self._ring = np.empty((len(kept), needed * 5 // 4), kept.dtype)
            self._write(self._first, kept)
        self._write(self.end, rows)
        self.end += len(rows[0])

    def read(self, start: int, stop: int) -> np.ndarray:
        """[row, place], valid until the next append. Zeros stand beyond the stream's ends."""
        at = start % self._ring.shape[1]
        if self._first <= start and stop <= min(self.end, start - at + self._ring.shape[1]):
            return self._ring[:, at : at + stop - start]
        out = np.zeros((len(self._ring), stop - start), self._ring.dtype)
        for place, part in self._parts(max(start, self._first), min(stop, self.end)):
            out[:, place - start : place - start + part.shape[1]] = part
        return out

    def forget(self, before: int) -> None:
        self._first = min(max(self._first, before), self.end)

    def _write(self, start: int, rows: np.ndarray | Sequence[np.ndarray]) -> None:
        for place, part in self._parts(start, start + len(rows[0])):
            for target, row in zip(part, rows, strict=True):
                target[:] = row[place - start : place - start + len(target)]

    def _parts(self, start: int, stop: int) -> Iterator[tuple[int, np.ndarray]]:
        """The ring's one or two runs that hold these places, each with its first place."""
        while start < stop:
            at = start % self._ring.shape[1]
            part = self._ring[:, at : at + stop - start]
            yield start, part
            start += part.shape[1]
