# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's time, in whole and fractional seconds as UHD gives it."""

import math
from typing import Any

from .. import checks

Time = tuple[int, float]


def later(time: Time, seconds: float) -> Time:
    whole = math.floor(seconds)
    carry, fraction = divmod(time[1] + (seconds - whole), 1)
    return time[0] + whole + int(carry), fraction


def seconds_between(first: Time, second: Time) -> float:
    return (second[0] - first[0]) + (second[1] - first[1])


def checked_time(name: str, value: Any) -> Time:
    """Seconds, or whole and fractional seconds."""
    parts = value if isinstance(value, (tuple, list)) and len(value) == 2 else (0, value)
    whole = checks.whole(f"the whole seconds of {name}", parts[0], 0, 2**63 - 1)
    return later((whole, 0.0), checks.real(name, parts[1], 0, 2**53))
