# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of the values that users type. Each returns the value in its plain form."""

import difflib
import math
import numbers
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from .errors import InputError


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole(name: str, value: Any, least: int, most: int) -> int:
    """A whole number in [least, most]; 64.0 counts as 64."""
    if not _is_number(value) or not (isinstance(value, int) or float(value).is_integer()):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not least <= value <= most:
        raise InputError(f"{name} must be from {least} to {most}, not {int(value)}")
    return int(value)


def real(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    """A finite number in [least, most]."""
    if not _is_number(value) or not abs(value) < 1e308:
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if value < least:
        raise InputError(f"{name} must be at least {least:g}, not {value:g}")
    if value > most:
        raise InputError(f"{name} must be at most {most:g}, not {value:g}")
    return float(value)


def positive(name: str, value: Any, most: float = math.inf) -> float:
    """A finite number in (0, most]."""
    if real(name, value, most=most) <= 0:
        raise InputError(f"{name} must be above 0, not {value:g}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, (int, np.bool_, np.integer)) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def hint(word: str, choices: Iterable[str]) -> str:
    """The end of a message about a wrong word: the nearest right one, or else all of them."""
    choices = list(choices)
    near = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"did you mean {near[0]!r}?" if near else "the choices are " + ", ".join(choices)


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {value!r}; {hint(str(value), choices)}")
    return value


def keys(where: str, table: Any, required: Collection[str], optional: Collection[str]) -> None:
    """A mapping with all the required keys, and no unknown one."""
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table of keys and values")
    known = [*required, *optional]
    for key in table:
        if key not in known:
            raise InputError(f"unknown key {key!r} in {where}; {hint(key, known)}")
    for key in required:
        if key not in table:
            raise InputError(f"{where} lacks the key {key!r}")


def numeric_array(name: str, value: Any) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} must hold numbers, not {array.dtype}")
    return array
