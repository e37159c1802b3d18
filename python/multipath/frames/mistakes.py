# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a recording shows no frames: the usual mistakes, each tried on a short stretch."""

import dataclasses
import warnings
from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from ..files.raw import RawFile, component_type
from ..files.recording import Files
from ..link.link import Link, User
from .aligner import Aligner

_STRETCH, _MOST_VALUES = 1 << 16, 1 << 22
_LIKELY = ("ci16_le", "cf32_le", "ci8", "cu8", "cf64_le", "ci16_be", "cf32_be", "ci32_le")


def likely_mistake(recording: Files, link: Link, max_doppler_hz: float | None) -> str | None:
    """What, put right, makes frames appear near the recording's start."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for mistake, samples, other, doppler in _trials(recording, link, max_doppler_hz):
            aligner = Aligner(other, doppler)
            for at in range(0, samples.shape[1], 8192):
                if aligner.push(samples[:, at : at + 8192]):
                    return mistake
            if aligner.finish():
                return mistake
    return None


def _trials(
    recording: Files, link: Link, doppler: float | None
) -> Iterator[tuple[str, np.ndarray, Link, float | None]]:
    ofdm = link.ofdm
    length = max(_STRETCH, round(2.2 * (ofdm.period or 0)))
    length = max(4 * ofdm.frame_len, min(length, _MOST_VALUES // recording.channels))
    samples = recording.read(0, min(length, recording.length))
    yield "I and Q are swapped", 1j * samples.conj(), link, doppler

    order = np.argsort(np.argsort(ofdm.subcarriers % ofdm.fft_len))
    users = [User(user.name, user.pilots[..., order], user.spacing) for user in link.users]
    mistake = "the pilots' subcarriers are in FFT order; they must ascend, with negative ones first"
    yield mistake, samples, dataclasses.replace(link, users=users), doppler
    users = [
        User(user.name, user.pilots[..., np.argsort(order)], user.spacing) for user in link.users
    ]
    mistake = "the sender put the pilots' subcarriers in FFT order, not in ascending order"
    yield mistake, samples, dataclasses.replace(link, users=users), doppler
    mistake = (
        "the subcarriers are half an FFT away: the sender has them in FFT order, without a shift"
    )
    yield mistake, samples * (1 - 2 * (np.arange(samples.shape[1]) % 2)), link, doppler

    raw = [part for part in recording.parts if isinstance(part, RawFile)]
    for name in _LIKELY if len(raw) == len(recording.parts) else ():
        component = component_type("format", name)
        if component != raw[0].component:
            try:
                parts = Files([RawFile(part.path, component, part.channels) for part in raw], [])
            except InputError:
                continue
            other = parts.read(0, min(length, parts.length))
            yield (
                f"the samples are {name}, as --format or core:datatype must say",
                other,
                link,
                doppler,
            )
    wide = 4 * ofdm.subcarrier_spacing_hz
    if doppler is None or doppler < wide:
        yield f"the carrier offset is large; give --max-doppler-hz {wide:.0f}", samples, link, wide
