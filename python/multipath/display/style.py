# SPDX-License-Identifier: GPL-3.0-or-later
"""How users are told apart: by Okabe and Ito's colour-blind-safe colours, and by shape too."""

import numpy as np

from ..estimation.result import UserPaths

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#7F7F7F")
MARKERS = ("o", "s", "^", "D", "v", "p")
#: Paths this far below the strongest are drawn at the smallest size.
POWER_RANGE_DB = 30.0

#: Each parameter's deviation, the factor to the unit that is shown, and its label.
AXES = {
    "delay_s": ("delay_std_s", 1e9, "Delay (ns)"),
    "doppler_hz": ("doppler_std_hz", 1e-3, "Doppler (kHz)"),
    "aoa_deg": ("aoa_std_deg", 1.0, "Angle of arrival (°)"),
    "aod_deg": ("aod_std_deg", 1.0, "Angle of departure (°)"),
}


def colour(user: int) -> str:
    return COLOURS[user % len(COLOURS)]


def marker(user: int) -> str:
    return MARKERS[user % len(MARKERS)]


def shown(user: UserPaths, key: str, smooth: bool = False) -> np.ndarray:
    """A parameter in the unit that is shown. What the link cannot show is drawn at zero."""
    values = AXES[key][1] * getattr(user, f"smoothed_{key}" if smooth else key)
    return np.where(np.isnan(values), 0, values)


def level(gains: np.ndarray, strongest: float) -> np.ndarray:
    """From 0 for a faint path to 1 for the strongest."""
    decibels = 20 * np.log10(np.maximum(abs(gains) / strongest, 1e-9))
    return np.minimum(np.maximum(1 + decibels / POWER_RANGE_DB, 0), 1.1)
