# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows paths from frame to frame."""
