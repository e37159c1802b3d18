# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a recording through the receiver."""

import queue
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import gr

from ..estimation.result import Estimate
from ..files.recording import Recording
from ..frames.counts import Counts
from ..link.link import Link
from .buffers import widen_outputs
from .guard import WORK_DONE, Guarded, guarded
from .message_sink import MessageSink
from .messages import to_estimate
from .receiver import receiver


class Player(Guarded, gr.sync_block):
    """A source with one output for each of a recording's channels."""

    def __init__(self, recording: Recording) -> None:
        gr.sync_block.__init__(self, "recording_source", None, [np.complex64] * recording.channels)
        widen_outputs(self, recording.channels)
        self._recording = recording
        self.position = 0

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = min(len(outputs[0]), self._recording.length - self.position)
        if count == 0:
            return WORK_DONE
        samples = self._recording.read(self.position, count)
        for output, row in zip(outputs, samples, strict=True):
            output[:count] = row
        self.position += count
        return count


def play(
    recording: Recording,
    link: Link,
    options: dict[str, Any],
    on_estimate: Callable[[Estimate], None],
    on_progress: Callable[[int], None] = lambda samples: None,
) -> Counts:
    """Runs to the recording's end, calling back on this thread. Raises what any block raised."""
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
    chain = receiver(link, **options)
    source = Player(recording)
    sink = MessageSink("results", messages.put)
    top = gr.top_block()
    for port in range(recording.channels):
        top.connect((source, port), (chain, port))
    top.msg_connect(chain, "paths", sink, "paths")

    def wait() -> None:
        top.wait()
        messages.put(None)

    waiter = threading.Thread(target=wait)
    top.start()
    waiter.start()
    try:
        while True:
            on_progress(source.position)
            try:
                message = messages.get(timeout=0.1)
            except queue.Empty:
                continue
            if message is None:
                break
            on_estimate(to_estimate(message, link))
    finally:
        top.stop()
        waiter.join()
    if error := source.error or chain.error or sink.error:
        raise error
    return chain.counts
