# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds frames in a stream of samples."""

import dataclasses
import logging
import math
from collections import deque
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import checks
from .._core import PeakSearch, Placement, Stream, finite_and_clipped
from ..errors import InputError
from ..estimation.estimator import checked_max_doppler
from ..link.link import Link
from .clock import Time, later, seconds_between
from .counts import Counts
from .detector import Detector, least_apart
from .events import Event
from .lock import PeriodLock
from .sync import SyncCheck
from .window import Scout

log = logging.getLogger("gnuradio.multipath")

SETTLING_S = 0.01
#: A longer jump in time is the radio's clock being set, and says nothing of lost frames.
_LONGEST_GAP_S = 60
#: The values kept, at most, in case a frame that is due has come earlier.
_MOST_KEPT = 1 << 24
#: The users' timing is checked on the first frame, and then at this interval.
_FRAMES_BETWEEN_CHECKS = 200


@dataclasses.dataclass(frozen=True)
class Frame:
    """A frame's number, its place in the stream, and its [antenna, sample].

    Attributes:
        tuning: The retunes before it.
    """

    number: int
    start_sample: int
    samples: np.ndarray
    rx_time: Time | None = None
    tuning: int = 0

    @property
    def tags(self) -> dict[str, Any]:
        tags = {"frame": self.number, "start_sample": self.start_sample, "tuning": self.tuning}
        return tags if self.rx_time is None else {**tags, "rx_time": self.rx_time}


