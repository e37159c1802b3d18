# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a frame's paths continues which track, and how far they have all jumped."""

from typing import NamedTuple

import numpy as np

#: In resolution cells: the least width of a gate, since deviations leave out what is not modelled;
#: how far a path may stray beyond its gate; and the width at which an axis says nothing.
_NARROWEST, _FURTHEST, _VAGUE = 0.08, 1.0, 1.1
#: The log-odds for a path going on, and against a jump.
_GOING_ON, _JUMP = 3.0, 4.0
_LEVEL_DB, _CLEARLY_DB = 4.0, 1.0
#: Paths within this many cells of a track, on every axis, are hard to tell apart.
_KIN = 0.25
_MOST_JUMPS = 8
#: Clock and carrier offsets move the first two axes alone.
OFFSETS = np.array([1.0, 1.0, 0.0, 0.0])


class Points(NamedTuple):
    """[point, axis] of values and variances in resolution cells, and each point's level in dB."""

    values: np.ndarray
    variances: np.ndarray
    levels: np.ndarray


def wrapped(apart: np.ndarray, periods: np.ndarray) -> np.ndarray:
    return apart - periods * np.round(apart / periods)


def associate(
    tracks: Points, paths: Points, periods: np.ndarray, seen: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The places of the tracks and the paths that belong together, and [pair, axis] of the paths'
    offsets from them. `seen` marks the observable axes.
    """
    from scipy.optimize import linear_sum_assignment

    apart = wrapped(paths.values - tracks.values[:, None], periods)
    variances = tracks.variances[:, None] + paths.variances + _NARROWEST**2
    widths = np.sqrt(variances)
    base = _GOING_ON + np.log(_VAGUE / np.minimum(widths, 3 * _VAGUE)) @ seen
    base -= 2 * np.log1p(((paths.levels - tracks.levels[:, None]) / _LEVEL_DB) ** 2 / 3)

    def odds(offsets: np.ndarray) -> np.ndarray:
        """Student's t on each axis: paths swerve more often than a Gaussian would have it."""
        near = (abs(offsets) < _FURTHEST + 4 * widths).all(axis=-1)
        return np.maximum(base - 2 * np.log1p(offsets**2 / variances / 3) @ seen, 0) * near

    def paired(jump: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        gains = odds(wrapped(apart - jump, periods))
        rows, columns = linear_sum_assignment(gains, maximize=True)
        good = gains[rows, columns] > 0
        return gains[rows, columns].sum() - _JUMP * jump.any(), rows[good], columns[good], jump

    best = paired(np.zeros(4))
    _, rows, columns, _ = best
    if len(rows) < min(base.shape) or (abs(apart) > 2 * widths)[rows, columns].any():
        # A jump is what takes a strong path to a track that it resembles in every other way.
        likeness = odds(apart * (1 - OFFSETS))
        order = np.argsort(-(likeness + paths.levels / 2), axis=None)
        for place in order[likeness.flat[order] > 0][:_MOST_JUMPS]:
            trial = paired(apart.reshape(-1, 4)[place] * OFFSETS)
            # Any one pair can be made to fit, so it takes a second where there could be one.
            if trial[0] > best[0] and len(trial[1]) >= min(2, *base.shape):
                best = trial
    _, rows, columns, jump = best
    offsets = wrapped(apart - jump, periods)
    kin = (abs(offsets) < _KIN + np.minimum(widths, _KIN)).all(axis=-1)
    rows, columns = _by_seniority(rows, columns, kin, paths.levels)
    return rows, columns, offsets[rows, columns] + jump


def _by_seniority(
    rows: np.ndarray, columns: np.ndarray, kin: np.ndarray, levels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Very close paths are parted in some frames and not in others, and their places are unsure.
    Among those the oldest track, which comes first, goes on with the clearly strongest path.
    """
    if kin.sum() == kin[rows, columns].sum():
        return rows, columns
    taken = dict(zip(rows.tolist(), columns.tolist(), strict=True))
    for track, near in enumerate(kin):
        older = [path for other, path in taken.items() if other < track]
        free = [path for path in np.flatnonzero(near).tolist() if path not in older]
        own, best = taken.get(track), max(free, key=levels.__getitem__, default=None)
        if best is None or (own is not None and levels[best] < levels[own] + _CLEARLY_DB):
            continue
        for other in [other for other, path in taken.items() if path == best]:
            del taken[other]
            if own is not None and kin[other, own]:
                taken[other] = own
        taken[track] = best
    return np.array(list(taken), int), np.array(list(taken.values()), int)
