# SPDX-License-Identifier: GPL-3.0-or-later
"""Between a frame's samples and its resource grid, by unitary FFTs."""

import numpy as np

from ..link.ofdm import Ofdm


def modulate(ofdm: Ofdm, grid: np.ndarray) -> np.ndarray:
    """[..., symbol, subcarrier] to [..., sample], with the prefixes."""
    bins = np.zeros((*grid.shape[:-1], ofdm.fft_len), complex)
    bins[..., ofdm.subcarriers] = grid
    useful = np.fft.ifft(bins, norm="ortho")
    symbols = np.concatenate([useful[..., ofdm.fft_len - ofdm.cp_len :], useful], axis=-1)
    return symbols.reshape(*grid.shape[:-2], ofdm.frame_len)


def demodulate(ofdm: Ofdm, samples: np.ndarray) -> np.ndarray:
    """[..., sample] to [..., symbol, subcarrier]."""
    symbols = samples.reshape(*samples.shape[:-1], ofdm.symbols, ofdm.symbol_len)
    useful = symbols[..., ofdm.cp_len :].astype(complex)
    return np.fft.fft(useful, norm="ortho")[..., ofdm.subcarriers]
