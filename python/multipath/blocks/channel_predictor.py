# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that foresees the channel."""

import os

import numpy as np
import pmt

from .. import checks
from ..errors import InputError
from ..estimation.result import Estimate
from ..link.link import Link, as_link
from .guard import log
from .message_sink import ResultSink
from .messages import to_pmt

CHANNEL = pmt.intern("channel")


class channel_predictor(ResultSink):
    """Takes results on `paths`, and publishes on `channel` what each foresees.

    A message has `frame`, `start_sample`, any `rx_time`, `horizon_s` and `users`. Each user has
    `name`, `shape` ([rx, tx, subcarrier]), `channel` (flat) and `error` (its expected mean square).

    Args:
        link: What is on the air, or the name of its file.
        horizon_s: From the middle of the frame's first symbol.
    """

    def __init__(self, link: Link | str | os.PathLike[str], horizon_s: float) -> None:
        self._horizon_s = checks.real("horizon_s", horizon_s)
        ResultSink.__init__(self, "channel_predictor", as_link(link))
        self.message_port_register_out(CHANNEL)

    def set_horizon_s(self, horizon_s: float) -> None:
        try:
            self._horizon_s = checks.real("horizon_s", horizon_s)
        except InputError as error:
            log.warning("channel_predictor keeps its horizon: %s", error)

    def take(self, estimate: Estimate) -> None:
        horizon_s, users = self._horizon_s, []
        for index, user in enumerate(estimate.users):
            channel = estimate.channel(index, horizon_s)[:, :, 0].astype(np.complex64)
            error = float(estimate.channel_error(index, horizon_s).mean())
            shape = np.array(channel.shape)
            users.append(
                {"name": user.name, "shape": shape, "channel": channel.ravel(), "error": error}
            )
        fields = estimate.to_dict()
        place = {key: fields[key] for key in ("frame", "start_sample", "rx_time") if key in fields}
        self.message_port_pub(CHANNEL, to_pmt(place | {"horizon_s": horizon_s, "users": users}))
