# SPDX-License-Identifier: GPL-3.0-or-later
"""Where Companion and this module's files are, and what its block definitions ask of a link."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .estimation.aecd import AecdOptions
from .files.raw import component_type
from .link.link import as_link
from .simulation.impairments import Impairments, InSamples

_PACKAGE = Path(__file__).resolve().parent
BLOCK = "multipath_receiver.block.yml"


def folder(name: str) -> Path:
    """ "grc" or "examples": inside the installed package, or else at the top of a checkout."""
    return _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parents[1] / name


def block_folders() -> list[Path]:
    """Those in which Companion looks by itself."""
    from gnuradio import gr

    lists = [os.environ.get(name, "") for name in ("GRC_HIER_PATH", "GRC_BLOCKS_PATH")]
    lists += ["~/.grc_gnuradio", "~/.local/state/gnuradio"]
    lists += [gr.prefs().get_string("grc", f"{key}_blocks_path", "") for key in ("local", "global")]
    names = [name for each in lists for name in each.split(os.pathsep) if name]
    return [Path(os.path.expandvars(name)).expanduser() for name in names]


def blocks_in_sight() -> Path | None:
    """The folder in which Companion finds our blocks by itself, if any."""
    found = (file.parent for each in block_folders() for file in each.rglob(BLOCK))
    return next(found, None)


def antennas(link: Any) -> int:
    return as_link(link).receiver.antennas


def user_antennas(link: Any, user: int | str | None = None) -> int:
    """Of one user, or of all together."""
    link = as_link(link)
    users = link.users if user is None else [link.users[link.user_index(user)]]
    return sum(each.antennas for each in users)


def grid_len(link: Any) -> int:
    from .blocks.buffers import grid_item_len

    return grid_item_len(as_link(link))


def is_link(link: Any) -> bool:
    return _accepts(as_link, link)


def is_format(name: str) -> bool:
    return not name or _accepts(component_type, "format", name)


def are_aecd_options(options: Any) -> bool:
    return _accepts(lambda: AecdOptions(**options))


# Those below pass without a link, which has a complaint of its own.


def has_user(link: Any, *users: Any) -> bool:
    return not is_link(link) or all(_accepts(as_link(link).user_index, user) for user in users)


def has_period(link: Any, period: float | None, needed: bool) -> bool:
    if not is_link(link):
        return True
    ofdm = as_link(link).ofdm
    return bool(ofdm.period or not needed) if period is None else period >= ofdm.frame_len


def emulates(link: Any, **impairments: Any) -> bool:
    return not is_link(link) or _accepts(InSamples, as_link(link), Impairments(**impairments))


def _accepts(function: Callable[..., Any], *arguments: Any) -> bool:
    """An assertion that raised would not say which value is wrong."""
    try:
        function(*arguments)
    except (ValueError, TypeError):
        return False
    return True
