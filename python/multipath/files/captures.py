# SPDX-License-Identifier: GPL-3.0-or-later
"""Between SigMF's captures and a stream's events."""

import calendar
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from .. import checks
from ..errors import InputError
from ..frames.clock import Time, later, seconds_between
from ..frames.events import Event

_MOST, _LAST_SECOND = 2**63 - 1, 253_402_300_799
_DATETIME = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[Tt ](\d\d):(\d\d):(\d\d)(?:[.,](\d+))?(?:[Zz]|([+-])(\d\d):?(\d\d))?"
)


def to_captures(events: Sequence[Event], rate: float) -> list[dict[str, Any]]:
    captures: dict[int, dict[str, Any]] = {}
    clock, frequency, lost = None, None, 0
    for event in events:
        missing = event.missing
        if missing is None and event.time is not None and clock is not None:
            missing = round(seconds_between(clock[1], event.time) * rate) - event.sample + clock[0]
        lost += max(0, round(missing or 0))
        frequency = event.frequency or frequency
        capture = captures.setdefault(event.sample, {"core:sample_start": event.sample})
        if lost or event.time is not None:
            capture["core:global_index"] = event.sample + lost
        if frequency:
            capture["core:frequency"] = frequency
        if event.time is not None:
            clock = event.sample, event.time
            capture["core:datetime"] = _text(event.time)
    return list(captures.values())


def to_events(captures: Sequence[dict[str, Any]], offset: int, rate: float) -> list[Event]:
    """`offset` is the number that the captures give the file's first sample."""
    events: list[Event] = []
    lost = None
    clock: tuple[int, Time] | None = None
    for start, capture in sorted(
        ((whole(each, "core:sample_start") - offset, each) for each in captures), key=lambda p: p[0]
    ):
        start, missing, time, frequency = max(0, start), None, None, None
        if "core:global_index" in capture:
            now = whole(capture, "core:global_index") - start
            missing, lost = None if lost is None else now - lost, now
        elif lost is None:
            lost = 0
        if "core:frequency" in capture:
            frequency = checks.real("core:frequency", capture["core:frequency"])
        if "core:datetime" in capture:
            time, tick = _time(capture["core:datetime"])
            if clock is not None:
                expected = later(clock[1], (start - clock[0] + (missing or 0)) / rate)
                # A stamp that is written coarsely says nothing finer than its last digit.
                if abs(seconds_between(expected, time)) < tick:
                    time = expected
            clock = start, time
        events.append(Event(start, time, None, frequency, missing))
    return events


def first_sample(metadata: dict[str, Any]) -> int:
    """The number that the captures give the file's first sample. Writers differ on that."""
    offset = whole(metadata["global"], "core:offset")
    starts = [whole(each, "core:sample_start") for each in metadata["captures"]]
    return offset * (min(starts, default=offset) >= offset)


def whole(table: dict[str, Any], key: str) -> int:
    return checks.whole(key, table.get(key, 0), 0, _MOST)


def _text(time: Time) -> str:
    carry, picoseconds = divmod(round(time[1] * 1e12), 10**12)
    moment = datetime(1970, 1, 1) + timedelta(seconds=min(time[0] + carry, _LAST_SECOND))
    return f"{moment.isoformat()}.{picoseconds:012}Z"


def _time(text: Any) -> tuple[Time, float]:
    """The time, and the seconds in its last digit."""
    found = _DATETIME.fullmatch(text.strip()) if isinstance(text, str) else None
    try:
        if found is None:
            raise ValueError
        *fields, digits, sign, hours, minutes = found.groups()
        year, month, day, hour, minute, second = map(int, fields)
        moment = datetime(year, month, day, hour, minute, second - (second == 60))
        seconds = calendar.timegm(moment.timetuple()) + (second == 60)
    except ValueError:
        raise InputError(
            f"core:datetime must be like 2026-01-31T12:00:00.5Z, not {text!r}"
        ) from None
    seconds -= int(sign + "1") * 60 * (60 * int(hours) + int(minutes)) if sign else 0
    if seconds < 0:
        raise InputError(f"core:datetime cannot be before 1970, as {text!r} is")
    return later((seconds, 0.0), float(f"0.{digits or 0}")), 10.0 ** -len(digits or "")
