# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenes, their waveforms, and scoring against them. Shares no code with the core's model."""
