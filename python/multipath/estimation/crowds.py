# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells when a user's signal is no sum of a few paths.

Dense multipath, uncalibrated arrays and smoothed channel reports are fitted best by many close
paths whose large gains cancel, and none of those is a path. Such a user is estimated again as a
crowd: strongest peak first, with small gains, and with paths that move only for a clear reason.
"""

from collections.abc import Sequence

import numpy as np

from .hypothesis import CLOSE, Hypothesis

#: The paths from which a cluster of close ones is a crowd.
_MANY = 6
#: Paths cancel if their own energies add up to this many times that of their sum.
_CANCELLING = 3.0
#: The share of a user's energy that may be lost by merging the pairs that cannot be parted.
_LOST = 0.01
#: The share that may stand out in the residual and still not be taken up: among many close
#: paths, and among any.
_REFUSED, _REFUSED_ANYHOW = 0.005, 0.03


def forming(held: Hypothesis, max_paths: int, refused: Sequence[float]) -> list[float]:
    """The energy of each user whose paths are becoming a crowd; 0 for the others.

    `refused` is the energy of each user's clear peaks that the fit has just failed to take up.
    """
    energies = [0.0] * len(held.noise.crowded)
    if not any(refused) and (len(held.paths) < _MANY or held.coherence.max() < CLOSE):
        return energies
    for user, known in enumerate(held.noise.crowded):
        own = held.own(user)
        if known or len(own) < _MANY // 2:
            continue
        block = np.ix_(own, own)
        close, products = held.coherence[block] > CLOSE, held.products[block]
        overfull = len(own) >= max_paths and close.any(axis=1).sum() >= _MANY
        bar = _REFUSED if len(own) >= _MANY and close.any() else _REFUSED_ANYHOW
        stalled = refused[user] > bar * products.sum()
        if overfull or stalled or any(_cancel(products, each) for each in _clusters(close)):
            energies[user] = float(products.sum())
    return energies


def left_over(fitted: Hypothesis, reported: Hypothesis) -> list[float]:
    """The energy of each user whose paths merging cannot put in order; 0 for the others."""
    energies = [0.0] * len(fitted.noise.crowded)
    if len(fitted.paths) < _MANY or fitted.coherence.max() < CLOSE:
        return energies
    unsure = fitted.fit.noise_power * reported.precision.gain_variance
    for user, known in enumerate(fitted.noise.crowded):
        was, now = fitted.own(user), reported.own(user)
        if known or len(was) < _MANY:
            continue
        energy = fitted.products[np.ix_(was, was)].sum()
        products = reported.products[np.ix_(now, now)]
        lossy = products.sum() < (1 - _LOST) * energy and len(now) < len(was)
        sizes = sum(abs(reported.paths[index].gain) ** 2 for index in now)
        swollen = products.trace() > _CANCELLING * energy and unsure[now].sum() > 0.01 * sizes
        if lossy or swollen:
            energies[user] = float(energy)
    return energies


def _clusters(close: np.ndarray) -> np.ndarray:
    """[cluster, path]: which paths belong to each of the large ones."""
    reach = close | np.eye(len(close), dtype=bool)
    for _ in range(len(close).bit_length()):
        reach = reach @ reach
    return reach[(reach.sum(axis=1) >= _MANY) & (reach.argmax(axis=1) == np.arange(len(reach)))]


def _cancel(products: np.ndarray, cluster: np.ndarray) -> bool:
    block = products[np.ix_(cluster, cluster)]
    return bool(block.trace() > _CANCELLING * block.sum())
