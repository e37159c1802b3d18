# SPDX-License-Identifier: GPL-3.0-or-later
"""How an emulated link falls short of the ideal one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from ..link.link import Link


@dataclass(frozen=True)
class Impairments:
    """A value for each user or antenna may also be one number for all.

    Attributes:
        noise_power: Per sample.
        carrier_offset_hz, timing_offset_s: Of each user.
        clock_drift_ppm: Of each user; a positive one is slow, and its frames come ever later.
        phase_noise_hz: The linewidth of each user's oscillator, whose phase walks at random.
        antenna_gain_db, antenna_phase_deg, antenna_delay_s: Of each receive antenna.
        dc_offset: Complex, of each receive antenna.
        clip_level: The largest size of I and of Q; None is no limit.
        overflows: (sample, count) of each run of samples to lose, counted as sent.
        overflow_rate_hz, overflow_samples: How often a further run is lost, at random, and its
            length.
    """

    noise_power: float = 0
    carrier_offset_hz: ArrayLike = 0
    timing_offset_s: ArrayLike = 0
    clock_drift_ppm: ArrayLike = 0
    phase_noise_hz: ArrayLike = 0
    antenna_gain_db: ArrayLike = 0
    antenna_phase_deg: ArrayLike = 0
    antenna_delay_s: ArrayLike = 0
    dc_offset: ArrayLike = 0
    clip_level: float | None = None
    overflows: Sequence[tuple[int, int]] = ()
    overflow_rate_hz: float = 0
    overflow_samples: int = 10_000


class InSamples:
    """Impairments, checked, with a value for each user or antenna and with time in samples."""

    def __init__(self, link: Link, given: Impairments) -> None:
        rate, users, antennas = link.ofdm.sample_rate, len(link.users), link.receiver.antennas

        def each(name: str, count: int, most: float, least: float | None = None) -> np.ndarray:
            values = checks.numeric_array(name, getattr(given, name))
            if values.shape not in ((), (count,)):
                raise InputError(f"{name} must be one number, or {count} of them")
            for value in abs(values).flat if name == "dc_offset" else values.flat:
                checks.real(name, value, -most if least is None else least, most)
            return np.broadcast_to(values * 1.0, count)

        self.noise_power = checks.real("noise_power", given.noise_power, 0, 1e30)
        self.carrier_offset = each("carrier_offset_hz", users, rate / 2) / rate
        self.timing_offset = each("timing_offset_s", users, MOST_DELAY / rate) * rate
        self.drift = each("clock_drift_ppm", users, 200) * 1e-6
        self.phase_step = np.sqrt(2 * math.pi * each("phase_noise_hz", users, rate, 0) / rate)
        self.gains = 10 ** (each("antenna_gain_db", antennas, 200) / 20) * np.exp(
            1j * np.radians(each("antenna_phase_deg", antennas, 1e6))
        )
        self.antenna_delay = each("antenna_delay_s", antennas, MOST_SKEW / rate) * rate
        self.dc_offset = each("dc_offset", antennas, 1e15)
        self.clip_level = given.clip_level
        if given.clip_level is not None:
            checks.positive("clip_level", given.clip_level)
        self.overflows = sorted(_run(run) for run in given.overflows)
        self.overflow_rate = checks.real("overflow_rate_hz", given.overflow_rate_hz, 0, rate) / rate
        self.overflow_samples = checks.whole("overflow_samples", given.overflow_samples, 1, 2**53)


#: In samples: of a path or a user's timing, and of one antenna against the others.
MOST_DELAY, MOST_SKEW = 1 << 20, 64


def _run(run: Any) -> tuple[int, int]:
    if np.shape(run) != (2,):
        raise InputError(f"overflows must be a list of (sample, count), not hold {run!r}")
    sample, count = (checks.whole("overflows", value, 0, 2**53) for value in run)
    return sample, count
