# SPDX-License-Identifier: GPL-3.0-or-later
"""Results for the eye: tables and pictures."""
