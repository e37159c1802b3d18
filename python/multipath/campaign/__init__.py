# SPDX-License-Identifier: GPL-3.0-or-later
"""Work that is shared among processes or machines."""
