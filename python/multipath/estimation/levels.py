# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells antennas at unequal levels from further paths.

Receivers with a gain control for each antenna change their levels from frame to frame, which no
calibration can follow. On a small array every path then has twins that differ from it in angle of
arrival alone. Where one set of levels explains the grid as well as the twins do, it is preferred.
"""

import math

import numpy as np

from .. import _core
from .._core import Hypothesis
from .space import Space

#: Two paths must agree on the levels: the second has at least this share of the first's energy.
_WITNESS = 0.25
#: The share of what the twins explain that levels may leave unexplained.
_LEFT = 0.1
#: The significance that a further path must bring, and the largest ratio of two levels.
_ODDS, _WIDEST = 15.0, 10.0


def unequal_levels(space: Space, held: Hypothesis) -> np.ndarray | None:
    """Each antenna's level, of RMS 1, if that explains the paths' twins away."""
    if space.link.receiver.antennas < 3:
        return None
    paths = _core.without_twins(held)
    twins = len(held.paths) - len(paths)
    if not twins or len(paths) < 2:
        return None

    noise = held.noise
    levels = np.ones((len(noise.grid), 1))
    plain = held.fit.refined(paths, 0.1, 10).misfit
    for _ in range(3):
        fit = _core.Fit(noise.model, noise.grid / levels, noise.prior).refined(paths, 0.1, 10)
        paths, model = fit.paths, noise.model.synthesise(fit.paths)
        matched = (model.conj() * noise.grid).real.sum(axis=1, keepdims=True)
        levels = matched / (abs(model) ** 2).sum(axis=1, keepdims=True)
        if not levels.min() * _WIDEST > levels.max() > 0:
            return None
    misfit = float((abs(noise.grid - levels * model) ** 2).sum())
    first, second = sorted(Hypothesis(fit, noise).energies, reverse=True)[:2]
    worse = misfit - held.misfit
    clearly = held.significance(worse) > _ODDS * twins and worse > _LEFT * (plain - held.misfit)
    if second < _WITNESS * first or clearly:
        return None
    return levels / math.sqrt(np.mean(levels**2))
