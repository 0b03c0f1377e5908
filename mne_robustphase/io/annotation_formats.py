"""Writers of BIDS-style tables, EDF+ annotation files and BrainVision markers."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

from .._inputs import Marks

_FORMAT = "mne-robustphase_annotations_v1"
_MISSING = "n/a"
_EDF_YEARS = range(1985, 2085)
_EDF_RECORD_BYTES = 61440
# strftime would follow the locale.
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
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
def text_cell(text: str) -> str:
    """Return a table's cell that a spreadsheet shows as text."""
    text = _one_line(text)
    # A spreadsheet would run these as formulas, or read on to a closing quote.
    if text.lstrip().startswith(("=", "+", "-", "@", '"')):
        return f"'{text}"
    return text or _MISSING


def _cell(value: Any) -> str:
    if isinstance(value, int | float):
        return str(value) if value == value else _MISSING
    return _MISSING if value is None else text_cell(str(value))


def write_tsv(path: Path, marks: Marks) -> None:
    """Write a row for each mark, with a further column for each of the extras."""
    keys = sorted({key for extra in marks.extras for key in extra})
    header = [*_TSV_COLUMNS]
    header += [text_cell(f"extra_{k}" if k in _TSV_COLUMNS else k) for k in keys]
    # Columns are made row by row: a day's marks can number millions.
    columns = [
        (f"{onset:.6f}" for onset in marks.onsets),
        (f"{duration:.6f}" for duration in marks.durations),
        map(text_cell, marks.labels),
        (text_cell(",".join(names)) for names in marks.ch_names),
        map(str, marks.spans[:, 0]),
        *([_cell(extra.get(key)) for extra in marks.extras] for key in keys),
    ]
    _write_lines(
        path, map("\t".join, chain([header], zip(*columns, strict=True))), "\n"
    )


def write_edf(path: Path, marks: Marks, meas_date: datetime | None) -> None:
    """Write an EDF+ file without signals, with an entry for each mark and channel.

    edfio would put them all in one data record, which viewers refuse past 10 MB.
    """
    # Viewers shift the marks by the difference of the two files' start times. This
    # is the start that raw.export writes, which takes no account of cropping.
    start = meas_date if meas_date and meas_date.year in _EDF_YEARS else None
    lead = start.microsecond / 1e6 if start else 0.0
    records = [bytearray(f"+{lead:.6f}\x14\x14\0".encode())]
    times = zip(marks.onsets + lead, marks.durations, strict=True)
    for (onset, duration), label, names in zip(
        times, marks.labels, marks.ch_names, strict=True
    ):
        for link in [f"@@{name}" for name in names] or [""]:
            text = _one_line((label or _MISSING) + link)
            entry = f"+{onset:.6f}\x15{duration:.6f}\x14{text}\x14\0".encode()
            if len(records[-1]) + len(entry) > _EDF_RECORD_BYTES:
                stamp = f"+{lead + len(records):.6f}\x14\x14\0"
                records.append(bytearray(stamp.encode()))
            records[-1] += entry
    n_samples = -(-max(map(len, records)) // 2)
    with path.open("wb") as file:
        file.write(_edf_header(start, len(records), n_samples))
        file.writelines(record.ljust(2 * n_samples, b"\0") for record in records)


def _edf_header(start: datetime | None, n_records: int, n_samples: int) -> bytes:
    """Describe one-second records of one annotation signal, naming no patient."""
    day = (
        f"{start:%d}-{_MONTHS[3 * start.month - 3 :][:3]}-{start:%Y}" if start else "X"
    )
    fields = [
        (0, 8),
        ("X X X X", 80),
        (f"Startdate {day} X X {_FORMAT}", 80),
        (f"{start:%d.%m.%y%H.%M.%S}" if start else "01.01.8500.00.00", 16),
        (512, 8),
        ("EDF+C", 44),
        (n_records, 8),
        (1, 8),
        (1, 4),
        ("EDF Annotations", 104),
        *((limit, 8) for limit in (-1, 1, -32768, 32767)),
        ("", 80),
        (n_samples, 40),
    ]
    return "".join(f"{value:<{width}}" for value, width in fields).encode("ascii")


def write_brainvision(
    path: Path, marks: Marks, ch_names: list[str], data_file: str
) -> None:
    """Write a marker for each mark; one on several channels goes on all of them."""
    header = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        f"; {_FORMAT}",
        "",
        "[Common Infos]",
        "Codepage=UTF-8",
        f"DataFile={_one_line(data_file)}",
        "",
        "[Marker Infos]",
    ]
    _write_lines(path, chain(header, _marker_lines(marks, ch_names)), "\r\n")


def _marker_lines(marks: Marks, ch_names: list[str]) -> Iterator[str]:
    numbers: dict[tuple, int] = {
        (name,): number for number, name in enumerate(ch_names, 1)
    }
    rows = zip(marks.spans, marks.labels, marks.ch_names, strict=True)
    for count, ((start, stop), label, names) in enumerate(rows, 1):
        kind = "Bad Interval" if label.lower().startswith("bad") else "Comment"
        text = _one_line(label).replace(",", r"\1")
        size, channel = max(stop - start, 1), numbers.get(tuple(names), 0)
        yield f"Mk{count}={kind},{text},{start + 1},{size},{channel}"
