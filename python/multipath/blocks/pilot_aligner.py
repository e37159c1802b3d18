# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that finds frames."""

import os
from collections import deque

import numpy as np
from gnuradio import blocks, gr

from ..frames.aligner import Aligner, Counts, Frame
from ..link.link import Link, as_link
from .buffers import widen_outputs
from .guard import WORK_DONE, Guarded, guarded
from .messages import add_tags


class pilot_aligner(gr.hier_block2):
    """Finds frames by their pilots, and passes on the samples of each and nothing else.

    One input and one output for each antenna. A frame begins where every path lies inside the
    prefix. Its first sample is tagged with `frame` and `start_sample`.

    Args:
        link: What is on the air, or the name of its file.
        max_doppler_hz: The largest Doppler to look for; None is half the symbol rate.
    """

    def __init__(
        self, link: Link | str | os.PathLike[str], *, max_doppler_hz: float | None = None
    ) -> None:
        link = as_link(link)
        ports = link.receiver.antennas
        aligner = Aligner(link, max_doppler_hz)
        streams = gr.io_signature(ports, ports, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "pilot_aligner", streams, streams)
        self._inlet = blocks.copy(gr.sizeof_gr_complex)
        self._inlet.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        widen_outputs(self._inlet, ports)
        self._finder = _Finder(aligner, ports, self._inlet)
        for port in range(ports):
            self.connect((self, port), (self._inlet, port), (self._finder, port), (self, port))

    @property
    def counts(self) -> Counts:
        """The frames passed on, and those that were not, by cause."""
        return self._finder.aligner.counts

    @property
    def error(self) -> Exception | None:
        """What ended the block's work, if anything did."""
        return self._finder.error


class _Finder(Guarded, gr.basic_block):
    """A Python block cannot ask whether its input has ended, yet the last frame waits on that.
    It can ask the block before it, which is why there is an inlet."""

    def __init__(self, aligner: Aligner, ports: int, inlet: blocks.copy) -> None:
        streams = [np.complex64] * ports
        gr.basic_block.__init__(self, "pilot_aligner", streams, streams)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        widen_outputs(self, ports)
        self.aligner = aligner
        self._inlet = inlet
        self._waiting: deque[Frame] = deque()
        self._sent = 0  # Of the first waiting frame.

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._waiting or self._input_ended() else 1] * ninputs

    def _input_ended(self) -> bool:
        inlet = self._inlet
        return inlet.detail().done() and inlet.nitems_written(0) == self.nitems_read(0)

    @guarded
    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._waiting:
            if count := min(map(len, inputs)):
                self._waiting += self.aligner.push([samples[:count] for samples in inputs])
                self.consume_each(count)
            elif self._input_ended():
                self._waiting += self.aligner.finish()
                if not self._waiting:
                    return WORK_DONE
        return self._send(outputs)

    def _send(self, outputs: list[np.ndarray]) -> int:
        written, room = 0, len(outputs[0])
        while self._waiting and written < room:
            frame = self._waiting[0]
            part = frame.samples[:, self._sent : self._sent + room - written]
            for port, (output, samples) in enumerate(zip(outputs, part, strict=True)):
                output[written : written + len(samples)] = samples
                if self._sent == 0:
                    add_tags(self, port, self.nitems_written(port) + written, frame.tags)
            written += part.shape[1]
            self._sent += part.shape[1]
            if self._sent == frame.samples.shape[1]:
                self._waiting.popleft()
                self._sent = 0
        return written
