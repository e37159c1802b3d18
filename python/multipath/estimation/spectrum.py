# SPDX-License-Identifier: GPL-3.0-or-later
"""What a grid shows without any model of paths, to judge a fit by."""

import warnings

import numpy as np

from ..errors import LinkWarning
from ..link.link import Link
from .space import Space


def delay_angle_spectra(
    link: Link, grid: np.ndarray, delays_s: np.ndarray, angles_deg: np.ndarray
) -> np.ndarray:
    """[user, angle, delay]: the matched filter's power, at the best Doppler for each point.

    It is summed over the user's antennas.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LinkWarning)
        space = Space(link, ici=False)
    cells = space.normalised(grid).cells.reshape(len(grid), -1, len(space.subcarriers))
    frequencies = space.subcarriers * link.ofdm.subcarrier_spacing_hz
    ramps = np.exp(2j * np.pi * np.outer(frequencies, delays_s))
    beams = link.receiver.response(angles_deg).conj()
    spectra = np.zeros((len(link.users), len(angles_deg), len(delays_s)))
    for spectrum, user in zip(spectra, link.users, strict=True):
        pilots = space.flatten(user.pilots).reshape(-1, *cells.shape[1:])
        matched = np.array([(cells * sent.conj()) @ ramps for sent in pilots])
        dopplers = np.fft.fft(matched, 2 * cells.shape[1], axis=2)
        for each in dopplers.transpose(2, 0, 1, 3):
            power = (abs(beams @ each) ** 2).sum(axis=0) / np.linalg.norm(pilots) ** 2
            np.maximum(spectrum, power, out=spectrum)
    return spectra
