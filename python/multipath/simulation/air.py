# SPDX-License-Identifier: GPL-3.0-or-later
"""The paths between the users' antennas and the receiver's, for a stream of any waveform."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import i0

from ..estimation.result import VALUES, UserPaths
from ..link.link import Link
from .impairments import MOST_SKEW, InSamples


class Air:
    """Adds up what each piece of the users' streams becomes, until it is taken.

    A fractional delay is a windowed sinc, long enough to be flat to -60 dB on the link's band.
    """

    def __init__(self, link: Link, rng: np.random.Generator) -> None:
        self._link = link
        self._rng = rng
        guard = 1 - 2 * abs(link.ofdm.subcarriers).max() / link.ofdm.fft_len
        self._side = min(48, math.ceil(4.5 / max(guard, 1e-3)))
        self._sum = np.zeros((link.receiver.antennas, 0), np.complex64)
        self.taken = 0
        #: Where each user's phase noise has walked to.
        self.phases = np.zeros(len(link.users))

    def reach_back(self, sample: int, faults: InSamples) -> int:
        """The earliest output that the input from this sample on can still change."""
        earliest = (faults.timing_offset + faults.drift * sample).min()
        return sample + math.floor(min(0, earliest)) - 2 * self._side - MOST_SKEW - 2

    def send(
        self,
        streams: np.ndarray,
        first: int,
        scene: Sequence[UserPaths],
        origin: float,
        faults: InSamples,
    ) -> None:
        """Takes [transmit antenna, sample] from sample `first`. The gains hold at `origin`."""
        link, rate = self._link, self._link.ofdm.sample_rate
        parts = np.split(streams, np.cumsum([user.antennas for user in link.users])[:-1])
        for index, (user, paths, own) in enumerate(zip(link.users, scene, parts, strict=True)):
            own = self._with_phase_noise(index, own, faults.phase_step[index])
            busy = np.flatnonzero(own.any(axis=0))
            if not len(busy):
                continue
            start, own = first + int(busy[0]), own[:, busy[0] : busy[-1] + 1]
            middle = (own.shape[1] - 1) / 2
            shift = faults.timing_offset[index] + faults.drift[index] * (start + middle)
            slip = faults.drift[index] * (np.arange(own.shape[1]) - middle)
            columns = (np.nan_to_num(getattr(paths, key)) for key in VALUES)
            for gain, delay_s, doppler_hz, aoa, aod in zip(*columns, strict=True):
                sent = user.array.response(aod) @ own
                at, wave = self._delayed(sent, delay_s * rate + shift, slip)
                times = start + at + np.arange(len(wave))
                turns = doppler_hz / rate * (times - origin) + faults.carrier_offset[index] * times
                wave = wave * np.exp(2j * np.pi * turns)
                gains = gain * faults.gains * link.receiver.response(aoa)
                self._receive(start + at, wave, gains, faults.antenna_delay)

    def take(self, stop: int) -> np.ndarray:
        """[antenna, sample] from the last `stop` to this one."""
        count = max(0, stop - self.taken)
        out = np.zeros((len(self._sum), count), np.complex64)
        out[:, : self._sum.shape[1]] = self._sum[:, :count]
        self._sum, self.taken = self._sum[:, count:], self.taken + count
        return out

    @property
    def end(self) -> int:
        """The sample after the last that anything has reached."""
        return self.taken + self._sum.shape[1]

    def _with_phase_noise(self, user: int, streams: np.ndarray, step: float) -> np.ndarray:
        count = streams.shape[1]
        if step and streams.any():
            walk = self.phases[user] + np.cumsum(self._rng.normal(0, step, count))
            self.phases[user] = walk[-1]
            return streams * np.exp(1j * walk)
        if step:
            self.phases[user] += self._rng.normal(0, step * math.sqrt(count))
        return streams * np.exp(1j * self.phases[user]) if self.phases[user] else streams

    def _kernel(self, fraction: float) -> np.ndarray:
        offsets = np.arange(-self._side, self._side + 2) - fraction
        inside = np.sqrt(np.maximum(0, 1 - (offsets / (self._side + 1)) ** 2))
        return np.sinc(offsets) * i0(7 * inside) / i0(7)

    def _delayed(
        self, wave: np.ndarray, delay: float, slip: np.ndarray | None = None
    ) -> tuple[int, np.ndarray]:
        """Where the delayed waveform begins, and itself. `slip` adds a little to each sample's."""
        whole = math.floor(delay)
        fraction = delay - whole
        out = np.convolve(wave, self._kernel(fraction))
        if slip is not None and slip.any():
            slope = (self._kernel(fraction + 1e-4) - self._kernel(fraction - 1e-4)) / 2e-4
            out += np.convolve(wave * slip, slope)
        return whole - self._side, out

    def _receive(self, first: int, wave: np.ndarray, gains: np.ndarray, skews: np.ndarray) -> None:
        if not skews.any():
            self._add(slice(None), first, np.outer(gains, wave))
            return
        for antenna, (gain, skew) in enumerate(zip(gains, skews, strict=True)):
            at, late = self._delayed(wave, skew)
            self._add(slice(antenna, antenna + 1), first + at, gain * late[None])

    def _add(self, rows: slice, first: int, values: np.ndarray) -> None:
        values = values[:, max(0, self.taken - first) :]
        begin = max(0, first - self.taken)
        stop = begin + values.shape[1]
        if stop > self._sum.shape[1]:
            self._sum = np.pad(self._sum, ((0, 0), (0, stop - self._sum.shape[1])))
        self._sum[rows, begin:stop] += values