class Aligner:
    """Takes samples in pieces of any size, and gives the same frames whatever the pieces.

    A correlation offers places to the scout, which confirms a frame and places its window. With a
    period, the scout goes straight to where the next frame is due, and the correlation runs only
    when none is there. Gaps and retunes part the stream into stretches that no frame spans.
    """

    def __init__(
        self,
        link: Link,
        max_doppler_hz: float | None = None,
        settling_s: float = SETTLING_S,
        threads: int = 1,
    ) -> None:
        """The search for frames runs on `threads` threads."""
        self.threads = threads
        self._link = link
        self._ofdm = ofdm = link.ofdm
        self._max_doppler_hz = checked_max_doppler(link, max_doppler_hz)
        self._settling = round(checks.real("settling_s", settling_s, 0, 60) * ofdm.sample_rate)
        self._detector = Detector(link, self._max_doppler_hz)
        self._scout = Scout(link, self._max_doppler_hz)
        self._lock = PeriodLock(ofdm.period or math.inf, 2 * ofdm.cp_len + 4)
        self._rate = ofdm.sample_rate
        self._clock: tuple[int, Time] | None = None
        self._frequency: float | None = None
        self._missing = 0  # Before this stretch. A place plus this counts the samples sent.
        self._broken: deque[float] = deque(maxlen=4)
        self._explained = 0.0
        self._numbered = 0
        self.counts = Counts()
        self.on_not_finite: Callable[[int], object] = lambda start: None
        self.position = 0
        self._begin(0)

    @property
    def locked(self) -> bool:
        """Whether the next frame's place is known."""
        return self._lock.due is not None

    @property
    def period(self) -> float | None:
        return self._ofdm.period

    def use(self, link: Link) -> None:
        """Takes another calibration of the same link. May be called from any thread."""
        self._scout = Scout(link, self._max_doppler_hz)

    def push(
        self, samples: np.ndarray | Sequence[np.ndarray], events: Sequence[Event] = ()
    ) -> list[Frame]:
        """Takes the next [antenna, sample] with their events in order; returns finished frames."""
        first, frames = self.position, []
        for event in [*events, Event(first + len(samples[0]))]:
            begin = max(self.position, self._first)
            if begin < event.sample:
                frames += self._take([row[begin - first : event.sample - first] for row in samples])
            self.position = event.sample
            frames += self._heed(event)
        return frames

    def skip(self, count: int, events: Sequence[Event] = ()) -> list[Frame]:
        """Passes over the next samples, for want of time."""
        stop = self.position + count
        frames = self._interrupt(count, 0, "skipped")
        self.counts.skipped_samples += count
        for event in events:
            self.position = event.sample
            frames += self._heed(event)
        self.position = stop
        return frames

    def seek(self, sample: int, events: Sequence[Event]) -> None:
        """Begins at or a little before a sample, given all events up to it. `position` says where.

        After a few frames, what follows is as it would have been from the stream's start.
        """
        for event in events:
            self.position = event.sample
            self._heed(event)
        self.position = sample - max(0, sample - self._first) % self._detector.starts
        self._begin(max(self._first, self.position))

    @property
    def memory(self) -> int:
        """The samples to either side of a frame that may bear on how it is found."""
        return 3 * self._detector.segment_len + 4 * round(self._ofdm.period or 0)

    def retuned(self) -> list[Frame]:
        """Discards the settling time from here on."""
        frames = self._interrupt(self._settling, 0, "lost")
        self.counts.retunes += 1
        return frames

    def finish(self) -> list[Frame]:
        """The frames that waited for samples which will not come."""
        frames = self._advance(ended=True, after="cut")
        self.counts.missed += self._lock.miss_until(
            self._sent(self.position) - self._ofdm.frame_len
        )
        self._begin(self.position)
        return frames

    def _take(self, rows: list[np.ndarray]) -> list[Frame]:
        if self.locked:  # Most of what lies between frames then needs no copy.
            return self._samples.append(rows, lambda: self._advance(ended=False))
        self._samples.append(rows)
        return self._advance(ended=False)

    def _heed(self, event: Event) -> list[Frame]:
        if event.rate is not None:
            if not math.isclose(event.rate, self._ofdm.sample_rate, rel_tol=1e-6):
                raise InputError(
                    f"the source runs at {event.rate:.9g} samples a second, "
                    f"but the link's sample_rate is {self._ofdm.sample_rate:.9g}"
                )
            self._rate = event.rate
        frames, missing, expected = [], event.missing, self._time_at(event.sample)
        if missing is None and event.time is not None and expected is not None:
            missing = round(seconds_between(expected, event.time) * self._rate)
        if missing:
            missing = round(missing)
            plausible = 0 < missing <= _LONGEST_GAP_S * self._rate
            frames += self._interrupt(0, missing if plausible else None, "lost")
            self.counts.gaps += 1
            self.counts.missing_samples += missing if plausible else 0
        if event.time is not None:
            self._clock = event.sample, event.time
        elif missing and expected is not None:
            self._clock = event.sample, later(expected, missing / self._rate)
        if event.frequency is not None:
            if self._frequency is not None and abs(event.frequency - self._frequency) > 1e-3:
                frames += self.retuned()
            self._frequency = event.frequency
        return frames

    def _time_at(self, sample: int) -> Time | None:
        if self._clock is None:
            return None
        time = later(self._clock[1], (sample - self._clock[0]) / self._rate)
        return max(time, (0, 0.0))  # A window may begin just before the stream does.

    def _sent(self, sample: float) -> float:
        return sample + self._missing

    def _begin(self, first: int, before: str = "cut") -> None:
        """Starts a stretch. `before` is how a frame that its start breaks is counted."""
        self._first, self._before = first, before
        self._samples = Stream(self._link.receiver.antennas, first)
        self._resume = first - max(self._ofdm.cp_len + 1, 3 * self._ofdm.frame_len // 4)
        self._search: PeakSearch | None = None

    def _interrupt(self, ignored: int, missing: int | None, cause: str) -> list[Frame]:
        """Ends this stretch, and begins one `ignored` samples on. None is an unknown loss."""
        lock, ofdm = self._lock, self._ofdm
        frames = self._advance(ended=True, after=cause)
        self.counts.missed += lock.miss_until(self._sent(self._samples.end) - ofdm.frame_len)
        if missing is None:
            lock.release()
        self._missing += missing or 0
        self._begin(max(self._first, self.position + ignored), cause)
        due = lock.due
        count = lock.pass_until(self._sent(self._first) - ofdm.cp_len)
        if count and due is not None and lock.due is not None:
            self._count_broken(due, cause)
            if count > 1:
                self._count_broken(lock.due - (lock.due - due) / count, cause, count - 1)
        return frames

    def _count_broken(self, sent: float, cause: str, count: int = 1) -> None:
        """Once for each frame, although both its ends may be seen and it may have been due."""
        if all(abs(sent - other) > 0.75 * self._ofdm.frame_len for other in self._broken):
            self._broken.append(sent)
            vars(self.counts)[cause] += count

    def _advance(self, ended: bool, after: str = "") -> list[Frame]:
        """The frames that the samples settle. `after` is how one that their end cuts is counted."""
        last = self._samples.end - self._ofdm.frame_len if ended else None
        return (self._search_all if self._ofdm.period is None else self._follow)(last, after)

    def _search_all(self, last: int | None, after: str) -> list[Frame]:
        """Without a period no frame bears on the next, so all are placed at once."""
        samples, scout = self._samples, self._scout
        search = self._search = self._search or self._detector.search(self._resume, self.threads)
        peaks = iter(lambda: search.next(samples, last is not None), None)
        starts = [peak - scout.room // 2 for peak in peaks]
        frames = []
        for placed in scout.place_all(samples, starts, self._first, last, self.threads):
            frames += self._settle(placed, last, after)
        samples.forget(min(search.position, samples.end) - self._detector.segment_len)
        return frames

    def _follow(self, last: int | None, after: str) -> list[Frame]:
        ofdm, lock, samples, ended = self._ofdm, self._lock, self._samples, last is not None
        frames: list[Frame] = []
        room, length = self._scout.room, self._detector.segment_len
        longest = max(_MOST_KEPT // self._link.receiver.antennas, 2 * length)
        while True:
            placed = None
            due = None if lock.due is None else round(lock.due - self._missing)
            if self._search is None and due is not None:
                self._resume = max(self._resume, due - longest)
                if due + length > samples.end and not ended:
                    samples.forget(self._resume - length)
                    return frames
                placed = self._scout.place(samples, due, self._first, last)
                # A frame at another time may leave a faint likeness of itself here.
                if placed is not None and placed.explained < self._explained / 2:
                    placed = None
            if placed is None or placed.start is None:
                self._search = self._search or self._detector.search(self._resume, self.threads)
                peak = self._search.next(samples, ended)
                reached = min(self._search.position, samples.end) if peak is None else peak
                self.counts.missed += lock.miss_until(self._sent(reached) - ofdm.frame_len)
                if peak is None:
                    samples.forget(reached - length)
                    return frames
                placed = self._scout.place(samples, peak - room // 2, self._first, last)
            frames += self._settle(placed, last, after)

    def _settle(self, placed: Placement | None, last: int | None, after: str) -> list[Frame]:
        """Passes on a whole frame, and counts one that the stretch's ends break."""
        if placed is None:
            return []
        if placed.start is not None:
            return self._accept(placed, placed.start)
        if placed.arrival < self._first + self._scout.room:
            self._count_broken(self._sent(placed.arrival), self._before)
        elif last is not None and placed.arrival > last:
            self._count_broken(self._sent(placed.arrival), after)
        return []

    def _accept(self, placed: Placement, start: int) -> list[Frame]:
        ofdm = self._ofdm
        if ofdm.period is not None:
            self._lock.found(round(self._sent(start)))
            self._explained = placed.explained
            self._search, self._resume = None, start + least_apart(ofdm)
        number, self._numbered = self._numbered, self._numbered + 1
        samples = self._samples.read(start, start + ofdm.frame_len)
        finite, clipped = finite_and_clipped(samples)
        if not finite:
            self.counts.not_finite += 1
            self.on_not_finite(start)
            return []
        if self.counts.frames % _FRAMES_BETWEEN_CHECKS == 0:
            self._check_users(number, start)
        self.counts.frames += 1
        self.counts.clipped += clipped
        return [Frame(number, start, samples, self._time_at(start), self.counts.retunes)]

    @cached_property
    def _sync(self) -> SyncCheck:
        return SyncCheck(self._link, self._max_doppler_hz)

    def _check_users(self, number: int, start: int) -> None:
        if len(self._link.users) == 1 or self._scout.users_alike:
            return
        strays = self._sync.strays(self._samples, start)
        self.counts.unaligned += bool(strays)
        for name, offset in strays.items():
            log.warning(
                "in frame %d, user %r arrives %+d samples from the start, outside the prefix of "
                "%d: its paths are wrong or missing; users need a shared PPS and timed bursts",
                *(number, name, offset, self._ofdm.cp_len),
            )
