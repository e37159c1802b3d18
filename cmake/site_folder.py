# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the folder under an install prefix in which this interpreter looks for packages."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1])
searched = map(Path, [*site.getsitepackages(), site.getusersitepackages()])
inside = [
    folder.relative_to(prefix) for folder in searched if folder.is_relative_to(prefix / "lib")
]
print(inside[0] if inside else f"lib/python3.{sys.version_info.minor}/site-packages")
