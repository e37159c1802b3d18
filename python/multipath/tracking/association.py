# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a frame's paths continues which track, and how far they have all jumped."""

from typing import NamedTuple

import numpy as np

#: In resolution cells: the least width of a gate, since deviations leave out what is not modelled;
#: how far a path may stray beyond its gate; and the width at which an axis says nothing.
_NARROWEST, _FURTHEST, _VAGUE = 0.02, 1.0, 1.1
#: The log-odds for a path going on, and against a jump.
_GOING_ON, _JUMP = 3.0, 4.0
_LEVEL_DB = 4.0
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
        offsets = wrapped(apart - jump, periods)
        gains = odds(offsets)
        rows, columns = linear_sum_assignment(gains, maximize=True)
        good = gains[rows, columns] > 0
        rows, columns = rows[good], columns[good]
        total = gains[rows, columns].sum() - _JUMP * jump.any()
        return total, rows, columns, offsets[rows, columns] + jump

    best = paired(np.zeros(4))
    _, rows, columns, offsets = best
    if len(rows) < min(base.shape) or (abs(offsets) > 4 * widths[rows, columns]).any():
        # A jump is what takes a strong path to a track that it resembles in every other way.
        likeness = odds(apart * (1 - OFFSETS))
        order = np.argsort(-(likeness + paths.levels / 2), axis=None)
        for place in order[likeness.flat[order] > 0][:_MOST_JUMPS]:
            trial = paired(apart.reshape(-1, 4)[place] * OFFSETS)
            best = trial if trial[0] > best[0] else best
    return best[1:]
