# SPDX-License-Identifier: GPL-3.0-or-later
"""The largest link that is accepted. docs/link.md states these."""

ANTENNAS = 1024
FFT_LEN = 65536
SYMBOLS = 4096
USERS = 128
#: Of a frame's samples on all receive antennas, and again on all transmit antennas.
FRAME_VALUES = 1 << 27
#: The most by which two sample clocks are taken to differ.
MOST_DRIFT = 2e-4
