# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording: every antenna's samples, however they are stored."""

import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from ..errors import InputError
from ..frames.events import Event
from ..link.link import Link
from .raw import RawFile, component_type
from .sigmf_format import meta_file, open_sigmf

FileName = str | os.PathLike[str]


class Recording(Protocol):
    channels: int
    length: int
    events: Sequence[Event]

    def read(self, start: int, count: int) -> np.ndarray:
        """[channel, sample] as complex64."""


class InMemory:
    """An array of [channel, sample] as a recording."""

    def __init__(self, samples: np.ndarray) -> None:
        self._samples = samples
        self.events: Sequence[Event] = ()
        self.channels, self.length = samples.shape

    def read(self, start: int, count: int) -> np.ndarray:
        return self._samples[:, start : start + count].astype(np.complex64, copy=False)


class Files:
    """The channels of several files, side by side."""

    def __init__(self, parts: Sequence[RawFile]) -> None:
        self._parts = parts
        self.events = parts[0].events
        self.paths = [part.path for part in parts]
        self.channels = sum(part.channels for part in parts)
        shortest = min(parts, key=lambda part: part.length)
        self.length = shortest.length
        if any(part.length > self.length for part in parts):
            warnings.warn(
                f"the files differ in length; all are read as far as {shortest.path}, "
                f"{self.length} samples",
                stacklevel=2,
            )

    def read(self, start: int, count: int) -> np.ndarray:
        rows = [part.read(start, count) for part in self._parts]
        return rows[0] if len(rows) == 1 else np.concatenate(rows)


def open_recording(names: Sequence[FileName], link: Link, datatype: str | None = None) -> Files:
    """One file of all antennas, or one for each in order. Refuses what does not fit the link.

    `datatype` is for files without metadata; the default is cf32_le.
    """
    component = component_type("the format", datatype or "cf32_le")
    antennas, wanted_rate = link.receiver.antennas, link.ofdm.sample_rate
    if not names:
        raise InputError("a recording needs at least one file")
    parts = []
    for path in map(Path, names):
        if path.suffix in (".sigmf", ".sigmf-collection", ".npy", ".npz", ".mat"):
            raise InputError(f"{path}: {path.suffix} files are not read; give SigMF or raw files")
        meta = meta_file(path)
        if meta is None or (meta != path and datatype and not meta.exists()):
            parts.append(RawFile(path, component, antennas if len(names) == 1 else 1))
            continue
        part, rate = open_sigmf(meta, wanted_rate)
        if datatype and part.component != component:
            raise InputError(f"{meta} gives another core:datatype than the format {datatype}")
        # Radios report the rate that their clock gives, a little off the one asked for.
        if rate is not None and not math.isclose(rate, wanted_rate, rel_tol=1e-6):
            raise InputError(
                f"{meta} has a sample rate of {rate:.9g}, "
                f"but the link's sample_rate is {wanted_rate:.9g}"
            )
        parts.append(part)

    channels = sum(part.channels for part in parts)
    if channels != antennas:
        what = f"{names[0]} has" if len(names) == 1 else f"the {len(names)} files have"
        raise InputError(f"{what} {channels} channels, but the link has {antennas} antennas")
    resolved = [part.path.resolve() for part in parts]
    for part, path in zip(parts, resolved, strict=True):
        if resolved.count(path) > 1:
            raise InputError(f"{part.path} is given for more than one antenna")
    return Files(parts)
