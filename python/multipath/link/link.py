# SPDX-License-Identifier: GPL-3.0-or-later
"""The link: a numerology, a receiver and the users."""

import dataclasses
import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from . import limits
from .array import Array
from .calibration import Calibration
from .ofdm import Ofdm
from .pilots import check_size


@dataclass(frozen=True, eq=False)
class User:
    """One transmitter.

    Attributes:
        name: Unique in its link.
        pilots: Complex [antenna, symbol, subcarrier]; 0 where the user sends nothing.
        spacing: Between its antennas, in wavelengths.
        array: Its antennas, as many as the pilots have.
    """

    name: str
    pilots: np.ndarray = field(repr=False)
    spacing: float = 0.5
    array: Array = field(init=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a user's name must be text that is not empty, not {self.name!r}")
        if any(ord(letter) < 32 or 127 <= ord(letter) < 160 for letter in self.name):
            raise InputError(f"a user's name cannot hold control characters: {self.name!r}")
        what = f"the pilots of user {self.name!r}"
        pilots = checks.numeric_array(what, self.pilots)
        if pilots.ndim != 3:
            raise InputError(f"{what} have shape {pilots.shape}, not [antenna, symbol, subcarrier]")
        vars(self)["array"] = Array(len(pilots), self.spacing)
        pilots = np.array(pilots, dtype=np.complex128, order="C")
        if not np.isfinite(pilots).all():
            raise InputError(f"{what} hold NaN or infinite values")
        if not pilots.any():
            raise InputError(f"{what} are all zero")
        if not 1e-30 <= np.abs(pilots).max() <= 1e30:
            raise InputError(f"{what} must peak between 1e-30 and 1e30")
        pilots.flags.writeable = False
        vars(self)["pilots"] = pilots

    @property
    def antennas(self) -> int:
        return self.array.antennas


@dataclass(frozen=True, eq=False)
class Link:
    """What is on the air. Every block and command takes one; it never changes.

    Attributes:
        calibration: Of the receiver, if it has one.
        channel_order: The input that each antenna is wired to, from antenna 0; None is in order.
    """

    ofdm: Ofdm
    receiver: Array
    users: Sequence[User]
    calibration: Calibration | None = None
    channel_order: Sequence[int] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.ofdm, Ofdm) or not isinstance(self.receiver, Array):
            raise InputError("a Link takes an Ofdm, the receiver's Array and a list of Users")
        if not isinstance(self.users, Sequence) or not all(isinstance(u, User) for u in self.users):
            raise InputError("users must be a list of Users")
        vars(self)["users"] = tuple(self.users)
        checks.whole("the number of users", len(self.users), 1, limits.USERS)
        check_size("receiver antennas", self.receiver.antennas, self.ofdm)
        check_size("all users' antennas", sum(user.antennas for user in self.users), self.ofdm)
        names = [user.name for user in self.users]
        for user in self.users:
            if names.count(user.name) > 1:
                raise InputError(f"two users have the name {user.name!r}")
            if user.pilots.shape[1:] != self.grid_shape[1:]:
                raise InputError(
                    f"the pilots of user {user.name!r} have shape {user.pilots.shape}, but "
                    f"[antenna, symbol, subcarrier] is {(user.antennas, *self.grid_shape[1:])}"
                )
        order = _checked_order(self.channel_order, self.receiver.antennas)
        vars(self)["channel_order"] = None if order == tuple(sorted(order)) else order
        if self.calibration is not None:
            if not isinstance(self.calibration, Calibration):
                raise InputError("calibration must be a Calibration; Calibration.load reads one")
            self.calibration._on(self.ofdm, order)

    def __repr__(self) -> str:
        users = ", ".join(user.name for user in self.users)
        return f"<Link {'×'.join(map(str, self.grid_shape))}: {users}>"

    def digest(self) -> str:
        """SHA-256 of all that bears on results, wherever the link's files lie."""
        ofdm, hashed = self.ofdm, hashlib.sha256()
        numbers = [ofdm.sample_rate, ofdm.fft_len, ofdm.cp_len, ofdm.symbols, self.receiver.spacing]
        parts: list[Any] = [
            [*numbers, ofdm.carrier_frequency or 0, ofdm.period or 0],
            ofdm.subcarriers,
        ]
        parts += [self._channels, [] if self.calibration is None else self.calibration.response]
        for user in self.users:
            parts += [list(user.name.encode(errors="replace")), [user.spacing], user.pilots]
        for part in parts:
            array = np.ascontiguousarray(part, "<c16")
            hashed.update(repr(array.shape).encode() + array.tobytes())
        return hashed.hexdigest()

    def with_calibration(self, calibration: Calibration | None) -> "Link":
        """The same link with another calibration, or with none."""
        return dataclasses.replace(self, calibration=calibration)

    @property
    def _channels(self) -> tuple[int, ...]:
        """Each antenna's input."""
        return tuple(self.channel_order or range(self.receiver.antennas))

    @property
    def grid_shape(self) -> tuple[int, int, int]:
        """[antenna, symbol, subcarrier] of a received frame."""
        return self.receiver.antennas, self.ofdm.symbols, len(self.ofdm.subcarriers)

    def user_index(self, user: int | str) -> int:
        """The place of a user, given by its name or its place."""
        if isinstance(user, str):
            names = [each.name for each in self.users]
            return names.index(checks.choice("user", user, names))
        return checks.whole("user", user, 0, len(self.users) - 1)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Link":
        """Reads a link file."""
        from .toml_file import load

        return load(Path(path))

    @staticmethod
    def from_fields(
        *,
        antennas: int,
        users: Sequence[str] = ("ue0",),
        user_antennas: int | Sequence[int] = 1,
        pilots: Any = None,
        spacing: float = 0.5,
        user_spacing: float | Sequence[float] = 0.5,
        calibration: str | None = None,
        channel_order: Sequence[int] | None = None,
        **ofdm: Any,
    ) -> "Link":
        """A link from the keys of its file; `ofdm` are those of [ofdm].

        Each of the users' values is one for all, or a list. `pilots` are as in the file; the
        default is QPSK with seeds 1, 2, and so on. A value of None is left out.
        """
        from .toml_file import from_fields

        receiver = {"antennas": antennas, "spacing": spacing, "calibration": calibration}
        senders = {"antennas": user_antennas, "spacing": user_spacing, "pilots": pilots}
        return from_fields(ofdm, receiver | {"channel_order": channel_order}, users, senders)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a link file, and beside it the pilots and the calibration."""
        from .toml_file import save

        save(self, Path(path))


def _checked_order(order: Sequence[int] | None, antennas: int) -> tuple[int, ...]:
    if order is None:
        return tuple(range(antennas))
    given = checks.numeric_array("channel_order", order)
    if not np.array_equal(np.sort(given, axis=None), np.arange(antennas)) or given.ndim != 1:
        raise InputError(f"channel_order must list each of 0 to {antennas - 1} once")
    return tuple(int(channel) for channel in given.real)


def as_link(link: Link | str | os.PathLike[str]) -> Link:
    """A link, or the one in the file of that name."""
    if isinstance(link, (str, os.PathLike)):
        return Link.load(link)
    if not isinstance(link, Link):
        raise InputError(f"link must be a Link or a link file's name, not {type(link).__name__}")
    return link
