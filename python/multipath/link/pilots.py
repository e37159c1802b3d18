# SPDX-License-Identifier: GPL-3.0-or-later
"""Generated pilots. These are a stored format: their values may never change."""

import hashlib

import numpy as np

from .. import checks
from ..errors import InputError
from . import limits
from .ofdm import Ofdm


def qpsk_pilots(ofdm: Ofdm, antennas: int = 1, *, seed: int) -> np.ndarray:
    """Random QPSK on every cell, [antenna, symbol, subcarrier], of total power 1 per cell.

    The values come from SHAKE-256 of the text "gr-multipath qpsk SEED", a byte for each in the
    array's order: bit 0 negates the real part and bit 1 the imaginary part.
    """
    seed = checks.whole("seed", seed, 0, 2**63 - 1)
    antennas = checks.whole("antennas", antennas, 1, limits.ANTENNAS)
    check_size("antennas", antennas, ofdm)
    shape = (antennas, ofdm.symbols, len(ofdm.subcarriers))
    stream = hashlib.shake_256(f"gr-multipath qpsk {seed}".encode()).digest(int(np.prod(shape)))
    points = np.array([1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j]) / np.sqrt(2 * antennas)
    return points[np.frombuffer(stream, np.uint8) & 3].reshape(shape)


def check_size(what: str, antennas: int, ofdm: Ofdm) -> None:
    """Refuses a frame that is too large on this many antennas."""
    if antennas * ofdm.frame_len > limits.FRAME_VALUES:
        raise InputError(
            f"{what} × symbols × (fft_len + cp_len) is {antennas * ofdm.frame_len}, "
            f"past the limit of {limits.FRAME_VALUES}"
        )
