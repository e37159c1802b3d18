# SPDX-License-Identifier: GPL-3.0-or-later
"""The three receiving blocks, joined."""

import dataclasses
import functools
import os
from typing import Any

from ..frames.aligner import SETTLING_S
from ..frames.counts import Counts
from ..link.link import Link, as_link
from .grid_assembler import grid_assembler
from .guard import Hierarchical
from .path_estimator import path_estimator
from .pilot_aligner import pilot_aligner


class receiver(Hierarchical):
    """Takes one stream for each antenna, and publishes each frame's paths on `paths`.

    It has the ports `status` and `command` of `pilot_aligner`, and `calibrate` of `path_estimator`.

    Args:
        link: What is on the air, or the name of its file.
        live: Skip whole frames, and count them, sooner than stall the source.
        settling_s: What is discarded after a retune.
        options: `workers` and `warm_start` of `path_estimator`, and those of `Estimator`.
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
        Hierarchical.__init__(self, "receiver", ports, 0)
        self._estimator = path_estimator(link, live=live, **options)
        self._aligner = pilot_aligner(
            link, max_doppler_hz=options.get("max_doppler_hz"), live=live, settling_s=settling_s
        )
        self._assembler = grid_assembler(link)
        for port in range(ports):
            self.connect((self, port), (self._aligner, port), (self._assembler, port))
        self.connect(self._assembler, self._estimator)
        self.pass_out(self._estimator, "paths")
        self.pass_out(self._aligner, "status")
        self.pass_in(self._estimator, "calibrate")
        self.pass_in(self._aligner, "command")
        finder = self._aligner._finder
        finder.aligner.threads = self._estimator._workers
        for block in (finder, self._assembler, self._estimator):
            block.belongs_to(self)
        # One block publishes the status, since the first of two to finish would end its reader.
        finder.amend = functools.partial(_amended, finder.aligner.counts, self._estimator)
        finder.drained = functools.partial(_drained, finder.aligner.counts, self._estimator)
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
        return _counts(self._aligner.counts, self._estimator)

    @property
    def error(self) -> Exception | None:
        """What ended the run, if anything did."""
        return self._aligner.error or self._assembler.error or self._estimator.error


def _counts(found: Counts, estimator: path_estimator) -> Counts:
    return dataclasses.replace(
        found,
        frames=estimator.published,
        skipped=found.skipped + estimator.skipped,
        not_finite=found.not_finite + estimator.not_finite,
    )


def _amended(found: Counts, estimator: path_estimator, status: dict[str, Any]) -> dict[str, Any]:
    return status | dataclasses.asdict(_counts(found, estimator)) | estimator._status()


def _drained(found: Counts, estimator: path_estimator) -> bool:
    done = estimator.published + estimator.skipped + estimator.not_finite
    return done >= found.frames or estimator.error is not None
