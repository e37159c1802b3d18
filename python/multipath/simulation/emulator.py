# SPDX-License-Identifier: GPL-3.0-or-later
"""Stands in for the air and the receiving radio."""

import dataclasses
import math
import os
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from .._core import Stream
from ..errors import InputError
from ..estimation.result import Estimate, UserPaths, check_scene
from ..files.scenes import read_scenes
from ..frames.clock import Time, later
from ..frames.events import Event
from ..link.link import Link
from .air import Air
from .impairments import MOST_DELAY, Impairments, InSamples
from .waveform import as_wired

Scene = Sequence[UserPaths]
#: One scene; one for each frame, in a list or a CSV file; or a function of the frame's number.
Paths = Scene | Sequence[Scene] | Callable[[int], Scene] | str | os.PathLike[str]
IMPAIRMENTS = tuple(field.name for field in dataclasses.fields(Impairments))
#: The most input that is worked on at once, and the most that a delay may slip within it.
_PIECE, _SLIP = 8192, 0.03


class Output(NamedTuple):
    """[receive antenna, sample], what a radio would say of them, and the frames' truths."""

    samples: np.ndarray
    events: list[Event]
    truths: list[Estimate]


class Emulator:
    """Takes the users' streams in pieces of any size, and gives the same output whatever they are.

    One scene's gains hold at sample 0, and turn on at their Doppler. Where each frame has its own
    scene, the gains hold at that frame's gain instant; a list of them starts over when it ends.

    Attributes:
        scales: What each user's pilots were multiplied by; the truth's gains include it.
    """

    def __init__(
        self, link: Link, paths: Paths, *, start_time: Time = (0, 0.0), seed: int = 0, **faults: Any
    ) -> None:
        self._link = link
        sequence = np.random.SeedSequence(checks.whole("seed", seed, 0, 2**63 - 1))
        air, self._noise, self._losses = map(np.random.default_rng, sequence.spawn(3))
        self._air = Air(link, air)
        self._start_time = start_time
        self._given = Impairments()
        self.set(paths=paths, **faults)
        self._faults, self._scenes, self._each_frame = self._wanted
        self._scene, self._origin = self._scene_of(0), 0.0
        self._input = Stream(sum(user.antennas for user in link.users))
        self._done = self._frames = self._dropped = self._lost_until = 0
        self._next_loss = math.inf
        self._tagged = False
        self._starts: deque[int] = deque()
        self._truths: deque[Estimate] = deque()
        self.scales = np.ones(len(link.users))

    def set(self, *, paths: Paths | None = None, **faults: Any) -> None:
        """Changes the paths or impairments from the next frame on, from any thread."""
        checks.keys("the emulator's options", faults, [], IMPAIRMENTS)
        given = dataclasses.replace(self._given, **faults)
        scenes = self._wanted[1:] if paths is None else _scenes(self._link, paths)
        self._wanted: tuple[InSamples, Callable[[int], Scene], bool]
        self._wanted, self._given = (InSamples(self._link, given), *scenes), given

    def push(self, streams: Sequence[np.ndarray], frame_starts: Sequence[int] = ()) -> Output:
        """Takes the next [transmit antenna, sample] of all users, and where frames start in it."""
        self._input.append(list(streams))
        self._starts += frame_starts
        self._work(ended=False)
        return self._emit(self._air.reach_back(self._done, self._faults))

    def finish(self) -> Output:
        """The rest, to the end of the latest path."""
        self._work(ended=True)
        return self._emit(max(self._air.end, self._input.end))

    def _scene_of(self, frame: int) -> Scene:
        scene = self._scenes(frame)
        _check(self._link, scene)
        return scene

    def _work(self, ended: bool) -> None:
        while self._done < self._input.end:
            if self._starts and self._starts[0] <= self._done:
                self._begin_frame(self._starts.popleft())
                continue
            if not self._frames and self._wanted[0] is not self._faults:
                self._faults, self._scenes, self._each_frame = self._wanted
                self._scene = self._scene_of(0)
            drift = abs(self._faults.drift).max()
            stop = self._done + (min(_PIECE, int(2 * _SLIP / drift)) if drift else _PIECE)
            stop = min(stop, self._starts[0]) if self._starts else stop
            if stop > self._input.end and not ended:
                break
            stop = min(stop, self._input.end)
            piece = self._input.read(self._done, stop)
            self._air.send(piece, self._done, self._scene, self._origin, self._faults)
            self._done = stop
            self._input.forget(stop)

    def _begin_frame(self, start: int) -> None:
        ofdm, rate = self._link.ofdm, self._link.ofdm.sample_rate
        faults, self._scenes, self._each_frame = self._wanted
        self._faults, self._scene = faults, self._scene_of(self._frames)
        slid = round(float((faults.drift * start).min()))
        instant = start + slid + ofdm.gain_instant
        self._origin = instant if self._each_frame else 0
        users = []
        for index, paths in enumerate(self._scene):
            doppler, offset = np.nan_to_num(paths.doppler_hz), faults.carrier_offset[index]
            turns = doppler / rate * (instant - self._origin) + offset * instant
            turned = np.exp(1j * (2 * np.pi * turns + self._air.phases[index]))
            late = faults.timing_offset[index] - slid
            late += faults.drift[index] * (start + ofdm.frame_len / 2)
            users.append(
                UserPaths(
                    self._link.users[index].name,
                    paths.gain * self.scales[index] * turned,
                    delay_s=paths.delay_s + late / rate,
                    doppler_hz=doppler + offset * rate,
                    aoa_deg=paths.aoa_deg,
                    aod_deg=paths.aod_deg,
                )
            )
        time = self._time_at(max(0, start + slid))
        self._truths.append(
            Estimate(users, self._frames, start + slid, time, faults.noise_power, link=self._link)
        )
        self._frames += 1

    def _time_at(self, sample: int) -> Time:
        return later(self._start_time, sample / self._link.ofdm.sample_rate)

    def _emit(self, stop: int) -> Output:
        first, ofdm = self._air.taken, self._link.ofdm
        samples = self._as_received(self._air.take(stop))
        parts, events, truths = [samples[:, :0]], [], []
        for begin, end, kept in self._runs(first, self._air.taken):
            while self._truths and self._truths[0].start_sample < end:
                truth = self._truths.popleft()
                place = truth.start_sample if kept else begin
                truths.append(dataclasses.replace(truth, start_sample=place - self._dropped))
            if not kept:
                self._dropped, self._tagged = self._dropped + end - begin, False
                continue
            if not self._tagged:
                time, place = self._time_at(begin), begin - self._dropped
                events.append(Event(place, time, ofdm.sample_rate, ofdm.carrier_frequency or 0.0))
                self._tagged = True
            parts.append(samples[:, begin - first : end - first])
        return Output(np.concatenate(parts, axis=1), events, truths)

    def _as_received(self, samples: np.ndarray) -> np.ndarray:
        faults = self._faults
        if faults.noise_power:
            # Sample by sample, so that the noise does not depend on the pieces.
            parts = self._noise.standard_normal((*samples.T.shape, 2), np.float32)
            parts *= math.sqrt(faults.noise_power / 2)
            samples += parts.view(np.complex64)[..., 0].T
        if faults.dc_offset.any():
            samples += faults.dc_offset[:, None]
        if faults.clip_level is not None:
            parts = samples.view(np.float32)
            np.clip(parts, -faults.clip_level, faults.clip_level, out=parts)
        return as_wired(self._link, samples)

    def _runs(self, at: int, stop: int) -> list[tuple[int, int, bool]]:
        """The samples, parted into runs that are kept and runs that are lost."""
        faults, runs = self._faults, []
        while at < stop:
            if not faults.overflow_rate:
                self._next_loss = math.inf
            elif self._next_loss == math.inf:
                self._next_loss = at + math.ceil(self._losses.exponential(1 / faults.overflow_rate))
            losses = [*faults.overflows, (self._next_loss, faults.overflow_samples)]
            ends = (begin + count for begin, count in losses if begin <= at)
            self._lost_until = int(max([self._lost_until, *ends]))
            if self._next_loss <= at:
                self._next_loss = math.inf
                continue
            kept = at >= self._lost_until
            changes = [begin for begin, _ in losses if begin > at]
            end = int(min([stop, *changes] if kept else [stop, self._lost_until, *changes]))
            runs.append((at, end, kept))
            at = end
        return runs


def _scenes(link: Link, paths: Any) -> tuple[Callable[[int], Scene], bool]:
    """The scene of each frame, and whether frames have their own."""
    if callable(paths):
        return paths, True
    if isinstance(paths, (str, os.PathLike)):
        paths = read_scenes(paths, link)
    if not isinstance(paths, Sequence) or not paths:
        raise InputError("paths must be a UserPaths for each user, a list of those, or a CSV file")
    scenes = [paths] if isinstance(paths[0], UserPaths) else paths
    for scene in scenes:
        _check(link, scene)
    return (lambda frame: scenes[frame % len(scenes)]), scenes is paths


def _check(link: Link, scene: Scene) -> None:
    check_scene(link, scene)
    delays = np.concatenate([user.delay_s for user in scene]) * link.ofdm.sample_rate
    if (delays < 0).any() or (delays > MOST_DELAY).any():
        raise InputError(f"a path's delay_s must be from 0 to {MOST_DELAY} samples")
    for key, most in (("aoa_deg", 90), ("aod_deg", 90), ("doppler_hz", link.ofdm.sample_rate / 2)):
        if any((abs(getattr(user, key)) > most).any() for user in scene):
            raise InputError(f"a path's {key} must be within ±{most:g}")
