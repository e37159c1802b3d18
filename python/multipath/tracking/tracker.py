# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives each path an identity that lasts."""

import dataclasses
import itertools
import os
import warnings
from collections.abc import Iterator

import numpy as np

from .. import checks
from ..errors import InputError, LinkWarning
from ..estimation.axes import DELAY, TURN, user_axes
from ..estimation.result import Estimate, UserPaths, check_scene
from ..estimation.space import extents, omega_deviations, omegas, physical
from ..frames.clock import Time, later, seconds_between
from ..link.link import Link, as_link
from .association import OFFSETS, Points, associate, wrapped
from .filters import Filters

#: In resolution cells: the least deviation, and that of a path that comes without any.
_FINEST, _UNKNOWN = 1e-9, 0.02
#: The deviations by which all of a user's paths must move together for that to be a jump.
_JUMP = 4.5


class Tracker:
    """Takes a run's estimates in order, and gives them back with tracks.

    Each path gets a `track_id`, smoothed values, and its delay and Doppler against the user's
    earliest path. The raw values stay as they are.

    Args:
        link: What is on the air, or the name of its file.
        max_misses: The frames in a row that may lack a path before its track ends.
    """

    def __init__(self, link: Link | str | os.PathLike[str], *, max_misses: int = 10) -> None:
        self.link = as_link(link)
        max_misses = checks.whole("max_misses", max_misses, 0, 10_000)
        ids = itertools.count()
        self._users = [
            _UserTracks(self.link, k, max_misses, ids) for k in range(len(self.link.users))
        ]
        self._time: Time | None = None
        self._frame = 0
        self._usual = 0.0

    def update(self, estimate: Estimate, time_s: float | None = None) -> Estimate:
        """The frame's time is `time_s`, or else its `rx_time`, or else that of its `start_sample`.

        Where time does not advance, frames count as evenly spaced by their numbers.
        """
        if not isinstance(estimate, Estimate):
            raise InputError("a tracker takes an Estimate; Estimate.from_dict makes one")
        check_scene(self.link, estimate.users)
        if time_s is not None:
            time = later((0, 0.0), checks.real("time_s", time_s))
        else:
            by_count = later((0, 0.0), estimate.start_sample / self.link.ofdm.sample_rate)
            time = estimate.rx_time or by_count
        seconds = 0.0
        if self._time is not None:
            seconds = seconds_between(self._time, time)
            if seconds <= 0:
                seconds = (self._usual or 1) * max(1, estimate.frame - self._frame)
            # A pause says little of the usual pace, and frames before it little of those after.
            self._usual += 0.1 * (min(seconds, 3 * self._usual) - self._usual)
            self._usual = self._usual or seconds
        self._time, self._frame = time, estimate.frame
        users = [
            tracks.update(paths, seconds, self._usual)
            for tracks, paths in zip(self._users, estimate.users, strict=True)
        ]
        return dataclasses.replace(estimate, users=users)


class _UserTracks:
    def __init__(self, link: Link, user: int, max_misses: int, ids: Iterator[int]) -> None:
        self._link, self._user, self._max_misses, self._new_ids = link, user, max_misses, ids
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LinkWarning)  # The estimator gives them.
            axes = user_axes(link, link.users[user], True, 0)
        self._cell = TURN / extents(link, user)
        self._periods = np.array([axis.period for axis in axes]) / self._cell
        self._seen = np.array([axis.observable for axis in axes], float)
        self._sample = TURN / link.ofdm.fft_len / self._cell[DELAY]
        self._filters = Filters()
        self._ids = np.zeros(0, int)
        self._levels = np.zeros(0)
        self._patience = np.zeros(0, int)  # The misses that each track can still bear.

    def update(self, paths: UserPaths, seconds: float, usual: float) -> UserPaths:
        found, filters = self._points(paths), self._filters
        ids, smoothed = np.full(paths.num_paths, -1), found.values.copy()
        self._patience -= 1
        if len(self._ids):
            filters.advance(seconds, usual)
        if len(self._ids) and paths.num_paths:
            tracks = Points(*filters.belief(), self._levels)
            rows, columns, offsets = associate(tracks, found, self._periods, self._seen)
            if len(rows):
                variances = found.variances[columns]
                filters.shift(self._jump(offsets, tracks.variances[rows] + variances))
                measured = tracks.values[rows] + offsets
                filters.update(rows, measured, variances)
                smoothed[columns] += filters.belief()[0][rows] - measured
                ids[columns], self._patience[rows] = self._ids[rows], self._max_misses
                self._levels[rows] += 0.4 * (found.levels[columns] - self._levels[rows])
        self._replace(found, ids)
        return paths.replace(
            track_id=ids, **self._smoothed(paths, smoothed), **self._relative(paths)
        )

    def _points(self, paths: UserPaths) -> Points:
        stds = omega_deviations(self._link, self._user, paths) / self._cell
        stds = np.clip(np.where(np.isnan(stds), _UNKNOWN, stds), _FINEST, 1e3)
        values = omegas(self._link, self._user, paths) / self._cell
        return Points(values, stds**2, 20 * np.log10(abs(paths.gain) + 1e-300))

    def _jump(self, offsets: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """What all paths have moved by, unless that is nothing or the window's whole samples."""
        weights = 1 / variances
        total = weights.sum(axis=0)
        common = (weights * offsets).sum(axis=0) / total * OFFSETS
        plain = np.zeros(4)
        if common[DELAY] ** 2 * total[DELAY] > 2:
            plain[DELAY] = self._sample * round(common[DELAY] / self._sample)
        return np.where((common - plain) ** 2 * total > _JUMP**2, common, plain)

    def _replace(self, found: Points, ids: np.ndarray) -> None:
        """Ends the tracks that are past waiting for, and starts one for each path without."""
        if (self._patience < 0).any():
            kept = self._patience >= 0
            self._filters.keep(kept)
            self._ids, self._levels = self._ids[kept], self._levels[kept]
            self._patience = self._patience[kept]
        if (born := ids < 0).any():
            ids[born] = list(itertools.islice(self._new_ids, born.sum()))
            self._filters.add(found.values[born], found.variances[born])
            self._ids = np.r_[self._ids, ids[born]]
            self._levels = np.r_[self._levels, found.levels[born]]
            self._patience = np.r_[self._patience, [min(2, self._max_misses)] * born.sum()]

    def _smoothed(self, paths: UserPaths, cells: np.ndarray) -> dict[str, np.ndarray]:
        cells[:, 2:] = wrapped(cells[:, 2:], self._periods[2:])
        omega = cells * self._cell
        columns = physical(self._link, self._user, omega, np.zeros_like(omega))
        keys = ("delay_s", "doppler_hz", "aoa_deg", "aod_deg")
        return {f"smoothed_{key}": columns[key] + 0 * getattr(paths, key) for key in keys}

    def _relative(self, paths: UserPaths) -> dict[str, np.ndarray]:
        delays, dopplers, ofdm = paths.delay_s, paths.doppler_hz, self._link.ofdm
        if paths.num_paths:
            period_s = self._periods[DELAY] * self._cell[DELAY] / TURN / ofdm.subcarrier_spacing_hz
            delays = wrapped(delays - delays[0], period_s)
            earliest = np.argmin(np.nan_to_num(delays))
            delays, dopplers = delays - delays[earliest], dopplers - dopplers[earliest]
        return {"relative_delay_s": delays, "relative_doppler_hz": dopplers}
