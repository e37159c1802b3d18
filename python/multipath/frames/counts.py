# SPDX-License-Identifier: GPL-3.0-or-later
"""What has become of a receiver's input."""

from dataclasses import dataclass


@dataclass
class Counts:
    """Each frame is counted under one of the first six.

    Attributes:
        frames: Passed on.
        skipped: Passed over in live mode, for want of time.
        lost: Broken or swallowed by a gap or a retune. Swallowed ones are known by `period` alone.
        not_finite: With NaN or infinite samples.
        cut: The stream's start or end took a part.
        missed: Not there when `period` called for one.
        clipped: Frames passed on with flat tops.
        unaligned: Checks that found the users further apart than a prefix.
        gaps, retunes: Breaks in the stream.
        missing_samples: Lost in the gaps.
        skipped_samples: Passed over in live mode without being searched.
    """

    frames: int = 0
    skipped: int = 0
    lost: int = 0
    not_finite: int = 0
    cut: int = 0
    missed: int = 0
    clipped: int = 0
    unaligned: int = 0
    gaps: int = 0
    retunes: int = 0
    missing_samples: int = 0
    skipped_samples: int = 0
