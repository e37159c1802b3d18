# SPDX-License-Identifier: GPL-3.0-or-later
"""The three receiving blocks, joined."""

import dataclasses
import os
from typing import Any

from gnuradio import gr

from ..frames.aligner import SETTLING_S
from ..frames.counts import Counts
from ..link.link import Link, as_link
from .grid_assembler import grid_assembler
from .path_estimator import path_estimator
from .pilot_aligner import pilot_aligner
from .streaming import streams


class receiver(gr.hier_block2):
    """Takes one stream for each antenna, and publishes each frame's paths on `paths`.

    It has the ports `status` and `command` of `pilot_aligner`, and `calibrate` of `path_estimator`.

    Args:
        link: What is on the air, or the name of its file.
        live: Skip whole frames, and count them, sooner than stall the source.
        settling_s: What is discarded after a retune.
        options: `workers`, and those of `Estimator`.
    """

    def __init__(
        self,
        link: Link | str | os.PathLike[str],
        *,
        live: bool = False,
        settling_s: float = SETTLING_S,
        **options: Any,
    ) -> None:
        link = as_link(link)
        ports = link.receiver.antennas
        gr.hier_block2.__init__(self, "receiver", streams(ports), streams(0))
        self._estimator = path_estimator(link, live=live, **options)
        self._aligner = pilot_aligner(
            link, max_doppler_hz=options.get("max_doppler_hz"), live=live, settling_s=settling_s
        )
        self._assembler = grid_assembler(link)
        for port in range(ports):
            self.connect((self, port), (self._aligner, port), (self._assembler, port))
        self.connect(self._assembler, self._estimator)
        for block, name in ((self._estimator, "paths"), (self._aligner, "status")):
            self.message_port_register_hier_out(name)
            self.msg_connect(block, name, self, name)
        for block, name in ((self._estimator, "calibrate"), (self._aligner, "command")):
            self.message_port_register_hier_in(name)
            self.msg_connect(self, name, block, name)
        # One block publishes the status, since the first of two to finish would end its reader.
        finder = self._aligner._finder
        finder.amend, finder.drained = self._amended, self._drained
        self._estimator._on_link = finder.aligner.use

    def set_false_alarm(self, false_alarm: float) -> None:
        """From the next frame on."""
        self._estimator.set_false_alarm(false_alarm)

    def set_max_paths(self, max_paths: int) -> None:
        """From the next frame on."""
        self._estimator.set_max_paths(max_paths)

    @property
    def link(self) -> Link:
        """With the calibration in use."""
        return self._estimator.link

    @property
    def counts(self) -> Counts:
        """The frames reported, and those that were not, by cause."""
        found, estimator = self._aligner.counts, self._estimator
        return dataclasses.replace(
            found,
            frames=estimator.published,
            skipped=found.skipped + estimator.skipped,
            not_finite=found.not_finite + estimator.not_finite,
        )

    @property
    def error(self) -> Exception | None:
        """What ended the run, if anything did."""
        return self._aligner.error or self._assembler.error or self._estimator.error

    def _amended(self, status: dict[str, Any]) -> dict[str, Any]:
        return status | dataclasses.asdict(self.counts) | self._estimator._status()

    def _drained(self) -> bool:
        estimator = self._estimator
        done = estimator.published + estimator.skipped + estimator.not_finite
        return done >= self._aligner.counts.frames or self.error is not None
