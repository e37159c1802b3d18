# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that finds frames."""

import dataclasses
import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..frames.aligner import SETTLING_S, Aligner, Frame
from ..frames.counts import Counts
from ..link.link import Link, as_link
from .guard import Hierarchical, guarded
from .messages import STATUS, read_events, to_pmt
from .streaming import Piece, Streaming

#: In seconds of samples: between status messages, and how far behind a live aligner may fall.
_STATUS_S, _BACKLOG_S = 0.25, 0.5
#: In seconds of samples: the buffers that the blocks before the aligner are given.
_UPSTREAM_S = 0.008


class pilot_aligner(Hierarchical):
    """Finds frames by their pilots, and passes on the samples of each and nothing else.

    One input and one output for each antenna. A frame begins where every path lies inside the
    prefix. Its first sample is tagged with `frame`, `start_sample`, `tuning` and any `rx_time`.
    Counts go out on `status`. A retune is seen from `rx_freq`, or from a copy on `command` of the
    message that made it.

    Args:
        link: What is on the air, or the name of its file.
        max_doppler_hz: The largest Doppler to look for; None is half the symbol rate.
        live: Pass over samples sooner than stall the source.
        settling_s: What is discarded after a retune.
    """

    def __init__(
        self,
        link: Link | str | os.PathLike[str],
        *,
        max_doppler_hz: float | None = None,
        live: bool = False,
        settling_s: float = SETTLING_S,
    ) -> None:
        link = as_link(link)
        aligner = Aligner(link, max_doppler_hz, settling_s)
        self._finder = Finder(link, aligner, checks.flag("live", live))
        Hierarchical.__init__(self, "pilot_aligner", link.receiver.antennas, link.receiver.antennas)
        self._finder.fill(self)
        self.pass_out(self._finder, "status")
        self.pass_in(self._finder, "command")

    @property
    def counts(self) -> Counts:
        """The frames passed on, and those that were not, by cause."""
        return self._finder.aligner.counts

    @property
    def error(self) -> Exception | None:
        """What ended the block's work, if anything did."""
        return self._finder.error


class Finder(Streaming):
    """The aligner's work.

    Attributes:
        amend: Adds what later blocks know to a status.
        drained: Whether those have dealt with every frame, so that the last status is whole.
    """

    def __init__(self, link: Link, aligner: Aligner, live: bool) -> None:
        ports, rate = link.receiver.antennas, link.ofdm.sample_rate
        backlog = max(round(_BACKLOG_S * rate), 8 * link.ofdm.frame_len) if live else 0
        Streaming.__init__(self, "pilot_aligner", ports, ports, backlog, round(_UPSTREAM_S * rate))
        self.message_port_register_out(STATUS)
        self.listen("command", self.on_command)
        self.aligner = aligner
        self.amend: Callable[[dict[str, Any]], dict[str, Any]] = dict
        self.drained: Callable[[], bool] = lambda: True
        self._live = live
        # A live aligner looks at its backlog every few frames.
        self._most = max(self.backlog // 32, 2 * link.ofdm.frame_len) if live else self.backlog // 2
        self._interval = _STATUS_S * rate
        self._told: tuple[Any, ...] = ()

    def take(self, inputs: list[np.ndarray]) -> int:
        count = len(inputs[0])
        if self._live and count > self.backlog // 2:
            count -= self.backlog // 8
            self._queue(self.aligner.skip(count, read_events(self, count)))
        else:
            count = min(count, self._most)
            samples = [row[:count] for row in inputs]
            self._queue(self.aligner.push(samples, read_events(self, count)))
        aligner, counts = self.aligner, self.aligner.counts
        news = aligner.position // self._interval, aligner.locked, counts.gaps, counts.retunes
        if news != self._told:
            self._told = news
            self._tell()
        return count

    def flush(self) -> None:
        self._queue(self.aligner.finish())

    def may_end(self) -> bool:
        if not self.drained():
            time.sleep(0.001)
            return False
        self._tell()
        return True

    @guarded
    def on_command(self, message: Any) -> None:
        keys = pmt.dict_keys(message) if pmt.is_dict(message) else pmt.PMT_NIL
        if pmt.is_null(keys) and pmt.is_pair(message):
            keys = pmt.list1(pmt.car(message))
        if {str(pmt.nth(k, keys)) for k in range(pmt.length(keys))} & {"freq", "lo_freq", "tune"}:
            self._queue(self.aligner.retuned())

    def _queue(self, frames: list[Frame]) -> None:
        for frame in frames:
            self.queue(Piece(frame.samples, {0: frame.tags}))

    def _tell(self) -> None:
        aligner = self.aligner
        status = {"samples": aligner.position, "locked": aligner.locked}
        status |= dataclasses.asdict(aligner.counts)
        self.message_port_pub(STATUS, to_pmt(self.amend(status)))
