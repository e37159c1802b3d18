# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM numerology."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from . import limits


@dataclass(frozen=True, eq=False)
class Ofdm:
    """The shape of a frame in time and frequency.

    Attributes:
        sample_rate: In samples per second.
        fft_len: Samples in a symbol's useful part.
        cp_len: Samples in its cyclic prefix.
        subcarriers: Signed indices in ascending order; 0 is DC.
        symbols: In a frame.
        carrier_frequency: In Hz, if known.
        period: Samples from frame to frame, or None if frames come at any time.
    """

    sample_rate: float
    fft_len: int
    cp_len: int
    subcarriers: np.ndarray
    symbols: int
    carrier_frequency: float | None = None
    period: float | None = None

    def __post_init__(self) -> None:
        keep = vars(self).__setitem__
        keep("sample_rate", checks.positive("sample_rate", self.sample_rate))
        keep("fft_len", checks.whole("fft_len", self.fft_len, 1, limits.FFT_LEN))
        keep("cp_len", checks.whole("cp_len", self.cp_len, 0, self.fft_len))
        keep("symbols", checks.whole("symbols", self.symbols, 1, limits.SYMBOLS))
        keep("subcarriers", _checked_subcarriers(self.subcarriers, self.fft_len))
        if self.carrier_frequency is not None:
            keep("carrier_frequency", checks.positive("carrier_frequency", self.carrier_frequency))
        if self.period is not None:
            keep("period", checks.real("period", self.period, least=self.frame_len))

    @property
    def symbol_len(self) -> int:
        """Samples in a symbol, with its prefix."""
        return self.fft_len + self.cp_len

    @property
    def frame_len(self) -> int:
        """Samples in a frame."""
        return self.symbols * self.symbol_len

    @property
    def subcarrier_spacing_hz(self) -> float:
        return self.sample_rate / self.fft_len

    @property
    def symbol_rate_hz(self) -> float:
        return self.sample_rate / self.symbol_len

    @property
    def gain_instant(self) -> float:
        """Samples from a frame's start to the middle of symbol 0's useful part."""
        return self.cp_len + (self.fft_len - 1) / 2


def subcarrier_bounds(fft_len: int) -> tuple[int, int]:
    """The lowest and the highest signed subcarrier of an FFT."""
    return -(fft_len // 2), (fft_len - 1) // 2


def _checked_subcarriers(values: Any, fft_len: int) -> np.ndarray:
    array = checks.numeric_array("subcarriers", values)
    if array.ndim != 1 or array.size == 0:
        raise InputError("subcarriers must be a flat list of one or more numbers")
    if array.dtype.kind == "c" or not np.array_equal(array, np.round(array)):
        raise InputError("subcarriers must be whole numbers")
    low, high = subcarrier_bounds(fft_len)
    outside = array[(array < low) | (array > high)]
    if outside.size:
        raise InputError(
            f"subcarriers must be from {low} to {high}, with 0 as DC, not {outside[0]:g}"
        )
    array = array.astype(np.int64)
    steps = np.diff(array)
    if (steps == 0).any():
        raise InputError(f"subcarriers holds {array[1:][steps == 0][0]} twice")
    if (steps < 0).any():
        raise InputError("subcarriers must be in ascending order, as they are in every array")
    array.flags.writeable = False
    return array
