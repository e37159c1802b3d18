# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths as a table of text."""

import math
from collections.abc import Sequence

import numpy as np

from ..estimation.result import Estimate, UserPaths

HEADINGS = ("gain dB", "phase °", "delay ns", "Doppler Hz", "arrival °", "departure °", "SNR dB")
_WIDTHS = (8, 8, 18, 18, 16, 16, 7)


def measured(value: float, std: float) -> str:
    """A value to the digits that its deviation warrants; a dash if it is not known."""
    if math.isnan(value):
        return "-"
    if not 0 < std < math.inf:
        return f"{value:.2f}"
    digits = min(4, max(0, 1 - math.floor(math.log10(std))))
    return f"{value:.{digits}f} ±{std:.{digits}f}"


def cells(user: UserPaths, path: int) -> list[str]:
    """One path's texts under HEADINGS."""
    gain, snr_db = user.gain[path], user.snr_db[path]
    return [
        f"{20 * math.log10(max(abs(gain), 1e-300)):.1f}",
        f"{np.angle(gain, deg=True):.0f}",
        measured(1e9 * user.delay_s[path], 1e9 * user.delay_std_s[path]),
        measured(user.doppler_hz[path], user.doppler_std_hz[path]),
        measured(user.aoa_deg[path], user.aoa_std_deg[path]),
        measured(user.aod_deg[path], user.aod_std_deg[path]),
        "-" if math.isnan(snr_db) else f"{snr_db:.1f}",
    ]


def line(label: str, width: int, texts: Sequence[str]) -> str:
    columns = (text.rjust(size) for text, size in zip(texts, _WIDTHS, strict=True))
    return " ".join([label.ljust(width), *columns])


def title(estimate: Estimate) -> str:
    text = f"frame {estimate.frame} at sample {estimate.start_sample}"
    if not math.isnan(estimate.explained):
        text += f": {estimate.explained:.1%} explained, noise power {estimate.noise_power:.3g}"
    return text


def table(estimate: Estimate) -> str:
    width = max(len(name) for name in ["user", *(user.name for user in estimate.users)])
    tracked = any(user.track_id is not None for user in estimate.users)
    lines = [title(estimate), line("user", width, HEADINGS) + " track" * tracked]
    for user in estimate.users:
        for path in range(user.num_paths):
            track = "" if user.track_id is None else f" {user.track_id[path]:5}"
            lines.append(line(user.name, width, cells(user, path)) + track)
        if not user.num_paths:
            lines.append(f"{user.name:{width}}  no path")
    return "\n".join(lines)
