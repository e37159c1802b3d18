# SPDX-License-Identifier: GPL-3.0-or-later
"""The results of a recording's frames, as the receiver block would give them."""

from collections.abc import Callable

import numpy as np

from ..errors import NotFiniteError
from ..estimation.result import Estimate
from ..frames.aligner import Frame
from ..frames.ofdm import demodulate
from ..link.link import Link

#: An estimator's `estimate`, or a warm start's.
Estimating = Callable[[np.ndarray], Estimate]


def of_grid(estimating: Estimating, numbered: tuple[int, np.ndarray]) -> Estimate | None:
    """None if the grid is not finite."""
    try:
        estimate = estimating(numbered[1])
    except NotFiniteError:
        return None
    estimate.frame = numbered[0]
    return estimate


def of_frame(estimating: Estimating, link: Link, frame: Frame) -> Estimate | None:
    with np.errstate(over="ignore"):
        grid = demodulate(link.ofdm, frame.samples).astype(np.complex64)  # As between the blocks.
    if estimate := of_grid(estimating, (frame.number, grid)):
        estimate.start_sample, estimate.rx_time = frame.start_sample, frame.rx_time
        if frame.tuning and estimate.calibration != "none":
            estimate.calibration = "stale"
    return estimate
