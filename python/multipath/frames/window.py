# SPDX-License-Identifier: GPL-3.0-or-later
"""Where to put a frame's FFT window."""

import math
import warnings

import numpy as np

from ..errors import LinkWarning
from ..estimation.aliases import Aliases
from ..estimation.axes import DELAY, TURN
from ..estimation.hypothesis import Noise
from ..estimation.joint import Effort, Joint
from ..estimation.space import Space
from ..link.link import Link
from .ofdm import demodulate

#: The chance that what the detector offers passes for a frame when it is noise.
_FALSE_ALARM = 1e-9
_MOST_PATHS = 16
#: Samples by which a rough arrival may lie outside the prefix without harm.
_SLACK = 0.5


class Scout:
    """Finds a frame's arrivals, roughly, and the start that puts them inside the prefix.

    A correlation shows only the paths within some 20 dB of the strongest, so this is a quick run
    of the estimator.

    Attributes:
        room: The delays from 0 that lie in the prefix and are nearer zero than their aliases.
    """

    def __init__(self, link: Link, max_doppler_hz: float | None) -> None:
        self._ofdm = ofdm = link.ofdm
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LinkWarning)  # The estimator gives them.
            self._space = Space(link, True, max_doppler_hz)
            period = Aliases(self._space).delay_period * ofdm.fft_len / TURN
            self.room = min(ofdm.cp_len, round(period / 2))
            self._aliases = Aliases(self._space, -TURN * (self.room // 2) / ofdm.fft_len)
        effort = Effort(tolerance=1, steps=5, split=False)
        self._joint = Joint(self._space, self._aliases, _FALSE_ALARM, _MOST_PATHS, effort)

    def arrivals(self, samples: np.ndarray, start: int) -> np.ndarray | None:
        """The samples at which the paths begin, strongest first; None if there is no frame.

        `samples` is a frame's [antenna, sample] from `start`. Weak paths that cannot share a
        prefix with the stronger ones are left out.
        """
        grid = demodulate(self._ofdm, np.where(np.isfinite(samples), samples, 0))
        cells, _ = self._space.normalised(grid)
        noise = Noise(self._space, cells, None)
        if noise.energy == 0:
            return None
        found = self._joint.run(cells, noise)
        if not found.paths:
            return None
        delays = np.array(
            [
                -self._aliases.wrapped(path).omega[DELAY] * self._ofdm.fft_len / TURN
                if self._space.axes[path.user][DELAY].observable
                else self.room // 2
                for path in found.paths
            ]
        )
        # Not the gains' own sizes, which two paths that cancel could swell.
        kept: list[float] = []
        for delay in delays[np.argsort(-found.precision.own_energy)]:
            if np.ptp([*kept, delay]) <= self._ofdm.cp_len + 2 * _SLACK:
                kept.append(delay)
        return start + np.array(kept)

    def holds(self, arrivals: np.ndarray, start: int) -> bool:
        """Whether the arrivals lie in the prefix that begins at `start`."""
        return start - _SLACK <= arrivals.min() and arrivals.max() <= start + self.room + _SLACK

    def best_start(self, arrivals: np.ndarray, first: int, last: int | None) -> int | None:
        """The start that leaves the arrivals most room on both sides.

        It is kept from `first` to `last`, the stream's ends, where the prefix allows. None if the
        stream lacks a part of the frame that the FFT needs.
        """
        latest = math.floor(arrivals.min() + _SLACK)
        start = min(latest, round((arrivals.min() + arrivals.max() - self.room) / 2))
        start = max(start, min(first, latest))
        if last is not None:
            start = min(start, last)
        cp_len = self._ofdm.cp_len
        return None if start < first - cp_len or arrivals[0] > start + cp_len + 1 else start
