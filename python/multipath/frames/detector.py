# SPDX-License-Identifier: GPL-3.0-or-later
"""Scores each sample as the start of a frame, by correlation with the pilots."""

import math
from collections.abc import Sequence

import numpy as np

from .. import _core
from ..errors import InputError
from ..link.link import Link, User
from ..link.ofdm import Ofdm
from .ofdm import modulate

#: The chance that noise scores above 1, at one start, Doppler, user and beam.
_FALSE_ALARM = 1e-8
#: Between Doppler trials, in resolution cells. A path midway loses 1.8 dB.
_DOPPLER_STEP = 0.7
#: More transmit antennas cost more than they add to finding a frame.
_MOST_WAVEFORMS = 8
#: The segments that are scored at once where every one will be needed.
_AHEAD = 64


class Detector:
    """A score above 1 says that a user's frame may arrive at that sample.

    Attributes:
        segment_len: The samples that are scored at once.
        starts: The scores that they give.
    """

    def __init__(
        self, link: Link, max_doppler_hz: float | None, users: Sequence[User] | None = None
    ) -> None:
        ofdm = link.ofdm
        self._ofdm = ofdm
        self.segment_len = max(4096, 1 << math.ceil(math.log2(2.5 * ofdm.frame_len)))
        self.starts = self.segment_len - ofdm.frame_len + 1

        reach_hz = ofdm.symbol_rate_hz / 2 if max_doppler_hz is None else max_doppler_hz
        step = max(1, round(_DOPPLER_STEP * self.segment_len / ofdm.frame_len))
        side = math.ceil(reach_hz / ofdm.sample_rate * self.segment_len / step - 0.5)
        shifts = [step * index for index in range(-side, side + 1)]
        replicas = [_replica(link, user) for user in users or link.users]
        if all(replica is None for replica in replicas):
            raise InputError(
                "the link's pilots are too few to tell a frame from noise; "
                "use more symbols or subcarriers"
            )
        self._correlator = _core.Correlator(list(filter(None, replicas)), shifts, self.segment_len)

    @staticmethod
    def can_find(link: Link, user: User) -> bool:
        return _replica(link, user) is not None

    def score(self, stream: _core.Stream, start: int, frame_at: int) -> np.ndarray:
        """The scores from `start` on, with beams that suit a frame `frame_at` samples later."""
        return self._correlator.score(stream, start, frame_at, self._ofdm.frame_len)

    def search(self, start: int, threads: int) -> _core.PeakSearch:
        """The places, from `start` on, at which frames may begin."""
        ofdm = self._ofdm
        ahead = max(threads, _AHEAD) if threads > 1 and ofdm.period is None else threads
        apart = least_apart(ofdm)
        return _core.PeakSearch(self._correlator, start, apart, ofdm.cp_len, ahead, threads)


def least_apart(ofdm: Ofdm) -> int:
    """The strongest paths of frames sent back to back may be nearer than a frame."""
    return ofdm.frame_len - min(ofdm.cp_len + 1, ofdm.frame_len // 8)


def _replica(link: Link, user: User) -> _core.Replica | None:
    """None if even a clean frame of this user would not stand out."""
    from scipy.special import gammainccinv

    ofdm = link.ofdm
    order = np.argsort(-np.linalg.norm(user.pilots, axis=(1, 2)), kind="stable")
    sent = modulate(ofdm, user.pilots[order[:_MOST_WAVEFORMS]])
    _, sizes, rows = np.linalg.svd(sent, full_matrices=False)
    waveforms = rows[sizes > 0.05 * sizes[0]]
    threshold = float(gammainccinv(len(waveforms), _FALSE_ALARM))
    band = np.ptp(ofdm.subcarriers[user.pilots.any(axis=(0, 1))]) + 1
    if ofdm.frame_len * band / ofdm.fft_len < 1.5 * threshold:
        return None
    return _core.Replica(waveforms, threshold, band / ofdm.fft_len)
