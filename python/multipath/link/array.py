# SPDX-License-Identifier: GPL-3.0-or-later
"""Antenna arrays. All that depends on their geometry is asked of this class."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from . import limits


@dataclass(frozen=True)
class Array:
    """A uniform linear array of `antennas`, `spacing` wavelengths apart.

    Angles are in degrees from broadside, positive towards antenna 0's end.
    """

    antennas: int
    spacing: float = 0.5

    def __post_init__(self) -> None:
        vars(self)["antennas"] = checks.whole("antennas", self.antennas, 1, limits.ANTENNAS)
        vars(self)["spacing"] = checks.positive("spacing", self.spacing, most=1000)

    def response(self, angle_deg: ArrayLike) -> np.ndarray:
        """[..., antenna]: exp(-j 2π spacing · antenna · sin angle)."""
        return np.exp(1j * np.multiply.outer(self._step(angle_deg), np.arange(self.antennas)))

    @property
    def _endfire_step(self) -> float:
        return 2 * np.pi * self.spacing

    def _step(self, angle_deg: ArrayLike) -> np.ndarray:
        """The phase from one antenna to the next, in radians."""
        return -self._endfire_step * np.sin(np.radians(angle_deg))

    def _angle(self, step: np.ndarray, step_std: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The angle of a phase step and its standard deviation, in degrees."""
        sine = np.minimum(np.maximum(-step / self._endfire_step, -1), 1)
        sine_std = step_std / self._endfire_step
        # At endfire the slope of the arcsine is infinite, but the error is only √(2 · sine_std).
        cosine = np.sqrt(np.maximum(1 - sine**2, sine_std / 2 + 1e-300))
        return np.degrees(np.arcsin(sine)), np.degrees(sine_std / cosine)

    def _step_std(self, angle_deg: np.ndarray, std_deg: np.ndarray) -> np.ndarray:
        """The standard deviation of the phase step that `_angle` turned into `std_deg`."""
        std = np.radians(std_deg)
        return self._endfire_step * std * np.maximum(np.cos(np.radians(angle_deg)), std / 2)
