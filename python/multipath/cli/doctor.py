# SPDX-License-Identifier: GPL-3.0-or-later
"""Check the installation, and say how to mend what is wrong."""

import argparse
import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_SYSTEM_PYTHON = "/usr/bin/python3"
_PACKAGE = Path(__file__).parents[1]


class Finding(NamedTuple):
    """`cure` is empty if all is well. What is not `needed` serves only a part of the module."""

    subject: str
    seen: str
    cure: str = ""
    needed: bool = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(arguments: argparse.Namespace) -> int:
    sound = True
    for finding in _findings():
        verdict = "ok" if not finding.cure else "WRONG" if finding.needed else "note"
        print(f"{verdict:6}{finding.subject}: {finding.seen}")
        if finding.cure:
            print(f"      To mend: {finding.cure}")
        sound &= verdict != "WRONG"
    return 0 if sound else 1


def _ask(code: str, python: str = sys.executable, own_path: bool = True) -> tuple[bool, str]:
    """Runs code in another process, since a wrong NumPy may crash the one that imports it."""
    path = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)) if own_path else ""}
    try:
        done = subprocess.run(
            [python, "-c", code],
            capture_output=True,
            text=True,
            timeout=120,
            env=os.environ | path,
            cwd="/",
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    lines = (done.stderr if done.returncode else done.stdout).strip().splitlines()
    return done.returncode == 0, lines[-1] if lines else f"it ended with status {done.returncode}"


def _findings() -> Iterator[Finding]:
    yield Finding("Python", f"{sys.version.split()[0]}, {sys.executable}")
    numpy = "import numpy; print(numpy.__version__)"
    has_numpy, version = _ask(numpy)
    radio = "from gnuradio import gr, blocks; blocks.vector_source_c([0]); print(gr.version())"
    has_radio, said = _ask(radio)
    system_has_radio = has_radio or _ask(radio, _SYSTEM_PYTHON, own_path=False)[0]
    pip = f"{sys.executable} -m pip"
    if has_radio or not system_has_radio:
        yield Finding("NumPy", version, "" if has_numpy else "apt install python3-numpy")
        yield Finding("GNU Radio", said, "" if has_radio else "apt install gnuradio")
    else:
        wanted = _ask(numpy, _SYSTEM_PYTHON, own_path=False)[1]
        if _ask("import importlib.util as u; print(u.find_spec('gnuradio.grc').name)")[0]:
            yield Finding(
                "NumPy",
                f"{version}, but GNU Radio was built for {wanted}",
                f"{pip} install numpy=={wanted}",
            )
            yield Finding("GNU Radio", said, "mend NumPy first")
        else:
            yield Finding("NumPy", version)
            venv = f"{_SYSTEM_PYTHON} -m venv --system-site-packages"
            yield Finding(
                "GNU Radio",
                f"only {_SYSTEM_PYTHON} has it",
                f"install gr-multipath into a venv made by '{venv}'",
            )

    core = (
        "from gnuradio.multipath import _core; print('loads, and uses', _core.instructions().name)"
    )
    works, said = _ask(core)
    yield Finding(
        "Extension", said, "" if works else f"build gr-multipath again, for {sys.executable}"
    )
    if works and has_radio:
        yield from _companion()
    for module, purpose, cure in (
        ("sigmf", "SigMF files", f"{pip} install sigmf; see docs/install.md"),
        ("matplotlib", "pictures", "apt install python3-matplotlib"),
        ("pyqtgraph", "the Qt display", "apt install python3-pyqt5 python3-pyqtgraph"),
    ):
        there = importlib.util.find_spec(module) is not None
        yield Finding(
            module, f"for {purpose}" + ", is missing" * (not there), cure * (not there), False
        )


def _companion() -> Iterator[Finding]:
    program = shutil.which("gnuradio-companion")
    if program is None:
        yield Finding("Companion", "not on PATH", "apt install gnuradio", needed=False)
        return
    gtk = "import gi; gi.require_version('Gtk', '3.0'); print('found')"
    works, said = _ask(gtk)
    yield Finding("Companion's GTK", said, "" if works else "apt install gir1.2-gtk-3.0", False)
    start = "start it with 'gr_multipath companion'"
    seen = _ask("from gnuradio.multipath import companion; print(companion.blocks_in_sight())")[1]
    if seen == "None":
        yield Finding("Companion's path", "lacks the blocks", start, needed=False)
    else:
        yield Finding("Companion's path", f"has the blocks, in {seen}")
    with Path(program).open(errors="replace") as script:
        python = shutil.which(script.readline().split()[-1].removeprefix("#!")) or _SYSTEM_PYTHON
    works, said = _ask(
        "from gnuradio import multipath; print(multipath.__path__[0])", python, False
    )
    if works and Path(said).resolve() == _PACKAGE.resolve():
        yield Finding("Companion's Python", f"{python} imports the module")
    else:
        what = f"imports another copy, {said}" if works else "cannot import the module"
        yield Finding("Companion's Python", f"{python} {what}", start, needed=False)
