# SPDX-License-Identifier: GPL-3.0-or-later
import os
from pathlib import Path

import pytest
from gnuradio.multipath.cli import main
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which are not part of the project."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MULTIPATH_DATA", default))
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("MULTIPATH_REQUIRE_DATA") else pytest.skip
        stop(f"the recordings are not in {folder}; MULTIPATH_DATA names another folder")
    return folder


@pytest.fixture
def command(capsys):
    """Runs gr_multipath in this process, and returns its status, output and errors."""

    def run(*arguments):
        status = main([str(each) for each in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def refusal(command):
    """Runs a command that must be refused, and returns the one line that says why."""

    def run(*arguments):
        status, _, errors = command(*arguments)
        assert status == 2, errors
        assert errors.count("\n") == 1, errors
        return errors

    return run


@pytest.fixture(scope="session")
def application():
    from PyQt5.QtWidgets import QApplication

    return QApplication.instance() or QApplication([])
