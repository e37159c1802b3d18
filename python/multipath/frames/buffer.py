# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of a stream that is still needed."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike


class StreamBuffer:
    """Rows of values, addressed by their place in the stream.

    Attributes:
        end: The place after the last value appended.
    """

    def __init__(self, rows: int, dtype: DTypeLike, start: int = 0) -> None:
        self._store = np.empty((rows, 0), dtype)
        self._origin = self._first = self.end = start

    def append(self, rows: np.ndarray | Sequence[np.ndarray]) -> None:
        count = len(rows[0])
        if self.end + count - self._origin > self._store.shape[1]:
            kept = self._held(self._first, self.end)
            if 2 * (kept.shape[1] + count) > self._store.shape[1]:
                self._store = np.empty((len(kept), 3 * (kept.shape[1] + count)), kept.dtype)
            self._origin = self._first
            self._held(self._first, self.end)[:] = kept
        for target, row in zip(self._held(self.end, self.end + count), rows, strict=True):
            target[:] = row
        self.end += count

    def read(self, start: int, stop: int) -> np.ndarray:
        """[row, place], valid until the next append. Zeros stand beyond the stream's ends."""
        if self._first <= start and stop <= self.end:
            return self._held(start, stop)
        out = np.zeros((len(self._store), stop - start), self._store.dtype)
        low, high = max(start, self._first), min(stop, self.end)
        if low < high:
            out[:, low - start : high - start] = self._held(low, high)
        return out

    def forget(self, before: int) -> None:
        self._first = min(max(self._first, before), self.end)

    def _held(self, start: int, stop: int) -> np.ndarray:
        return self._store[:, start - self._origin : stop - self._origin]
