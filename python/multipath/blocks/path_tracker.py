# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that follows paths."""

import os

from ..estimation.result import Estimate
from ..link.link import Link
from ..tracking.tracker import Tracker
from .message_sink import ResultSink
from .messages import PATHS, to_pmt


class path_tracker(ResultSink):
    """Takes results on `paths`, and publishes them on `paths` with tracks.

    Args:
        link: What is on the air, or the name of its file.
        max_misses: The frames in a row that may lack a path before its track ends.
    """

    def __init__(self, link: Link | str | os.PathLike[str], *, max_misses: int = 10) -> None:
        self._tracker = Tracker(link, max_misses=max_misses)
        ResultSink.__init__(self, "path_tracker", self._tracker.link)
        self.message_port_register_out(PATHS)

    def take(self, estimate: Estimate) -> None:
        self.message_port_pub(PATHS, to_pmt(self._tracker.update(estimate).to_dict()))
