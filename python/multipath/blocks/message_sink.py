# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that only take messages."""

from collections.abc import Callable
from typing import Any

from gnuradio import gr

from .guard import Guarded, guarded
from .messages import PATHS


class MessageSink(Guarded, gr.basic_block):
    """Hands each message on `paths` to `receive`, the last ones too."""

    def __init__(self, name: str, receive: Callable[[Any], None]) -> None:
        gr.basic_block.__init__(self, name, None, None)
        self._receive = receive
        self.listen("paths", self.on_paths)

    @guarded
    def on_paths(self, message: Any) -> None:
        self._receive(message)

    def stop(self) -> bool:
        # The scheduler may act on the publisher's "done" before the result sent just ahead of it.
        while self.nmsgs(PATHS):
            self.on_paths(self.delete_head_nowait(PATHS))
        return super().stop()
