# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that sends a user's pilots."""

import math
import os

import numpy as np
from gnuradio import gr

from .. import checks
from ..errors import InputError
from ..frames.clock import Time, checked_time, later
from ..frames.ofdm import modulate
from ..link.link import Link, as_link
from .buffers import widen_outputs
from .guard import WORK_DONE, Guarded, guarded
from .messages import add_tags


class pilot_source(Guarded, gr.sync_block):
    """Sends one user's frames, one stream for each of its antennas.

    Each frame's first sample is tagged with `frame` and `pilot_scale`.

    Args:
        link: What is on the air, or the name of its file.
        user: Its name, or its place in the link.
        peak: The size of the largest sample; a radio clips at 1. None sends the pilots unscaled.
        period: Samples from frame to frame. The default is the link's, or else no gap.
        frames: How many to send; None is without end.
        bursts: Leave out the gaps, and tag each frame with `tx_sob`, `tx_time` and `tx_eob`.
        start_time: The radio's time for the first burst, in seconds, or whole and fractional ones.

    Attributes:
        scale: What the pilots are multiplied by, and with them every estimated gain.
    """

    def __init__(
        self,
        link: Link | str | os.PathLike[str],
        user: int | str = 0,
        *,
        peak: float | None = 0.7,
        period: float | None = None,
        frames: int | None = None,
        bursts: bool = False,
        start_time: float | Time = 1.0,
    ) -> None:
        link = as_link(link)
        self._ofdm = ofdm = link.ofdm
        waveform = modulate(ofdm, link.users[link.user_index(user)].pilots)
        self.scale = 1.0
        if peak is not None:
            self.scale = checks.positive("peak", peak, most=1) / float(abs(waveform).max())
        self._waveform = (self.scale * waveform).astype(np.complex64)
        period = ofdm.period if period is None else checks.real("period", period, ofdm.frame_len)
        self._bursts = checks.flag("bursts", bursts)
        if bursts and period is None:
            raise InputError("bursts need a period, from the link or as an argument")
        self._period = period or ofdm.frame_len
        self._frames = math.inf if frames is None else checks.whole("frames", frames, 0, 2**63 - 1)
        self._start_time = checked_time("start_time", start_time)
        gr.sync_block.__init__(self, "pilot_source", None, [np.complex64] * len(waveform))
        widen_outputs(self, len(waveform))
        self._frame = self._sent = 0

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        written, room, frame_len = 0, len(outputs[0]), self._ofdm.frame_len
        while written < room and self._frame < self._frames:
            start, stop = (round(k * self._period) for k in (self._frame, self._frame + 1))
            length = frame_len if self._bursts else stop - start
            count = min(length - self._sent, room - written)
            part = self._waveform[:, self._sent : self._sent + count]
            for output, row in zip(outputs, part, strict=True):
                output[written : written + len(row)] = row
                output[written + len(row) : written + count] = 0
            if self._sent == 0:
                tags = {"frame": self._frame, "pilot_scale": self.scale}
                time = later(self._start_time, start / self._ofdm.sample_rate)
                burst = {"tx_sob": True, "tx_time": time} if self._bursts else {}
                self._tag(written, tags | burst)
            written += count
            self._sent += count
            if self._sent == length:
                self._tag(written - 1, {"tx_eob": True} if self._bursts else {})
                self._frame, self._sent = self._frame + 1, 0
        return written or WORK_DONE

    def _tag(self, place: int, tags: dict[str, object]) -> None:
        add_tags(self, len(self._waveform), place, tags)
