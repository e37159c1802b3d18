# SPDX-License-Identifier: GPL-3.0-or-later
"""Reruns the figures of the docs: all of them, or the named ones."""

import importlib
import os
import sys

NAMES = ("speed", "shares", "kernels", "peers", "accuracy", "memory", "campaign")

if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if not set(sys.argv[1:]) <= set(NAMES):
        sys.exit(f"usage: run.py [{' | '.join(NAMES)}] ...")
    for name in sys.argv[1:] or NAMES:
        importlib.import_module(name).main()
