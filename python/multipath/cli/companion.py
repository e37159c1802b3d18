# SPDX-License-Identifier: GPL-3.0-or-later
"""Open GNU Radio Companion with the Multipath blocks in it."""

import argparse
import os
import shutil
import sys
from pathlib import Path

from .. import checks, companion
from ..errors import InputError
from .console import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FLOWGRAPH", help=".grc files to open")
    parser.add_argument(
        "--example",
        metavar="NAME",
        help=f"copy this one here, unless it is here, and open it: {', '.join(_examples())}",
    )
    parser.add_argument(
        "--compile", action="store_true", help="only turn the flowgraphs into Python, with grcc"
    )


def _examples() -> dict[str, Path]:
    return {file.stem: file for file in sorted(companion.folder("examples").glob("*.grc"))}


def run(arguments: argparse.Namespace) -> None:
    name = "grcc" if arguments.compile else "gnuradio-companion"
    program = shutil.which(name)
    if program is None:
        raise InputError(f"{name} is not on PATH; install GNU Radio, and see 'gr_multipath doctor'")
    files = list(arguments.files)
    if arguments.example:
        examples = _examples()
        example = examples[checks.choice("--example", arguments.example, examples)]
        if not Path(example.name).exists():
            shutil.copyfile(example, example.name)
            say(f"copied {example.name} here")
        files.append(example.name)
    environment = dict(os.environ)

    def put_first(variable: str, folder: Path) -> None:
        environment[variable] = os.pathsep.join(filter(None, [str(folder), os.getenv(variable)]))

    if companion.blocks_in_sight() is None:
        put_first("GRC_BLOCKS_PATH", companion.folder("grc"))
    # The command finds a package under any prefix, but Companion's interpreter may not.
    site = Path(companion.__file__).parents[2]
    if sys.path[0] and Path(sys.path[0]).resolve() == site.resolve():
        put_first("PYTHONPATH", site)
    # Under this interpreter, so that the flowgraphs that it runs can import the module too.
    os.execve(sys.executable, [sys.executable, program, *files], environment)
