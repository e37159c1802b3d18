# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that records every antenna as SigMF."""

import contextlib
import os
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
from gnuradio import gr

from .. import checks
from ..errors import InputError
from ..files.atomic import replacing
from ..files.sigmf_format import DATA, META, metadata_text
from ..frames.events import Event
from ..link.link import Link, as_link
from .guard import Guarded, guarded
from .messages import read_events


class recording_sink(Guarded, gr.sync_block):
    """Writes one input for each antenna as an interleaved cf32_le SigMF recording.

    UHD's tags begin new captures, with their time, frequency and any lost samples. The metadata
    is kept up to date, so a killed run leaves a readable recording.

    Args:
        link: What is on the air, or the name of its file.
        file: The recording's stem, or the name of either of its files.
        overwrite: Replace a recording of that name, which is otherwise refused.
    """

    def __init__(
        self,
        link: Link | str | os.PathLike[str],
        file: str | os.PathLike[str],
        *,
        overwrite: bool = False,
    ) -> None:
        link, stem = as_link(link), str(file).removesuffix(META).removesuffix(DATA)
        self._meta, self._data = Path(stem + META), Path(stem + DATA)
        if not stem or not os.access(self._data.parent, os.W_OK):
            raise InputError(f"cannot write {self._data}: there is no such folder to write in")
        if self._data.exists() and not checks.flag("overwrite", overwrite):
            raise InputError(f"{self._data} exists; choose another name, or set overwrite")
        self._ofdm, self._channels = link.ofdm, link.receiver.antennas
        self._events = [Event(0, frequency=link.ofdm.carrier_frequency)]
        self._metadata()  # Fails now if the sigmf package is missing.
        self._file: BinaryIO | None = None
        self._written = 0
        gr.sync_block.__init__(self, "recording_sink", [np.complex64] * self._channels, None)

    def _metadata(self) -> str:
        return metadata_text(self._channels, self._ofdm.sample_rate, self._events)

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count, shift = len(inputs[0]), self._written - self.nitems_read(0)
        events = [replace(each, sample=each.sample + shift) for each in read_events(self, count)]
        if events or self._file is None:
            self._events += events
            self._file = self._file or self._data.open("ab" if self._written else "wb")
            with replacing(self._meta) as draft:
                draft.write_text(self._metadata(), encoding="utf-8")
        self._file.write(np.stack(inputs, axis=1).astype("<c8", copy=False).data)
        self._file.flush()
        self._written += count
        return count

    def stop(self) -> bool:
        if self._file is not None:
            file, self._file = self._file, None
            with contextlib.suppress(OSError):  # A full disk has been reported already.
                file.close()
        return super().stop()
