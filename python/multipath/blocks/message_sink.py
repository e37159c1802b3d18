# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that only take messages."""

from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from ..errors import InputError
from ..estimation.result import Estimate
from ..link.link import Link
from .guard import Guarded, guarded, log
from .messages import to_estimate


class MessageSink(Guarded, gr.basic_block):
    """Hands each message on one port to `receive`, the last ones too."""

    def __init__(self, name: str, port: str = "paths") -> None:
        gr.basic_block.__init__(self, name, None, None)
        self._port = pmt.intern(port)
        self.listen(port, self.on_message)

    def receive(self, message: Any) -> None:
        raise NotImplementedError

    @guarded
    def on_message(self, message: Any) -> None:
        self.receive(message)

    def stop(self) -> bool:
        # The scheduler may act on the publisher's "done" before the result sent just ahead of it.
        while self.nmsgs(self._port):
            self.on_message(self.delete_head_nowait(self._port))
        return super().stop()


class Forwarder(MessageSink):
    """Hands each message to a function."""

    def __init__(self, name: str, port: str, function: Callable[[Any], None]) -> None:
        MessageSink.__init__(self, name, port)
        self._function = function

    def receive(self, message: Any) -> None:
        self._function(message)


class ResultSink(MessageSink):
    """Hands each result on `paths` to `take`. Any other message is warned of and dropped."""

    def __init__(self, name: str, link: Link | None = None) -> None:
        MessageSink.__init__(self, name)
        self.link = link

    def take(self, estimate: Estimate) -> None:
        raise NotImplementedError

    def receive(self, message: Any) -> None:
        try:
            estimate = to_estimate(message, self.link)
        except InputError as error:
            log.warning("%s dropped a message: %s", self.name(), error)
        else:
            self.take(estimate)
