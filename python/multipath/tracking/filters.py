# SPDX-License-Identifier: GPL-3.0-or-later
"""Kalman filters that find out for themselves how briskly each coordinate moves."""

import numpy as np

#: The filters' tracking indices: a frame's worth of acceleration over a measurement's deviation.
_INDICES = np.array([2e-4, 2e-3, 0.015, 0.1, 1, 20, 1e3])
#: What is kept of a filter's record from frame to frame, and how far it may fall behind the best.
_MEMORY, _BEHIND = 0.97, 12.0
#: A new track's speed is taken to be about this many resolution cells a frame.
_FIRST_SPEED = 0.5
_VALUE, _SPEED, _VV, _VS, _SS, _RECORD = range(6)


class Filters:
    """For each track and axis, a bank of constant-speed filters, weighted by how well each has
    foreseen the measurements. Values are in resolution cells.
    """

    def __init__(self) -> None:
        # [quantity, track, axis, filter]: value, speed, their covariances and the log-weight.
        self._state = np.zeros((6, 0, 4, len(_INDICES)))
        self._noise = np.zeros((0, 4, 1))

    def add(self, values: np.ndarray, variances: np.ndarray) -> None:
        new = np.zeros((6, *values.shape, len(_INDICES)))
        new[_VALUE], new[_VV], new[_SS] = values[..., None], variances[..., None], np.nan
        self._state = np.concatenate([self._state, new], axis=1)
        self._noise = np.concatenate([self._noise, variances[..., None]])

    def keep(self, kept: np.ndarray) -> None:
        self._state, self._noise = self._state[:, kept], self._noise[kept]

    def advance(self, seconds: float, usual: float) -> None:
        """`usual` is the usual time between frames."""
        value, speed, vv, vs, ss, _ = self._state
        ss[np.isnan(ss)] = (_FIRST_SPEED / max(seconds, usual)) ** 2
        drive = self._noise * (_INDICES**2 * (seconds / usual) ** 3)
        value += seconds * speed
        vv += seconds * (2 * vs + seconds * ss) + drive / 3
        vs += seconds * ss + drive / (2 * seconds)
        ss += drive / seconds**2

    def shift(self, by: np.ndarray) -> None:
        """Moves every track alike, as a jump of the user's clock does."""
        self._state[_VALUE] += by[:, None]

    def belief(self) -> tuple[np.ndarray, np.ndarray]:
        """[track, axis] of the values and their variances."""
        weights = np.exp(self._state[_RECORD])
        weights /= weights.sum(axis=-1, keepdims=True)
        # The weighted geometric mean, so that the wildest filter does not set the gate.
        variances = np.exp((weights * np.log(self._state[_VV])).sum(axis=-1))
        return (weights * self._state[_VALUE]).sum(axis=-1), variances

    def update(self, tracks: np.ndarray, values: np.ndarray, variances: np.ndarray) -> None:
        state = self._state[:, tracks]
        value, speed, vv, vs, ss, record = state
        noise, surprise = variances[..., None], values[..., None] - value
        spread = vv + noise
        pull = surprise / spread
        value += vv * pull
        speed += vs * pull
        ss[:] = np.maximum(ss - vs * vs / spread, 1e-12 * ss)
        vs *= noise / spread
        vv *= noise / spread
        record *= _MEMORY
        record -= (surprise * pull + np.log(spread)) / 2
        record -= record.max(axis=-1, keepdims=True)
        # A filter that has lost the path starts again from the best one.
        lost = (record < -_BEHIND) & (surprise * pull > 9)
        if lost.any():
            best = np.take_along_axis(state, record.argmax(axis=-1)[None, ..., None], axis=-1)
            state[:_RECORD] = np.where(lost, best, state)[:_RECORD]
        np.maximum(record, -_BEHIND, out=record)
        self._state[:, tracks] = state
        self._noise[tracks] += 0.2 * (noise - self._noise[tracks])
