# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenes in CSV: one row for each path."""

import os
from pathlib import Path

import numpy as np

from .. import checks
from ..errors import InputError
from ..estimation.result import VALUES, UserPaths
from ..link.link import Link
from .results import CSV_COLUMNS, as_text
from .tables import number, read_table

_NUMBERS = ("gain_re", "gain_im", *VALUES[1:])
_MOST_FRAMES = 1_000_000


def read_scenes(path: str | os.PathLike[str], link: Link) -> list[list[UserPaths]]:
    """Each frame's paths, from frame 0 to the last that has a row.

    The columns are those of a result's CSV; `user`, the gain's two and the four parameters are
    needed. Semicolons or tabs may part them, and decimal commas are then read too.
    """
    header, rows = read_table(Path(path), ["user", *_NUMBERS], CSV_COLUMNS)
    names = {form(u.name): k for form in (as_text, str) for k, u in enumerate(link.users)}
    found: dict[int, list[list[list[float]]]] = {}
    for line, row in rows:
        try:
            cells = dict(zip(header, row, strict=True))
            name = cells["user"] if cells["user"] in names else cells["user"].strip()
            user = names[checks.choice("user", name, names)]
            frame = checks.whole("frame", number("frame", cells.get("frame", "0")), 0, _MOST_FRAMES)
            values = [number(key, cells[key], key.startswith("gain")) for key in _NUMBERS]
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        found.setdefault(frame, [[] for _ in link.users])[user].append(values)
    if not found:
        raise InputError(f"{path} holds no paths")

    def paths(name: str, values: list[list[float]]) -> UserPaths:
        real, imaginary, *rest = np.reshape(values, (-1, len(_NUMBERS))).T
        return UserPaths(name, real + 1j * imaginary, **dict(zip(VALUES[1:], rest, strict=True)))

    scenes = [[UserPaths(user.name) for user in link.users]] * (max(found) + 1)
    for frame, users in found.items():
        scenes[frame] = [paths(u.name, values) for u, values in zip(link.users, users, strict=True)]
    return scenes
