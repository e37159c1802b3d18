# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands tell the user, on standard error."""

import sys
from typing import Any

from tqdm import tqdm


def say(message: str) -> None:
    """One line, above any progress bar."""
    tqdm.write("gr_multipath: " + " ".join(message.splitlines()), file=sys.stderr)


def progress(total: int, unit: str, scaled: bool = False) -> Any:
    """A bar that shows on a terminal alone, and leaves nothing behind."""
    return tqdm(total=total, unit=unit, unit_scale=scaled, disable=None, leave=False)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
