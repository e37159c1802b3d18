# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes the FFT window's wandering out of a picture of many frames."""

import dataclasses
import math

from ..estimation.result import SMOOTHED, Estimate
from ..frames.clock import seconds_between
from ..link.link import Link


def window_lag_s(frame: Estimate, reference: Estimate, link: Link) -> float:
    """How much later than the period says a frame's window lies; 0 if that cannot be told."""
    rate = link.ofdm.sample_rate
    apart: float = frame.start_sample - reference.start_sample
    if frame.rx_time and reference.rx_time:
        apart = seconds_between(reference.rx_time, frame.rx_time) * rate
    late = math.remainder(apart, link.ofdm.period or math.inf) / rate
    return late if link.ofdm.period and abs(late) * rate < link.ofdm.frame_len else 0.0


def steadied(frame: Estimate, reference: Estimate, link: Link) -> Estimate:
    """A frame of a periodic link, with its delays counted as the reference frame's are."""
    late, users = window_lag_s(frame, reference, link), []
    for user in frame.users:
        keys = ["delay_s"] if user.track_id is None else ["delay_s", SMOOTHED[0]]
        users.append(user.replace(**{key: getattr(user, key) + late for key in keys}))
    return dataclasses.replace(frame, users=users)
