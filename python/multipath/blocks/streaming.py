# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that hold samples back, and give them out later."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr

from .buffers import usual_size, widen_outputs
from .guard import WORK_DONE, Guarded, Hierarchical, guarded
from .messages import add_tags
from .ports import ManyPorts


class Piece(NamedTuple):
    """[port, sample] to send, with tags by their place in it."""

    samples: np.ndarray
    tags: dict[int, dict[str, Any]]


class Streaming(Guarded, ManyPorts):
    """Turns streams into pieces, and sends the last ones when the input ends.

    A Python block cannot ask whether its input has ended, but it can ask the block before it.
    That is why there is an inlet, and why each such block sits in a hierarchical one.
    """

    def __init__(
        self, name: str, inputs: int, outputs: int, backlog: int = 0, upstream: int = 0
    ) -> None:
        """`backlog` samples, at the least, may wait on each input, and `upstream` before that."""
        gr.basic_block.__init__(self, name, [np.complex64] * inputs, [np.complex64] * outputs)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # Short of input, the scheduler asks `forecast` again for each halving of the output.
        at_once = widen_outputs(self, outputs) // 4
        self.set_output_multiple(at_once)
        self.set_max_noutput_items(at_once)
        self._inlet = blocks.copy(gr.sizeof_gr_complex)
        self._inlet.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self.backlog = widen_outputs(self._inlet, inputs, backlog)
        # GNU Radio gives the blocks before a decimator room for twice its decimation. With their
        # usual 8192 samples, waking threads takes a third of the time at 20 MS/s.
        self._inlet.set_relative_rate(1, max(1, min(upstream, usual_size(inputs)) // 2))
        self._ports = inputs, outputs
        self._waiting: deque[Piece] = deque()
        self._sent = 0  # Of the first waiting piece.
        self._flushed = False
        self._before: Any = None  # The running inlet's state, which is slow to ask it for.

    def take(self, inputs: list[np.ndarray]) -> int:
        """Works on inputs of one length, and returns how much of them it used."""
        raise NotImplementedError

    def flush(self) -> None:
        """Called once, when the input has ended."""
        raise NotImplementedError

    def may_end(self) -> bool:
        """Asked, until it is so, once all has been sent."""
        return True

    def queue(self, piece: Piece) -> None:
        if piece.samples.shape[1]:
            self._waiting.append(piece)

    def fill(self, owner: Hierarchical) -> None:
        """Connects this block between all the ports of its owner."""
        self.belongs_to(owner)
        for port in range(self._ports[0]):
            owner.connect((owner, port), (self._inlet, port), (self, port))
        for port in range(self._ports[1]):
            owner.connect((self, port), (owner, port))

    def start(self) -> bool:
        # Tags need the true rate. Buffers are made by now, and no block works until all start.
        self._inlet.set_relative_rate(1, 1)
        self._before = self._inlet.detail()
        return super().start()

    def stop(self) -> bool:
        self._before = None  # It holds the buffers.
        return super().stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._waiting or self._input_ended() else 1] * ninputs

    def _input_ended(self) -> bool:
        return self._before.done() and self._inlet.nitems_written(0) == self.nitems_read(0)

    @guarded
    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._waiting:
            if count := min(map(len, inputs)):
                self._flushed = False
                self.consume_each(self.take([samples[:count] for samples in inputs]))
            elif self._input_ended():
                if not self._flushed:
                    self._flushed = True
                    self.flush()
                if not self._waiting and self.may_end():
                    return WORK_DONE
        return self._send(outputs)

    def _send(self, outputs: list[np.ndarray]) -> int:
        written, room = 0, len(outputs[0])
        while self._waiting and written < room:
            samples, tags = self._waiting[0]
            count = min(samples.shape[1] - self._sent, room - written)
            for output, row in zip(outputs, samples, strict=True):
                output[written : written + count] = row[self._sent : self._sent + count]
            for place, each in tags.items():
                if 0 <= (place := place - self._sent) < count:
                    add_tags(self, len(outputs), written + place, each)
            written += count
            self._sent += count
            if self._sent == samples.shape[1]:
                self._waiting.popleft()
                self._sent = 0
        return written
