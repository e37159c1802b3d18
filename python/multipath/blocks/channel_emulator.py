# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that stands in for the air."""

import itertools
import os
from typing import Any

import numpy as np
import pmt

from ..errors import InputError
from ..frames.clock import Time, checked_time
from ..link.link import Link, as_link
from ..simulation.emulator import Emulator, Output, Paths
from .guard import Hierarchical, log
from .messages import event_tags, read_tags, to_pmt
from .streaming import Piece, Streaming

TRUTH = pmt.intern("truth")


class channel_emulator(Hierarchical):
    """Takes every user's streams, in the link's order, and gives one for each receive antenna.

    The output has UHD's tags. For each `frame` tag on input 0, as `pilot_source` sets them, the
    true paths go out on `truth` in the form of a result.

    Args:
        link: What is on the air, or the name of its file.
        paths: A `UserPaths` for each user; a list of such scenes or a CSV file of them, one for
            each frame in turn; or a function from a frame's number to its scene.
        start_time: The `rx_time` of sample 0.
        seed: Of the noise and of all else that is random.
        impairments: Such as `noise_power` or `carrier_offset_hz`; docs/emulator.md lists them.
    """

    def __init__(
        self,
        link: Link | str | os.PathLike[str],
        paths: Paths,
        *,
        start_time: float | Time = 0.0,
        seed: int = 0,
        **impairments: Any,
    ) -> None:
        link = as_link(link)
        start = checked_time("start_time", start_time)
        self._emulator = Emulator(link, paths, start_time=start, seed=seed, **impairments)
        self._channel = _Channel(link, self._emulator)
        inputs = sum(user.antennas for user in link.users)
        Hierarchical.__init__(self, "channel_emulator", inputs, link.receiver.antennas)
        self._channel.fill(self)
        self.pass_out(self._channel, "truth")

    def set(self, **changes: Any) -> None:
        """Changes `paths` or impairments from the next frame on. Wrong ones are warned of."""
        try:
            self._emulator.set(**changes)
        except InputError as error:
            log.warning("channel_emulator keeps its settings: %s", error)

    @property
    def error(self) -> Exception | None:
        """What ended the block's work, if anything did."""
        return self._channel.error


class _Channel(Streaming):
    def __init__(self, link: Link, emulator: Emulator) -> None:
        *self._first_ports, inputs = itertools.accumulate(
            (user.antennas for user in link.users), initial=0
        )
        Streaming.__init__(self, "channel_emulator", inputs, link.receiver.antennas)
        self.message_port_register_out(TRUTH)
        self._emulator = emulator
        self._made = 0

    def take(self, inputs: list[np.ndarray]) -> int:
        count = min(len(inputs[0]), 1 << 15)
        for user, port in enumerate(self._first_ports):
            for tags in read_tags(self, count, ["pilot_scale"], port).values():
                self._emulator.scales[user] = tags["pilot_scale"]
        starts = list(read_tags(self, count, ["frame"]))
        self._pass_on(self._emulator.push([row[:count] for row in inputs], starts))
        return count

    def flush(self) -> None:
        self._pass_on(self._emulator.finish())

    def _pass_on(self, output: Output) -> None:
        tags = {event.sample - self._made: event_tags(event) for event in output.events}
        self.queue(Piece(output.samples, tags))
        self._made += output.samples.shape[1]
        for truth in output.truths:
            self.message_port_pub(TRUTH, to_pmt(truth.to_dict()))
