# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds frames in a stream of samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..estimation.estimator import checked_max_doppler
from ..link.link import Link
from .buffer import StreamBuffer
from .detector import Detector
from .window import Scout


@dataclass(frozen=True)
class Frame:
    """A frame's number, its place in the stream, and its [antenna, sample]."""

    number: int
    start_sample: int
    samples: np.ndarray

    @property
    def tags(self) -> dict[str, Any]:
        """What the frame's result takes over."""
        return {"frame": self.number, "start_sample": self.start_sample}


@dataclass
class Counts:
    """What has become of the input.

    Attributes:
        frames: Passed on.
        not_finite: Frames skipped for NaN or infinite samples. They keep their numbers.
        cut: Frames of which the stream's start or end took a part.
    """

    frames: int = 0
    not_finite: int = 0
    cut: int = 0


class Aligner:
    """Takes samples in pieces of any size, and gives the same frames whatever the pieces.

    The stream is scored in segments at fixed places. A peak that no higher one overlaps is offered
    to the scout, which confirms the frame and places its window.
    """

    def __init__(self, link: Link, max_doppler_hz: float | None = None) -> None:
        max_doppler_hz = checked_max_doppler(link, max_doppler_hz)
        self._ofdm = ofdm = link.ofdm
        self._detector = Detector(link, max_doppler_hz)
        self._scout = Scout(link, max_doppler_hz)
        # The strongest paths of frames sent back to back may be nearer than a frame.
        self._apart = ofdm.frame_len - min(ofdm.cp_len + 1, ofdm.frame_len // 8)
        self._samples = StreamBuffer(link.receiver.antennas, np.complex64)
        self._cursor = -ofdm.cp_len - 1  # Peaks before this are settled.
        self._scores = StreamBuffer(1, np.float32, start=self._cursor)
        self._peaks: list[int] = []
        self._ended = False
        self.counts = Counts()

    def push(self, samples: np.ndarray | list[np.ndarray]) -> list[Frame]:
        """Takes the next [antenna, sample], and returns the frames that they complete."""
        self._samples.append(samples)
        return self._advance()

    def finish(self) -> list[Frame]:
        """The frames that waited for samples which will not come."""
        self._ended = True
        return self._advance()

    def _advance(self) -> list[Frame]:
        frames = []
        length = self._detector.segment_len
        while self._has(self._scores.end + length) and self._scores.end < self._samples.end:
            start = self._scores.end
            self._scores.append([self._detector.score(self._samples.read(start, start + length))])
        while peaks := self._next_peaks():
            self._peaks += peaks
        while self._peaks and self._has(self._peaks[0] + length):
            frame = self._frame_at(self._sharpened(self._peaks.pop(0)))
            if frame is not None:
                frames.append(frame)
        self._scores.forget(min([self._cursor, *self._peaks]) - self._apart)
        self._samples.forget(min([self._cursor, *self._peaks]) - length)
        return frames

    def _has(self, stop: int) -> bool:
        return self._ended or stop <= self._samples.end

    def _scores_in(self, start: int, stop: int) -> np.ndarray:
        return self._scores.read(start, stop)[0]

    def _next_peaks(self) -> list[int]:
        """The next peaks in order, as soon as no later score can overrule them."""
        if self._cursor >= self._scores.end:
            return []
        above = self._scores_in(self._cursor, self._scores.end) > 1
        if not above.any():
            self._cursor = self._scores.end
            return []
        first = best = self._cursor = self._cursor + int(above.argmax())
        while True:
            if best + self._apart > self._scores.end and not self._ended:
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
        if abs(rivals - side).max() <= self._ofdm.cp_len + 2:
            return peak
        start = peak - side
        segment = self._samples.read(start, start + self._detector.segment_len)
        return start + int(self._detector.score(segment, frame_at=side)[: 2 * side + 1].argmax())

    def _frame_at(self, peak: int) -> Frame | None:
        length = self._ofdm.frame_len
        last = self._samples.end - length if self._ended else None
        start = peak - self._scout.room // 2
        for _ in range(3):
            arrivals = self._scout.arrivals(self._samples.read(start, start + length), start)
            if arrivals is None:
                return None
            # Paths outside the prefix blur the others, so the scout then looks again.
            clean = self._scout.holds(arrivals, start)
            best = self._scout.best_start(arrivals, 0, last)
            if best is None:
                self.counts.cut += 1
                return None
            start, moved = best, best != start
            if clean or not moved:
                break

        samples = self._samples.read(start, start + length).copy()
        if not np.isfinite(samples).all():
            self.counts.not_finite += 1
            return None
        number = self.counts.frames + self.counts.not_finite
        self.counts.frames += 1
        return Frame(number, start, samples)
