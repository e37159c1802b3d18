# SPDX-License-Identifier: GPL-3.0-or-later
"""What a source says of its samples."""

from dataclasses import dataclass

from .clock import Time


@dataclass(frozen=True)
class Event:
    """Holds from one sample of the stream on. None is no news.

    Attributes:
        sample: Its place in the stream.
        time, rate, frequency: As UHD's tags `rx_time`, `rx_rate` and `rx_freq`.
        missing: The samples that were lost just before it, where a source knows without a time.
    """

    sample: int
    time: Time | None = None
    rate: float | None = None
    frequency: float | None = None
    missing: int | None = None
