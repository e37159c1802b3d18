# SPDX-License-Identifier: GPL-3.0-or-later
"""Foresees frames that come at a period."""

import math

from ..link.limits import MOST_DRIFT

#: Lock is lost when this many frames in a row have not come.
_PATIENCE = 8


class PeriodLock:
    """Follows the frames' starts, counted in samples that were sent, lost ones included.

    Attributes:
        due: Where the next frame should start; None without lock.
    """

    def __init__(self, period: float, tolerance: float) -> None:
        """`tolerance` is how far windows wander although the clocks agree."""
        self._nominal = self._period = period
        self._tolerance = tolerance
        self._anchor = self._periods = self._misses = 0
        self.due: float | None = None

    def found(self, start: int) -> None:
        drift = MOST_DRIFT * self._nominal
        slack = self._tolerance + drift * (1 + self._misses)
        if self.due is None or abs(start - self.due) > slack:
            self._anchor, self._periods = start, 0
        else:
            # Until the drift outgrows the windows' wandering, the nominal period is the better.
            gained = start - self._anchor - self._periods * self._nominal
            trusted = abs(gained) > self._tolerance / 2
            self._period = self._nominal + trusted * max(-drift, min(drift, gained / self._periods))
        self.due, self._misses = start + self._period, 0
        self._periods += 1

    def pass_until(self, sample: float) -> int:
        """Gives up the frames due before a sample, and returns their number."""
        if self.due is None or self.due >= sample:
            return 0
        count = math.ceil((sample - self.due) / self._period)
        self.due += count * self._period
        self._periods += count
        return count

    def miss_until(self, sample: float) -> int:
        """The same, for frames that could have been seen. Too many of those end the lock."""
        count = min(self.pass_until(sample), _PATIENCE - self._misses)
        self._misses += count
        if self._misses == _PATIENCE:
            self.release()
        return count

    def release(self) -> None:
        self.due, self._misses = None, 0
