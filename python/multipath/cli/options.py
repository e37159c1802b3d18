# SPDX-License-Identifier: GPL-3.0-or-later
"""Arguments that several commands take."""

import argparse
from pathlib import Path
from typing import Any

from .. import checks
from ..errors import InputError
from ..estimation.aecd import AecdOptions
from ..estimation.estimator import AECD_OPTIONS, METHODS, OPTIONS
from ..files.raw import component_type
from ..files.recording import Reading

#: The types and meanings of those of the aecd options whose defaults do not say.
_AECD_SPECIAL = {
    "aic_penalty": (float, "what --false-alarm sets"),
    "coordinate_order": (str, ",".join(AecdOptions.coordinate_order)),
    "root_finder": (str, "fast; or companion"),
}


def add_recording(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        nargs="+",
        type=Path,
        metavar="RECORDING",
        help="one file of all antennas, or one for each in order; docs/files.md lists the forms",
    )
    parser.add_argument("--link", required=True, type=Path, help="the link file")
    add_format(parser)


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        metavar="DATATYPE",
        help="of files without metadata, as SigMF names it: cf32_le (the default), ci16_le, ...",
    )
    parser.add_argument(
        "--variable", metavar="NAME", help="the array to read in a .npz or .mat file"
    )
    parser.add_argument(
        "--axes",
        metavar="NAMES",
        help="of that array, where its sizes do not settle them: like sample,antenna "
        "or frame,antenna,symbol,subcarrier",
    )


def reading(arguments: argparse.Namespace) -> Reading:
    component_type("the format", arguments.format or "cf32_le")
    return Reading(arguments.format, arguments.variable, arguments.axes)


def add_model(parser: Any) -> None:
    parser.add_argument(
        "--no-ici",
        dest="ici",
        action="store_const",
        const=False,
        help="use the paper's equation, without the leakage that Doppler causes",
    )
    parser.add_argument(
        "--max-doppler-hz",
        type=float,
        metavar="HZ",
        help="0 holds Doppler at zero (default: half the symbol rate)",
    )


def add_estimator(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("estimator options")
    add = group.add_argument
    add("--method", choices=METHODS, help="default: joint")
    add_model(group)
    add("--noise-power", type=float, metavar="POWER", help="per sample (default: estimated)")
    add(
        "--false-alarm",
        type=float,
        metavar="CHANCE",
        help="that a frame gets a path that is not there (default: 1e-3)",
    )
    add("--max-paths", type=int, metavar="N", help="for each user (default: 16)")
    add = parser.add_argument_group("constants of --method aecd").add_argument
    for key in AECD_OPTIONS:
        default = getattr(AecdOptions, key)
        kind, shown = _AECD_SPECIAL.get(key, (type(default), default))
        add("--" + key.replace("_", "-"), type=kind, metavar="X", help=f"default: {shown}")


def estimator_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that were given."""
    given = {key: getattr(arguments, key) for key in (*OPTIONS, *AECD_OPTIONS)}
    return {key: value for key, value in given.items() if value is not None}


def check_not_input(output: Path, inputs: list[Path]) -> None:
    if output.exists() and any(each.exists() and output.samefile(each) for each in inputs):
        raise InputError(f"the output {output} is also an input")


def check_picture(path: Path) -> None:
    check_output(path, [".png", ".pdf", ".svg"])


def check_output(path: Path, suffixes: list[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"the name of {path} must end in {' or '.join(suffixes)}")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")


def made_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from None
    return path


def add_engine(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on instead")


def settling(arguments: argparse.Namespace) -> dict[str, float]:
    given = arguments.settling_s
    return {} if given is None else {"settling_s": checks.real("--settling-s", given, 0, 60)}


def add_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--settling-s", type=float, metavar="S", help="discarded after a retune (default: 0.01)"
    )
    parser.add_argument("--track", action="store_true", help="follow paths from frame to frame")
