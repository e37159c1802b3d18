# SPDX-License-Identifier: GPL-3.0-or-later
"""Results in gr-radar's message format."""

import os

import numpy as np
import pmt

from .. import checks
from ..estimation.result import Estimate
from ..frames.clock import later
from ..link.link import Link, as_link
from .message_sink import ResultSink
from .messages import symbol, to_pmt

TARGETS = pmt.intern("targets")
_LIGHT = 299_792_458.0


class radar_adapter(ResultSink):
    """Takes results on `paths`, and publishes on `targets` a list of [key, vector] for gr-radar.

    The keys are `rx_time`, `range` (m), `velocity` (m/s, positive when the path shortens; only if
    the link has a carrier frequency), `power`, `phase` (rad), `azimuth` (°) and `user`.

    Args:
        link: What is on the air, or the name of its file.
        user: Whose paths; None is everyone's.
        round_trip: Halve range and velocity, as for a radar that hears its own echoes.
    """

    def __init__(
        self,
        link: Link | str | os.PathLike[str],
        user: int | str | None = None,
        *,
        round_trip: bool = False,
    ) -> None:
        link = as_link(link)
        self._ofdm = link.ofdm
        self._users = range(len(link.users)) if user is None else [link.user_index(user)]
        self._metres = _LIGHT / (1 + checks.flag("round_trip", round_trip))
        ResultSink.__init__(self, "radar_adapter", link)
        self.message_port_register_out(TARGETS)

    def take(self, estimate: Estimate) -> None:
        users = [estimate.users[index] for index in self._users]
        gain, delay_s, doppler_hz, aoa_deg = (
            np.concatenate([getattr(user, key) for user in users])
            for key in ("gain", "delay_s", "doppler_hz", "aoa_deg")
        )
        columns = {"range": self._metres * delay_s}
        if self._ofdm.carrier_frequency is not None:
            columns["velocity"] = self._metres * doppler_hz / self._ofdm.carrier_frequency
        columns |= {"power": abs(gain) ** 2, "phase": np.angle(gain), "azimuth": aoa_deg}
        columns["user"] = np.repeat(self._users, [user.num_paths for user in users])
        elapsed = max(0, estimate.start_sample) / self._ofdm.sample_rate
        entries = {"rx_time": estimate.rx_time or later((0, 0.0), elapsed)}
        message = pmt.PMT_NIL
        for key, value in (entries | {k: v.astype(np.float32) for k, v in columns.items()}).items():
            message = pmt.list_add(message, pmt.list2(symbol(key), to_pmt(value)))
        self.message_port_pub(TARGETS, message)
