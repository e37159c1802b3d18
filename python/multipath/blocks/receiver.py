# SPDX-License-Identifier: GPL-3.0-or-later
"""The three receiving blocks, joined."""

import dataclasses
import os
from typing import Any

from gnuradio import gr

from ..frames.aligner import Counts
from ..link.link import Link, as_link
from .grid_assembler import grid_assembler
from .path_estimator import path_estimator
from .pilot_aligner import pilot_aligner


class receiver(gr.hier_block2):
    """Takes one stream for each antenna, and publishes each frame's paths on `paths`.

    Args:
        link: What is on the air, or the name of its file.
        options: Those of `Estimator`.
    """

    def __init__(self, link: Link | str | os.PathLike[str], **options: Any) -> None:
        link = as_link(link)
        ports = link.receiver.antennas
        streams = gr.io_signature(ports, ports, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "receiver", streams, gr.io_signature(0, 0, 0))
        self._estimator = path_estimator(link, **options)
        self._aligner = pilot_aligner(link, max_doppler_hz=options.get("max_doppler_hz"))
        self._assembler = grid_assembler(link)
        for port in range(ports):
            self.connect((self, port), (self._aligner, port), (self._assembler, port))
        self.connect(self._assembler, self._estimator)
        self.message_port_register_hier_out("paths")
        self.msg_connect(self._estimator, "paths", self, "paths")

    @property
    def counts(self) -> Counts:
        """The frames reported, and those that were not, by cause."""
        found = self._aligner.counts
        return dataclasses.replace(
            found,
            frames=self._estimator.published,
            not_finite=found.not_finite + self._estimator.not_finite,
        )

    @property
    def error(self) -> Exception | None:
        """What ended the run, if anything did."""
        return self._aligner.error or self._assembler.error or self._estimator.error
