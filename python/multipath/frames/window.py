# SPDX-License-Identifier: GPL-3.0-or-later
"""Where to put a frame's FFT window."""

import warnings

from .. import _core
from ..errors import LinkWarning
from ..estimation.aliases import Aliases
from ..estimation.axes import TURN
from ..estimation.joint import make_joint
from ..estimation.space import Space
from ..link.link import Link
from .glance import make_glance

#: The chance that what the detector offers passes for a frame when it is noise.
_FALSE_ALARM = 1e-9
_MOST_PATHS = 16


class Scout:
    """Finds a frame's arrivals, roughly, and the start that puts them inside the prefix.

    Attributes:
        room: The delays from 0 that lie in the prefix and are nearer zero than their aliases.
        users_alike: Whether one user's pilots are another's at some delay.
        place: The frame that starts near a sample, if any; see scout.h.
        place_all: The same for several samples, on several threads.
    """

    def __init__(self, link: Link, max_doppler_hz: float | None) -> None:
        ofdm = link.ofdm
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LinkWarning)  # The estimator gives them.
            space = Space(link, True, max_doppler_hz, reject_dc=True)
            period = Aliases(space).delay_period * ofdm.fft_len / TURN
            self.room = min(ofdm.cp_len, round(period / 2))
            aliases = Aliases(space, -TURN * (self.room // 2) / ofdm.fft_len)
        self.users_alike = aliases.users_alike
        glance = make_glance(space, self.room)
        # What leaping would find, paths that pass only together, a glance has seen at once.
        joint = make_joint(space, aliases, _FALSE_ALARM, _MOST_PATHS, rough=True, leap=not glance)
        bins = (ofdm.subcarriers % ofdm.fft_len).tolist()
        scout = _core.Scout(
            space.model, space.reader, joint, aliases.finder, glance, bins, ofdm.symbols, self.room
        )
        self.place, self.place_all = scout.place, scout.place_all
