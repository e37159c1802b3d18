# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording: every antenna's samples, however they are stored."""

import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..errors import InputError
from ..frames.clock import seconds_between
from ..frames.events import Event
from ..link.link import Link
from .arrays import SUFFIXES, Named, axis_names, open_array, orders
from .captures import to_captures
from .meta_sink import header_file, open_meta_sink
from .raw import RawFile, component_type, usual_format
from .sigmf_format import open_sigmf, sigmf_file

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


class ArrayFile:
    """Samples in a NumPy or MATLAB file."""

    def __init__(self, array: Named) -> None:
        self._array = array
        self.channels, self.length = array.lengths["antenna"], array.lengths["sample"]
        self.events: Sequence[Event] = ()

    def read(self, start: int, count: int) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            return self._array.read(sample=slice(start, start + count)).astype(np.complex64)


class Grids:
    """Frames that are grids already, such as Wi-Fi channel reports."""

    def __init__(self, array: Named, path: Path) -> None:
        self._array = array
        self.paths, self.metadata = [path], None
        self.length = array.lengths["frame"]

    def grid(self, frame: int) -> np.ndarray:
        return self._array.read(frame=slice(frame, frame + 1))[0]


class Files:
    """The channels of several files, side by side.

    Attributes:
        paths: Every file that it is read from.
        metadata: That of its first SigMF recording, if it has one.
    """

    def __init__(self, parts: Sequence[Recording], paths: list[Path], metadata: Any = None) -> None:
        self.parts, self.paths, self.metadata = parts, paths, metadata
        self.events = parts[0].events
        self.channels = sum(part.channels for part in parts)
        self.length = min(part.length for part in parts)
        if any(part.length > self.length for part in parts):
            lengths = ", ".join(str(part.length) for part in parts[:16])
            warnings.warn(
                f"the files differ in length ({lengths}); all are read for {self.length} samples",
                stacklevel=2,
            )

    def read(self, start: int, count: int) -> np.ndarray:
        rows = [part.read(start, count) for part in self.parts]
        return rows[0] if len(rows) == 1 else np.concatenate(rows)


class Reading(NamedTuple):
    """What a user says of files that do not say it themselves.

    Attributes:
        format: Of raw samples.
        variable, axes: Which array of a NumPy or MATLAB file, and the order of its axes.
    """

    format: str | None = None
    variable: str | None = None
    axes: str | None = None


def open_recording(names: Sequence[FileName], link: Link, how: Reading | None = None) -> Files:
    """As `open_input`, for those who need samples."""
    found = open_input(names, link, how)
    if isinstance(found, Grids):
        raise InputError(f"{names[0]} holds grids, and samples are needed here")
    return found


def open_input(names: Sequence[FileName], link: Link, how: Reading | None = None) -> Files | Grids:
    """One file of all antennas, or one for each in order. Refuses what does not fit the link."""
    how = how or Reading()
    component = component_type("the format", how.format or "cf32_le")
    if not names:
        raise InputError("a recording needs at least one file")
    antennas, rate = link.receiver.antennas, link.ofdm.sample_rate
    each = antennas if len(names) == 1 else 1
    parts: list[Recording] = []
    paths: list[Path] = []
    named: list[Path] = []
    metadata = None
    for path in map(Path, names):
        if path.suffix == ".hdr" and header_file(path.with_suffix("")):
            path = path.with_suffix("")
        sigmf = sigmf_file(path)
        if sigmf is not None and sigmf != path and how.format and not sigmf.exists():
            sigmf = None
        named.append((sigmf or path).resolve())
        described: list[tuple[RawFile, float | None]] = []
        if sigmf is not None:
            for stream in open_sigmf(sigmf, rate):
                described.append(stream[:2])
                paths, metadata = paths + stream.paths, metadata or stream.metadata
        elif path.suffix.lower() in SUFFIXES:
            array = _array(path, link, how, len(names) == 1)
            if isinstance(array, Grids):
                return array
            parts.append(array)
        elif headers := header_file(path):
            described.append(open_meta_sink(path, headers))
            paths.append(headers)
        else:
            parts.append(
                RawFile(path, component_type("the format", how.format or usual_format(path)), each)
            )
        paths += [] if sigmf else [path]
        for part, given in described:
            if how.format and part.component != component:
                raise InputError(
                    f"{sigmf or path} gives another core:datatype than the format {how.format}"
                )
            # Radios report the rate that their clock gives, a little off the one asked for.
            if given is not None and not math.isclose(given, rate, rel_tol=1e-6):
                raise InputError(
                    f"{sigmf or path} has a sample rate of {given:.9g}, "
                    f"but the link's sample_rate is {rate:.9g}"
                )
            parts.append(part)

    channels = sum(part.channels for part in parts)
    if channels != antennas:
        what = f"{names[0]} has" if len(names) == 1 else f"the {len(names)} files have"
        raise InputError(f"{what} {channels} channels, but the link has {antennas} antennas")
    if len(set(named)) < len(named):
        raise InputError(f"{max(named, key=named.count)} is given for more than one antenna")
    if len({_gaps(part.events, rate) for part in parts if part.events}) > 1:
        raise InputError(
            f"the channels of {names[0]} lose different samples, so they are out of step"
        )
    _warn_of_events(names[0], parts, rate)
    return Files(parts, paths, metadata)


def _warn_of_events(name: FileName, parts: Sequence[Recording], rate: float) -> None:
    starts = [part.events[0].time for part in parts if part.events and part.events[0].time]
    apart = max((abs(seconds_between(starts[0], each)) * rate for each in starts), default=0)
    if apart > 0.5:
        warnings.warn(
            f"the channels of {name} say that they start up to {apart:.0f} samples apart; "
            "they are read as if in step, so the paths are wrong if that is true",
            stacklevel=3,
        )
    if len({event.frequency for event in parts[0].events} - {None}) > 1:
        warnings.warn(
            f"{name} changes frequency; the settling time after each change is discarded, "
            "unless --settling-s is 0",
            stacklevel=3,
        )


def _array(path: Path, link: Link, how: Reading, alone: bool) -> ArrayFile | Grids:
    stored = open_array(path, how.variable)
    if not stored.is_complex:
        raise InputError(f"{path} is real-valued; complex samples or grids are needed")
    antennas, symbols, subcarriers = link.grid_shape
    grids = {"frame": None, "antenna": antennas, "symbol": symbols, "subcarrier": subcarriers}
    if how.axes is not None:
        is_grids = "sample" not in axis_names(how.axes)
    else:
        long = [length for length in stored.shape if length > 1]
        is_grids = len(long) > 2 or (subcarriers > 1 and bool(orders(stored.shape, grids)))
    if alone and is_grids:
        return Grids(Named(stored, grids, how.axes, str(path), "--axes"), path)
    sizes = {"antenna": antennas if alone else 1, "sample": None}
    return ArrayFile(Named(stored, sizes, how.axes, str(path), "--axes"))


def _gaps(events: Sequence[Event], rate: float) -> tuple[tuple[int, int], ...]:
    """Where samples are missing, and how many by then."""
    gaps, before = [], 0
    for capture in to_captures(events, rate):
        start = capture["core:sample_start"]
        if (lost := capture.get("core:global_index", start) - start) != before:
            gaps.append((start, before := lost))
    return tuple(gaps)
