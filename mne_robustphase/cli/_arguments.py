"""The command's arguments."""

import argparse
import math
import re
from importlib.metadata import version
from pathlib import Path

# Arguments that do not change a result.
NOT_SETTINGS = ("command", "inputs", "out", "n_jobs", "scheduler", "background_window")


def _positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a positive number such as 10.5"
        )
    return value


def _share(text: str) -> float:
    if _positive(text) >= 1:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a share under 1, such as 0.2"
        )
    return float(text)


def _job_count(text: str) -> int:
    if not text.removeprefix("-").isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a count such as 4, or -1 for all"
        )
    return int(text)


def _names(text: str) -> list[str]:
    names = [name.strip() for name in re.split("[,;]", text) if name.strip()]
    if not names:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as O1,O2")
    return names


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of all three commands."""
    parser = argparse.ArgumentParser(
        prog="mne-robustphase",
        description="EEG phase with an honest error bar, and candidate spikes.",
    )
    parser.add_argument(
        "--version", action="version", version=version("mne-robustphase")
    )
    commands = parser.add_subparsers(dest="command", required=True)
    demo, phase, spikes = (
        commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        for name, text in (
            ("demo", "Run the phase command on simulated data, offline."),
            ("phase", "Mark where the phase of a rhythm is unreliable."),
            (
                "spikes",
                "Mark candidate interictal spikes (for research, not diagnosis).",
            ),
        )
    )
    phase.add_argument(
        "--freq",
        type=_positive,
        metavar="HZ",
        help="the centre frequency (default: each recording's peak from 4 to 30 Hz)",
    )
    phase.add_argument(
        "--bandwidth",
        type=_positive,
        metavar="HZ",
        help="the width of the band (default: 2, and less for slow rhythms)",
    )
    phase.add_argument(
        "--background-window",
        type=_positive,
        metavar="S",
        help="has no effect: the background is always followed over time",
    )
    phase.add_argument(
        "--min-duration",
        type=_positive,
        metavar="S",
        help="do not export unreliable spans shorter than this many seconds",
    )
    selection = spikes.add_mutually_exclusive_group()
    selection.add_argument(
        "--threshold", type=_positive, metavar="SCORE", help="the lowest score to mark"
    )
    selection.add_argument(
        "--keep",
        type=_share,
        metavar="SHARE",
        help="instead, mark as much as fills this share of the recording",
    )
    spikes.add_argument(
        "--montage",
        type=str.lower,
        choices=("referential", "average", "bipolar"),
        default="referential",
        help="search the channels as recorded (the default), against their average, "
        "or in longitudinal bipolar pairs",
    )
    for command in (phase, spikes):
        _add_batch_arguments(command)
    for command in (demo, phase, spikes):
        command.add_argument(
            "--out",
            type=Path,
            default=Path("robustphase-output"),
            metavar="DIR",
            help="the folder for the results (default: robustphase-output)",
        )
    return parser


def _add_batch_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="a recording, a pattern such as *.edf, or a folder to search",
    )
    command.add_argument(
        "--picks",
        type=_names,
        action="extend",
        metavar="A,B",
        help="channel names or types, with commas (default: the good brain channels)",
    )
    command.add_argument(
        "--exclude",
        type=_names,
        action="extend",
        metavar="A,B",
        help="channel names or types to leave out",
    )
    command.add_argument(
        "--n-jobs",
        type=_job_count,
        default=1,
        metavar="N",
        help="recordings to work on at once; -1 is one for each core (default: 1)",
    )
    command.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="a Dask scheduler whose workers can reach the files and the folder",
    )
