# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimates a stream's frames, each from the paths of the one before."""

import numpy as np

from .. import _core, checks
from ..errors import InputError
from .estimator import Estimator
from .result import Estimate


class WarmStart:
    """Several times quicker than its estimator alone, where paths move little between frames.

    A frame whose paths have jumped is estimated afresh. For one stream, and one thread at a time.

    Args:
        estimator: Its method must be "joint".
        search_every: A new path is found within this many frames. One that stands out in its
            direction is found at once.
    """

    def __init__(self, estimator: Estimator, search_every: int = 10) -> None:
        if not isinstance(estimator, Estimator):
            raise InputError(f"a warm start takes an Estimator, not {type(estimator).__name__}")
        if not isinstance(estimator._method, _core.Joint):
            raise InputError("a warm start needs the method 'joint'")
        self._estimator = estimator
        self._search_every = checks.whole("search_every", search_every, 1, 10_000)
        self._earlier: _core.Hypothesis | None = None
        self._frames = 0

    def estimate(self, grid: np.ndarray) -> Estimate:
        """The paths in the stream's next grid."""
        thorough = self._frames % self._search_every == 0
        estimate, self._earlier = self._estimator._estimate(grid, self._earlier, thorough)
        self._frames += 1
        return estimate
