# SPDX-License-Identifier: GPL-3.0-or-later
"""Where to put a frame's FFT window."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from ..errors import LinkWarning
from ..estimation.aliases import Aliases
from ..estimation.axes import DELAY, TURN
from ..estimation.hypothesis import Hypothesis, Noise
from ..estimation.joint import Effort, Joint
from ..estimation.space import Space
from ..link.link import Link, User
from .buffer import StreamBuffer
from .ofdm import demodulate

#: The chance that what the detector offers passes for a frame when it is noise.
_FALSE_ALARM = 1e-9
_MOST_PATHS = 16
#: Samples by which a rough arrival may lie outside the prefix without harm.
_SLACK = 0.5
#: The least ratio between the shares that are explained of a frame's two halves.
_EVEN = 0.25
#: In a faint frame noise alone makes the halves differ; by this many deviations, at most.
_BY_CHANCE = 3.5


class Placement(NamedTuple):
    """Where a frame's window starts, or None for only a part of a frame; where its strongest path
    arrives; and the share of its energy that paths explain."""

    start: int | None
    arrival: float
    explained: float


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
            self._space = Space(link, True, max_doppler_hz, reject_dc=True)
            period = Aliases(self._space).delay_period * ofdm.fft_len / TURN
            self.room = min(ofdm.cp_len, round(period / 2))
            self._aliases = Aliases(self._space, -TURN * (self.room // 2) / ofdm.fft_len)
        effort = Effort(tolerance=1, steps=5, split=False)
        self._joint = Joint(self._space, self._aliases, _FALSE_ALARM, _MOST_PATHS, effort)
        self._halves = [_halves(self._space, user) for user in link.users]

    @property
    def users_alike(self) -> bool:
        """Whether one user's pilots are another's at some delay."""
        return self._aliases.users_alike

    def place(
        self, samples: StreamBuffer, start: int, first: int, last: int | None
    ) -> Placement | None:
        """The frame that starts near `start`, if any. It may start from `first` to `last`."""
        for _ in range(3):
            found = self._look(samples.read(start, start + self._ofdm.frame_len))
            if found is None:
                return None
            arrivals = start + self._delays(found)
            # Paths outside the prefix blur the others, so the scout then looks again.
            clean = self._holds(arrivals, start)
            best = self._best_start(arrivals, first, last)
            if best is None:
                break
            start, moved = best, best != start
            if clean or not moved:
                break
        assert found is not None
        whole = best is not None and self._is_whole(found)
        explained = 1 - found.misfit / found.noise.energy
        return Placement(best if whole else None, arrivals[0], explained)

    def _look(self, samples: np.ndarray) -> Hypothesis | None:
        grid = demodulate(self._ofdm, np.where(np.isfinite(samples), samples, 0))
        cells, _ = self._space.normalised(grid)
        noise = Noise(self._space, cells, None)
        if noise.energy == 0:
            return None
        found = self._joint.run(noise)
        return found if found.paths else None

    def _delays(self, found: Hypothesis) -> np.ndarray:
        """In samples, strongest first.

        Weak paths that cannot share a prefix with the stronger ones are left out. So are those
        outside it that are faint enough to be what the others spill into the next symbol.
        """
        delays = [
            -self._aliases.wrapped(path).omega[DELAY] * self._ofdm.fft_len / TURN
            if self._space.axes[path.user][DELAY].observable
            else self.room // 2
            for path in found.paths
        ]
        # Not the gains' own sizes, which two paths that cancel could swell.
        energies = found.precision.own_energy.tolist()
        ranked = sorted(zip(energies, delays, strict=True), reverse=True)
        spilt = sum(
            energy * (max(0, -delay, delay - self._ofdm.cp_len) / self._ofdm.fft_len) ** 2
            for energy, delay in ranked
        )
        kept = [ranked[0][1]]
        for energy, delay in ranked[1:]:
            spread = max(*kept, delay) - min(*kept, delay)
            if spread <= self._ofdm.cp_len + 2 * _SLACK and energy > 4 * spilt:
                kept.append(delay)
        return np.array(kept)

    def _is_whole(self, found: Hypothesis) -> bool:
        """Whether some user's paths explain both halves of its symbols about as well.

        A stray symbol that is like one of the pilots', as in Wi-Fi's later fields, does not.
        """
        grids = (found.residual.grid().view(float), found.noise.grid.view(float))
        powers = np.array([np.einsum("uc,uc->c", grid, grid) for grid in grids])
        for user in {path.user for path in found.paths}:
            if (halves := self._halves[user]) is None:
                return True
            after, before = powers @ halves.T
            shares = 1 - after / np.maximum(before, 1e-300)
            if shares.min() >= _EVEN * shares.max() and before.min() > 1e-4 * before.max():
                return True
            explained = (before - after) / found.fit.noise_power
            if np.ptp(explained) ** 2 < 2 * _BY_CHANCE**2 * explained.sum():
                return True
        return False

    def _holds(self, arrivals: np.ndarray, start: int) -> bool:
        """Whether the arrivals lie in the prefix that begins at `start`."""
        return start - _SLACK <= arrivals.min() and arrivals.max() <= start + self.room + _SLACK

    def _best_start(self, arrivals: np.ndarray, first: int, last: int | None) -> int | None:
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


def _halves(space: Space, user: User) -> np.ndarray | None:
    """[half, real or imaginary part of a cell]: 1 where the user sends. None for one symbol."""
    sent = space.flatten(user.pilots).any(axis=0).reshape(-1, len(space.subcarriers))
    symbols = np.flatnonzero(sent.any(axis=1))
    if len(symbols) < 2:
        return None
    early = np.arange(len(sent))[:, None] < symbols[len(symbols) // 2]
    return np.repeat([(sent & early).ravel(), (sent & ~early).ravel()], 2, axis=1).astype(float)
