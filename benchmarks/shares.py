# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a frame's time goes, as Linux's `perf` samples it."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from common import table
from gnuradio import multipath as mp
from speed import fresh_grids

#: The first pattern that a sample's library and symbol match gives its row.
PARTS = {
    "The search's transforms": "fourier_sums|short_fft|run_any|Fourier",
    "The rest of the search": r"Surveyor|Searcher|kernels::(spread|power|peaks|best_col|narrow)",
    "Inner products and combinations of rows": r"inner|kernels::(combine|gram)",
    "Leakage convolution": "convolve",
    "Other vector kernels": "kernels::",
    "Other C++: steps, small matrices, sines, allocation": r"_core|libm|libc\.|libstdc",
    "Python, NumPy and the system": "",
}


def work(ici: bool) -> None:
    """Long enough to drown its own start."""
    link = mp.paper_link()
    estimator = mp.Estimator(link, ici=ici)
    for grid in list(fresh_grids(link, 100, ici)) * 80:
        estimator.estimate(grid)


def shares(ici: bool) -> Counter[str]:
    """Per mille."""
    with tempfile.TemporaryDirectory() as folder:
        data = str(Path(folder, "samples"))
        program = [sys.executable, "-c", f"import shares; shares.work({ici})"]
        record = ["perf", "record", "-q", "-o", data, *program]
        subprocess.run(record, cwd=Path(__file__).parent, check=True)
        script = ["perf", "script", "-i", data, "-F", "ip,sym,dso"]
        lines = subprocess.check_output(script, text=True).splitlines()
    if not any("kernels::" in line for line in lines):
        raise OSError("it finds no names in a stripped module")
    found = Counter(next(k for k, part in PARTS.items() if re.search(part, x)) for x in lines)
    return Counter({name: round(1000 * count / len(lines)) for name, count in found.items()})


def main() -> None:
    try:
        if shutil.which("perf") is None:
            raise OSError("it is not installed")
        columns = [shares(False), shares(True)]
    except (OSError, subprocess.CalledProcessError) as error:
        return print(f"\nThe shares of the time need perf: {error}")
    rows = ([name, *(f"{each[name] / 1000:.0%}" for each in columns)] for name in PARTS)
    table(["Part", "Without ICI", "With ICI"], rows)
