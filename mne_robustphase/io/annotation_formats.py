"""Writers of BIDS-style tables, EDF+ annotation files and BrainVision markers."""

import re
from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import edfio

from .marks import Marks

_FORMAT = "mne-robustphase_annotations_v1"
_MISSING = "n/a"
_EDF_YEARS = range(1985, 2085)
# These separate fields or lines in one format or another.
_CONTROLS = re.compile("[\x00-\x1f\x7f\x85\u2028\u2029]")
_TSV_COLUMNS = ("onset", "duration", "trial_type", "channel", "sample")


@lru_cache(maxsize=1024)
def _one_line(text: str) -> str:
    return _CONTROLS.sub(" ", text)


def _write_lines(path: Path, lines: Iterable[str], newline: str) -> None:
    with path.open("w", encoding="utf-8", newline=newline) as file:
        file.writelines(f"{line}\n" for line in lines)


@lru_cache(maxsize=1024)
def _text_cell(text: str) -> str:
    text = _one_line(text)
    # A spreadsheet would run these as formulas, or read on to a closing quote.
    if text.lstrip().startswith(("=", "+", "-", "@", '"')):
        return f"'{text}"
    return text or _MISSING


def _cell(value: Any) -> str:
    if isinstance(value, int | float):
        return str(value) if value == value else _MISSING
    return _MISSING if value is None else _text_cell(str(value))


def write_tsv(path: Path, marks: Marks) -> None:
    """Write a row for each mark, with a further column for each of the extras."""
    keys = sorted({key for extra in marks.extras for key in extra})
    header = [*_TSV_COLUMNS]
    header += [_text_cell(f"extra_{k}" if k in _TSV_COLUMNS else k) for k in keys]
    columns = [
        [f"{onset:.6f}" for onset in marks.onsets.tolist()],
        [f"{duration:.6f}" for duration in marks.durations.tolist()],
        [_text_cell(label) for label in marks.labels],
        [_text_cell(",".join(names)) for names in marks.ch_names],
        [str(start) for start in marks.runs[:, 0].tolist()],
        *([_cell(extra.get(key)) for extra in marks.extras] for key in keys),
    ]
    _write_lines(path, map("\t".join, [header, *zip(*columns, strict=True)]), "\n")


def write_edf(path: Path, marks: Marks, meas_date: datetime | None) -> None:
    """Write an EDF+ file without signals, with an entry for each mark and channel."""
    entries = []
    for onset, duration, label, names in zip(
        marks.onsets.round(6).tolist(),
        marks.durations.round(6).tolist(),
        marks.labels,
        marks.ch_names,
        strict=True,
    ):
        label = label or _MISSING
        for text in [f"{label}@@{name}" for name in names] or [label]:
            entries.append(edfio.EdfAnnotation(onset, duration, _one_line(text)))
    # Viewers shift the marks by the difference of the two files' start times. This
    # is the start that raw.export writes, which takes no account of cropping.
    start = meas_date if meas_date and meas_date.year in _EDF_YEARS else None
    edfio.Edf(
        [],
        recording=edfio.Recording(
            startdate=start.date() if start else None, equipment_code=_FORMAT
        ),
        starttime=start.time() if start else None,
        # edfio wants one entry at least; readers pass over one with no text.
        annotations=entries or [edfio.EdfAnnotation(0, None, "")],
    ).write(path)


def write_brainvision(
    path: Path, marks: Marks, ch_names: list[str], data_file: str
) -> None:
    """Write a marker for each mark; one on several channels goes on all of them."""
    lines = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        f"; {_FORMAT}",
        "",
        "[Common Infos]",
        "Codepage=UTF-8",
        f"DataFile={_one_line(data_file)}",
        "",
        "[Marker Infos]",
    ]
    numbers: dict[tuple, int] = {
        (name,): number for number, name in enumerate(ch_names, 1)
    }
    rows = zip(marks.runs.tolist(), marks.labels, marks.ch_names, strict=True)
    for count, ((start, stop), label, names) in enumerate(rows, 1):
        kind = "Bad Interval" if label.lower().startswith("bad") else "Comment"
        text = _one_line(label).replace(",", r"\1")
        size, channel = max(stop - start, 1), numbers.get(tuple(names), 0)
        lines.append(f"Mk{count}={kind},{text},{start + 1},{size},{channel}")
    _write_lines(path, lines, "\r\n")
