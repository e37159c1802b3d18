# SPDX-License-Identifier: GPL-3.0-or-later
"""What an ideal array receives from a scene's paths: a link's calibration plays no part."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .. import checks
from ..errors import InputError
from ..estimation.result import VALUES, UserPaths, check_scene
from ..frames.ofdm import demodulate, modulate
from ..link import limits
from ..link.link import Link

Seed = int | np.random.Generator | None


def simulate_samples(
    link: Link, users: Sequence[UserPaths], noise_power: float = 0, *, seed: Seed = 0
) -> np.ndarray:
    """One frame as [antenna, sample], from `start_sample` to the end of the latest path.

    Each path is the user's waveform, delayed by any fraction of a sample and multiplied by
    exp(j 2π doppler · time). Delays cannot be negative.
    """
    check_scene(link, users)
    ofdm = link.ofdm
    delays = np.nan_to_num(np.concatenate([user.delay_s for user in users])) * ofdm.sample_rate
    if delays.min(initial=0) < 0:
        raise InputError("delay_s cannot be negative in samples: they begin at delay 0")
    length = ofdm.frame_len + _whole_delay(delays.max(initial=0))
    if length * link.receiver.antennas > 2 * limits.FRAME_VALUES:
        raise InputError(f"delay_s is too long to simulate: {delays.max():g} samples")
    samples = np.zeros((link.receiver.antennas, length), complex)
    for response, sent, delay, doppler in _paths(link, users):
        first = _whole_delay(delay)
        waveform = modulate(ofdm, sent * _delayed(link, delay - first))
        times = first + np.arange(ofdm.frame_len) - ofdm.gain_instant
        samples[:, first : first + ofdm.frame_len] += np.outer(
            response, waveform * np.exp(2j * np.pi * doppler * times)
        )
    return as_wired(link, samples) + noise(samples.shape, noise_power, seed)


def simulate_grid(
    link: Link,
    users: Sequence[UserPaths],
    noise_power: float = 0,
    *,
    ici: bool = True,
    seed: Seed = 0,
) -> np.ndarray:
    """One frame as [antenna, symbol, subcarrier], as if every delay lay inside the prefix.

    With `ici=False` this is the paper's equation.
    """
    check_scene(link, users)
    ofdm = link.ofdm
    grid = np.zeros(link.grid_shape, complex)
    for response, sent, delay, doppler in _paths(link, users):
        plane = sent * _delayed(link, delay)
        if ici:
            times = np.arange(ofdm.frame_len) - ofdm.gain_instant
            plane = demodulate(ofdm, modulate(ofdm, plane) * np.exp(2j * np.pi * doppler * times))
        else:
            times = np.arange(ofdm.symbols)[:, None] * ofdm.symbol_len
            plane = plane * np.exp(2j * np.pi * doppler * times)
        grid += response[:, None, None] * plane
    return as_wired(link, grid) + noise(grid.shape, noise_power, seed)


def as_wired(link: Link, antennas: np.ndarray) -> np.ndarray:
    """The antennas' rows in the order of the receiver's inputs."""
    return antennas if link.channel_order is None else antennas[np.argsort(link.channel_order)]


def noise(shape: tuple[int, ...], power: float, seed: Seed) -> np.ndarray:
    """Circular white Gaussian noise."""
    if checks.real("noise_power", power, least=0) == 0:
        return np.zeros(shape, complex)
    parts = np.random.default_rng(seed).normal(scale=math.sqrt(power / 2), size=(*shape, 2))
    return parts.view(complex)[..., 0]


def _paths(
    link: Link, users: Sequence[UserPaths]
) -> Iterator[tuple[np.ndarray, np.ndarray, float, float]]:
    """Each path's gains at the antennas, the pilots that it carries, and its delay and Doppler
    in samples and cycles per sample."""
    rate = link.ofdm.sample_rate
    for user, paths in zip(link.users, users, strict=True):
        columns = (np.nan_to_num(getattr(paths, key)) for key in VALUES)
        for gain, delay_s, doppler_hz, aoa, aod in zip(*columns, strict=True):
            sent = np.einsum("v,vtn->tn", user.array.response(aod), user.pilots)
            yield gain * link.receiver.response(aoa), sent, delay_s * rate, doppler_hz / rate


def _delayed(link: Link, samples: float) -> np.ndarray:
    return np.exp(-2j * np.pi * link.ofdm.subcarriers * samples / link.ofdm.fft_len)


def _whole_delay(samples: float) -> int:
    """The first sample that a path reaches; a whole delay stays whole despite rounding."""
    return math.ceil(samples - 1e-9)
