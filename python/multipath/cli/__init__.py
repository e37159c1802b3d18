# SPDX-License-Identifier: GPL-3.0-or-later
"""The `gr_multipath` command."""

import argparse
import errno
import importlib
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .._version import __version__
from ..errors import InputError

_COMMANDS = (
    "demo",
    "estimate",
    "calibrate",
    "simulate",
    "plot",
    "batch",
    "experiment",
    "companion",
    "doctor",
)
REFUSED, FAILED, INTERRUPTED = 2, 1, 130


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


class _Warnings(logging.Handler):
    """Shows the blocks' warnings. Their errors are raised again, and shown then."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.WARNING:
            _say(f"warning: {record.getMessage()}")


def _say(message: str) -> None:
    try:
        from .console import say
    except ImportError:
        print(f"gr_multipath: {message}", file=sys.stderr)
    else:
        say(message)


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    """Loads only the command that is named, if one is."""
    parser = _Parser(prog="gr_multipath", description="Each user's paths, from OFDM pilots.")
    parser.add_argument("--version", action="version", version=f"gr-multipath {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in words[:1] if words and words[0] in _COMMANDS else _COMMANDS:
        module = importlib.import_module(f".{name}", __name__)
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command, and returns its exit status."""
    log, handler = logging.getLogger("gnuradio.multipath"), _Warnings()
    log.addHandler(handler)
    if argv is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            arguments = _parser(sys.argv[1:] if argv is None else argv).parse_args(argv)
            status = arguments.run(arguments) or 0
        sys.stdout.flush()
        return status
    except (InputError, ImportError) as error:
        advice = "; try 'gr_multipath doctor'" * isinstance(error, ImportError)
        _say(f"error: {error}{advice}")
        return REFUSED
    except KeyboardInterrupt:
        _say("interrupted")
        return INTERRUPTED
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except Exception as error:
        if os.environ.get("GR_MULTIPATH_DEBUG"):
            raise
        if isinstance(error, OSError) and error.errno in (errno.ENAMETOOLONG, errno.EACCES):
            _say(f"error: {error.filename}: {error.strerror}")
            return REFUSED
        _say(f"failed: {type(error).__name__}: {error}")
        return FAILED
    finally:
        log.removeHandler(handler)
