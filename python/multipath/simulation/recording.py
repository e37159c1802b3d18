# SPDX-License-Identifier: GPL-3.0-or-later
"""A stream of frames with noise between them."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..estimation.result import Estimate, UserPaths
from ..link.link import Link
from .scoring import counted_from
from .waveform import Seed, noise, simulate_samples

_PIECE = 1 << 14


def stream(
    link: Link,
    scenes: Iterable[Sequence[UserPaths]],
    noise_power: float,
    seed: Seed,
    *,
    coherent: bool = False,
) -> Iterator[tuple[np.ndarray, Estimate | None]]:
    """Pieces of [antenna, sample], each with the truth if it starts a frame.

    Frames come at the link's period, or else at irregular times. With `coherent`, the scenes'
    gains are those at sample 0, and turn on at their Doppler from there.
    """
    rng = np.random.default_rng(seed)
    ofdm = link.ofdm
    first = start = int(rng.integers(ofdm.frame_len // 4, ofdm.frame_len + 1))
    position = 0
    tail = np.zeros((link.receiver.antennas, 0), complex)

    def until(stop: int, signal: np.ndarray) -> Iterator[np.ndarray]:
        for at in range(0, stop - position, _PIECE):
            piece = noise((len(signal), min(_PIECE, stop - position - at)), noise_power, rng)
            part = signal[:, at : at + piece.shape[1]]
            piece[:, : part.shape[1]] += part
            yield piece.astype(np.complex64)

    truth = None
    for number, scene in enumerate(scenes):
        for piece in until(start, tail):
            yield piece, truth
            truth = None
        if coherent:
            turned = counted_from(link, scene, start)
            scene = [user.replace(gain=new.gain) for user, new in zip(scene, turned, strict=True)]
        late, tail = tail[:, start - position :], simulate_samples(link, scene)
        tail[:, : late.shape[1]] += late
        truth = Estimate(scene, number, start, noise_power=noise_power, link=link)
        position = start
        if ofdm.period is None:
            start += ofdm.frame_len + int(
                rng.integers(ofdm.symbol_len, ofdm.frame_len + ofdm.symbol_len)
            )
        else:
            start = first + round((number + 1) * ofdm.period)
    for piece in until(position + tail.shape[1] + ofdm.symbol_len, tail):
        yield piece, truth
        truth = None


def record(
    link: Link,
    scenes: Iterable[Sequence[UserPaths]],
    noise_power: float,
    seed: Seed,
    *,
    coherent: bool = False,
) -> tuple[np.ndarray, list[Estimate]]:
    """The whole of `stream`: its samples, and each frame's truth."""
    pieces, truths = zip(*stream(link, scenes, noise_power, seed, coherent=coherent), strict=True)
    return np.concatenate(pieces, axis=1), [truth for truth in truths if truth is not None]
