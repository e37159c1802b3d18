# SPDX-License-Identifier: GPL-3.0-or-later
"""Searches a stream for the places at which frames may begin."""

import numpy as np

from ..link.ofdm import Ofdm
from .buffer import StreamBuffer
from .detector import Detector


def least_apart(ofdm: Ofdm) -> int:
    """The strongest paths of frames sent back to back may be nearer than a frame."""
    return ofdm.frame_len - min(ofdm.cp_len + 1, ofdm.frame_len // 8)


class PeakSearch:
    """Scores segments at fixed places from `start`, and gives the peaks that no higher one
    overlaps. They do not depend on how the samples arrive.
    """

    def __init__(self, ofdm: Ofdm, detector: Detector, samples: StreamBuffer, start: int) -> None:
        self._cp_len = ofdm.cp_len
        self._detector = detector
        self._samples = samples
        self._apart = least_apart(ofdm)
        self._cursor = start  # Peaks before this are settled.
        self._scores = StreamBuffer(1, np.float32, start)
        self._peaks: list[int] = []

    @property
    def position(self) -> int:
        """No peak is still to come before this sample."""
        return min([self._cursor, *self._peaks])

    def next(self, ended: bool) -> int | None:
        """The next peak, or None if the samples so far do not settle one."""
        length, end = self._detector.segment_len, self._samples.end
        while not self._peaks:
            start = self._scores.end
            self._peaks = self._settled(ended and start >= end)
            if not self._peaks:
                if start >= end or (start + length > end and not ended):
                    return None
                self._scores.forget(self._cursor - self._apart)
                segment = self._samples.read(start, start + length)
                self._scores.append([self._detector.score(segment)])
        if self._peaks[0] + length > end and not ended:
            return None
        return self._sharpened(self._peaks.pop(0))

    def _scores_in(self, start: int, stop: int) -> np.ndarray:
        return self._scores.read(start, stop)[0]

    def _settled(self, ended: bool) -> list[int]:
        """The next peaks in order, as soon as no later score can overrule them."""
        if self._cursor >= self._scores.end:
            return []
        above = self._scores_in(self._cursor, self._scores.end) > 1
        if not above.any():
            self._cursor = self._scores.end
            return []
        first = best = self._cursor = self._cursor + int(above.argmax())
        while True:
            if best + self._apart > self._scores.end and not ended:
                return []
            rise = int(self._scores_in(best, best + self._apart).argmax())
            if rise == 0:
                break
            best += rise
        self._cursor = best + self._apart
        # The climb may have passed weaker frames by way of this one's sidelobes.
        peaks = [best]
        while (stop := peaks[0] - self._apart + 1) > first:
            peaks.insert(0, first + int(self._scores_in(first, stop).argmax()))
        return peaks

    def _sharpened(self, peak: int) -> int:
        """The peak again, where pilots that repeat give it rivals whole symbols away.

        Segments differ in their beams, so rivals are compared within one, aimed at this frame.
        """
        side = self._apart // 2
        scores = self._scores_in(peak - side, peak + side + 1)
        rivals = np.flatnonzero(scores > 0.7 * scores[side])
        if abs(rivals - side).max() <= self._cp_len + 2:
            return peak
        start = peak - side
        segment = self._samples.read(start, start + self._detector.segment_len)
        return start + int(self._detector.score(segment, frame_at=side)[: 2 * side + 1].argmax())
