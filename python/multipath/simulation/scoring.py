# SPDX-License-Identifier: GPL-3.0-or-later
"""Found paths against true ones."""

from collections.abc import Sequence

import numpy as np

from .. import checks
from ..estimation.axes import DOPPLER, TURN
from ..estimation.bounds import bound_in
from ..estimation.result import Estimate, UserPaths, check_scene
from ..estimation.space import Space, extents, omega_deviations, omegas
from ..link.link import Link


class Score:
    """Pools F1 and the error over the Cramér-Rao bound across frames.

    A hit is a found path paired one to one with a true path of the same user, within half a
    resolution cell on every observable axis.

    Attributes:
        hits, found, true: Counts of paths so far.
    """

    def __init__(self, link: Link, *, ici: bool = True) -> None:
        self._space = Space(link, checks.flag("ici", ici))
        self.hits = self.found = self.true = 0
        self._squares = np.zeros(4)
        self._counts = np.zeros(4)

    def add(
        self,
        estimate: Estimate,
        truth: Sequence[UserPaths],
        noise_power: float,
        *,
        sent_at_sample: int | None = None,
    ) -> list[list[tuple[int, int]]]:
        """Scores one frame, and returns each user's hits as (found, true) places.

        `sent_at_sample` is where the true delays count from, if not from the estimate's start.
        """
        space, link = self._space, self._space.link
        check_scene(link, truth)
        if sent_at_sample is not None:
            truth = counted_from(link, truth, estimate.start_sample - sent_at_sample)
        # Without noise there is no bound to measure against.
        bounds = bound_in(space, truth, checks.real("noise_power", noise_power, least=0) or np.nan)
        pairs = []
        for user, (found, true) in enumerate(zip(estimate.users, bounds, strict=True)):
            hits = match(space, user, found, true)
            errors = offsets(space, user, found, true)
            deviations = omega_deviations(link, user, true)
            for pair in hits:
                ratios = errors[pair] / deviations[pair[1]]
                self._squares += np.nan_to_num(ratios**2)
                self._counts += ~np.isnan(ratios)
            self.hits += len(hits)
            self.found += found.num_paths
            self.true += true.num_paths
            pairs.append(hits)
        return pairs

    @property
    def f1(self) -> float:
        return 2 * self.hits / (self.found + self.true) if self.found + self.true else 1.0

    @property
    def error_over_bound(self) -> float:
        """The RMS of each hit's error over its own bound, on the worst axis."""
        seen = self._counts > 0
        if not seen.any():
            return np.nan
        return float(np.sqrt(self._squares[seen] / self._counts[seen]).max())


def counted_from(link: Link, users: Sequence[UserPaths], samples: float) -> list[UserPaths]:
    """The same paths, described from a start that many samples later."""
    seconds = samples / link.ofdm.sample_rate
    return [
        user.replace(
            delay_s=user.delay_s - seconds,
            gain=user.gain * np.exp(2j * np.pi * np.nan_to_num(user.doppler_hz) * seconds),
        )
        for user in users
    ]


def offsets(space: Space, user: int, found: UserPaths, true: UserPaths) -> np.ndarray:
    """[found, true, axis]: differences of omega to the nearest alias; 0 where unobservable."""
    apart = omegas(space.link, user, found)[:, None] - omegas(space.link, user, true)
    for index, axis in enumerate(space.axes[user]):
        if not axis.observable:
            apart[..., index] = 0
        elif not (index == DOPPLER and space.ici):
            apart[..., index] -= axis.period * np.round(apart[..., index] / axis.period)
    return apart


def match(space: Space, user: int, found: UserPaths, true: UserPaths) -> list[tuple[int, int]]:
    """The most hits as (found, true) places, and among equally many the nearest."""
    from scipy.optimize import linear_sum_assignment

    cells = np.abs(offsets(space, user, found, true)) * extents(space.link, user) / TURN
    near = cells.max(axis=-1) <= 0.5
    rows, columns = linear_sum_assignment(np.where(near, (cells**2).sum(axis=-1), 1e6))
    return [(int(i), int(k)) for i, k in zip(rows, columns, strict=True) if near[i, k]]
