# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that estimates paths."""

import dataclasses
import math
import os
from typing import Any

import numpy as np
from gnuradio import gr

from ..errors import NotFiniteError
from ..estimation.estimator import Estimator
from ..link.link import Link
from .buffers import grid_item_len
from .guard import Guarded, guarded, log
from .messages import PATHS, frame_tags, to_pmt


class path_estimator(Guarded, gr.sync_block):
    """Takes the items of `grid_assembler`, and publishes a dictionary for each on `paths`.

    Args:
        link: What is on the air, or the name of its file.
        options: Those of `Estimator`.

    Attributes:
        published: The results so far.
        not_finite: The grids skipped for NaN or infinite values.
    """

    def __init__(self, link: Link | str | os.PathLike[str], **options: Any) -> None:
        estimator = Estimator(link, **options)
        item = (np.complex64, grid_item_len(estimator.link))
        gr.sync_block.__init__(self, "path_estimator", [item], None)
        self.message_port_register_out(PATHS)
        self._estimator = estimator
        self.published = self.not_finite = 0

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        shape, first = self._estimator.link.grid_shape, self.nitems_read(0)
        tags = frame_tags(self, len(inputs[0]))
        for place, item in enumerate(inputs[0], first):
            fields = {"frame": place, **tags.get(place, {})}
            try:
                estimate = self._estimator.estimate(item[: math.prod(shape)].reshape(shape))
            except NotFiniteError as error:
                self.not_finite += 1
                log.warning("path_estimator skipped frame %d: %s", fields["frame"], error)
                continue
            self.message_port_pub(PATHS, to_pmt(dataclasses.replace(estimate, **fields).to_dict()))
            self.published += 1
        return len(inputs[0])
