# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a recording through the receiver."""

import queue
import threading
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ..estimation.result import Estimate
from ..files.recording import Recording
from ..frames.counts import Counts
from ..link.link import Link
from .message_sink import Forwarder
from .messages import to_estimate
from .receiver import receiver
from .recording_source import Player


def play(
    recording: Recording,
    link: Link,
    options: dict[str, Any],
    on_estimate: Callable[[Estimate], object],
    on_progress: Callable[[int], None] = lambda samples: None,
) -> Counts:
    """Runs to the recording's end, calling back on this thread. Raises what any block raised."""
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
    chain = receiver(link, **options)
    source = Player(recording)
    sink = Forwarder("results", "paths", messages.put)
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
