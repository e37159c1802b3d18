# SPDX-License-Identifier: GPL-3.0-or-later
"""How far a path must stand above the noise.

A path's significance is the energy that it explains over the noise power. In noise alone that is
a smooth chi-squared field over the path's coordinates, and the chance that its peak passes a high
level is the expected Euler characteristic of the set above that level (Adler and Taylor).
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import hermite

from .axes import Axis

#: The length, in RMS radians of phase, along which a second path hides beside a first.
_BESIDE = 5.0


def search_threshold(
    users: Sequence[Sequence[Axis]], copies: Sequence[int], false_alarm: float
) -> float:
    """The level that noise passes anywhere with this chance.

    `copies` counts the places in the whole search at which each user's paths look just the same.
    """
    sizes = np.zeros(5)
    for axes, count in zip(users, copies, strict=True):
        lengths = [2 * axis.reach * axis.own_spread for axis in axes]
        ends = [not math.isclose(2 * axis.reach, axis.period) for axis in axes]
        sizes += _sizes(lengths, ends) / count
    return _level(sizes, false_alarm)


def split_threshold(axes: Sequence[Axis], false_alarm: float) -> float:
    """The level that noise passes close beside one path with this chance."""
    lengths = [min(_BESIDE, 2 * axis.reach * axis.own_spread) for axis in axes]
    return _level(_sizes(lengths, [False] * len(axes)), false_alarm)


def _sizes(lengths: Sequence[float], ends: Sequence[bool]) -> np.ndarray:
    """The intrinsic volumes of a product of circles, and of intervals where there are ends."""
    sizes = np.ones(1)
    for length, has_ends in zip(lengths, ends, strict=True):
        sizes = np.convolve(sizes, [float(has_ends or length == 0), length])
    return sizes


def _level(sizes: np.ndarray, false_alarm: float) -> float:
    weights = sizes / (2 * math.sqrt(math.pi)) ** np.arange(len(sizes))
    peaks = -math.log1p(-false_alarm)
    level = 50.0
    for _ in range(20):
        level = max(0.1, math.log(max(1.0, hermite.hermval(math.sqrt(level), weights)) / peaks))
    return level
