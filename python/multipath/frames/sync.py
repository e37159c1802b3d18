# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells when a user's frames come at another time than the others'."""

from .._core import Stream
from ..link.link import Link
from .detector import Detector


class SyncCheck:
    """Looks for each user by itself around a frame."""

    def __init__(self, link: Link, max_doppler_hz: float | None) -> None:
        self._ofdm = link.ofdm
        self._detectors = {
            user.name: Detector(link, max_doppler_hz, [user])
            for user in link.users
            if Detector.can_find(link, user)
        }
        self._lead = link.ofdm.frame_len // 2

    def strays(self, stream: Stream, start: int) -> dict[str, int]:
        """The users that arrive outside the prefix, and when, counted from `start`."""
        found = {}
        for name, detector in self._detectors.items():
            scores = detector.score(stream, start - self._lead, self._lead)[: 2 * self._lead + 1]
            inside = scores[max(0, self._lead - 2) : self._lead + self._ofdm.cp_len + 3]
            if scores.max() > max(1.5, 1.3 * inside.max()):
                found[name] = int(scores.argmax()) - self._lead
        return found
