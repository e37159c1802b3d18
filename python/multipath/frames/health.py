# SPDX-License-Identifier: GPL-3.0-or-later
"""Signs that a frame was not received as the model has it."""

import numpy as np

from ..link.link import Link
from .detector import Detector


def is_clipped(samples: np.ndarray) -> bool:
    """Whether any row of complex64 samples has flat tops, whatever its full scale."""
    parts = np.abs(samples.view(np.float32))
    peaks = parts.max(axis=1, keepdims=True)
    flat = (parts > 0.9995 * peaks).sum(axis=1)
    if flat.max() < 4:
        return False
    # A waveform that repeats reaches its peak often too, but comes near it more often.
    return bool(((flat >= 4) & (2 * flat > (parts > 0.9 * peaks).sum(axis=1) + 4)).any())


class SyncCheck:
    """Looks for each user by itself around a frame."""

    def __init__(self, link: Link, max_doppler_hz: float | None) -> None:
        self._ofdm = link.ofdm
        self._detectors = {
            user.name: Detector(link, max_doppler_hz, [user])
            for user in link.users
            if Detector.can_find(link, user)
        }
        self.lead = link.ofdm.frame_len // 2

    def strays(self, segment: np.ndarray) -> dict[str, int]:
        """The users that arrive outside the prefix, and when, from `lead` into the segment."""
        found = {}
        for name, detector in self._detectors.items():
            scores = detector.score(segment, frame_at=self.lead)[: 2 * self.lead + 1]
            inside = scores[max(0, self.lead - 2) : self.lead + self._ofdm.cp_len + 3]
            if scores.max() > max(1.5, 1.3 * inside.max()):
                found[name] = int(scores.argmax()) - self.lead
        return found
