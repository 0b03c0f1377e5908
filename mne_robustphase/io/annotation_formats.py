"""Writers of BIDS-style tables, EDF+ annotation files and BrainVision markers."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._inputs import Marks
from .clock import file_channel_numbers, to_file_time

# The version follows this text. doc/review.rst says what each version holds.
FORMAT_NAME, FORMAT_VERSION = "mne-robustphase_annotations_v", 2
MISSING = "n/a"
TABLE_COLUMNS = ("onset", "duration", "trial_type", "channel", "sample")
_EDF_YEARS = range(1985, 2085)
_EDF_RECORD_BYTES = 61440
# strftime would follow the locale.
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
# These separate fields or lines in one format or another.
_CONTROLS = re.compile("[\x00-\x1f\x7f\x85\u2028\u2029]")
# A spreadsheet would run these as formulas, or read on to a closing quote. Text that
# has apostrophes before them gets one more, so that the guard can be taken off again.
_FORMULA = re.compile(r"""'*\s*[=+\-@"]""")


@lru_cache(maxsize=1024)
def _one_line(text: str) -> str:
    return _CONTROLS.sub(" ", text)


def _write_lines(
    path: Path, lines: Iterable[str], newline: str, encoding: str = "utf-8"
) -> None:
    with path.open("w", encoding=encoding, errors="replace", newline=newline) as file:
        file.writelines(f"{line}\n" for line in lines)


@lru_cache(maxsize=1024)
def text_cell(text: str) -> str:
    """Return a table's cell that a spreadsheet shows as text."""
    text = _one_line(text)
    return f"'{text}" if _FORMULA.match(text) else text or MISSING


def cell_text(cell: str) -> str:
    """Undo ``text_cell``."""
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    return "" if cell == MISSING else cell


def _cell(value: Any) -> str:
    if isinstance(value, int | float):
        return str(value) if value == value else MISSING
    return MISSING if value is None else text_cell(str(value))


def _viewer_times(marks: Marks, raw: mne.io.BaseRaw) -> tuple[NDArray, NDArray]:
    """Return onsets and durations on a clock that runs on through pauses."""
    onsets = to_file_time(raw, marks.onsets)
    ends = to_file_time(raw, marks.onsets + marks.durations, end=True)
    return onsets, np.maximum(ends - onsets, 0.0)


def table_rows(marks: Marks, raw: mne.io.BaseRaw) -> Iterator[Sequence[str]]:
    """Yield the header and a row for each mark, with a column for each extra."""
    keys = sorted({key for extra in marks.extras for key in extra})
    extra_names = (f"extra_{key}" if key in TABLE_COLUMNS else key for key in keys)
    yield [*TABLE_COLUMNS, *map(text_cell, extra_names)]
    onsets, durations = _viewer_times(marks, raw)
    # Columns are made row by row: a day's marks can number millions.
    yield from zip(
        (f"{onset:.6f}" for onset in onsets),
        (f"{duration:.6f}" for duration in durations),
        map(text_cell, marks.labels),
        (text_cell(",".join(names)) for names in marks.ch_names),
        map(str, marks.spans[:, 0]),
        *([_cell(extra.get(key)) for extra in marks.extras] for key in keys),
        strict=True,
    )


def write_tsv(path: Path, marks: Marks, raw: mne.io.BaseRaw) -> None:
    """Write the table, with a byte-order mark if it is more than ASCII.

    Without the mark Excel garbles such text, and with it some programs misread the
    first column's name.
    """
    extras = (chain(extra, extra.values()) for extra in marks.extras if extra)
    texts = chain(set(marks.labels), *set(marks.ch_names), chain.from_iterable(extras))
    encoding = "utf-8" if all(str(text).isascii() for text in texts) else "utf-8-sig"
    _write_lines(path, map("\t".join, table_rows(marks, raw)), "\n", encoding)


def write_edf(path: Path, marks: Marks, raw: mne.io.BaseRaw) -> None:
    """Write an EDF+ file without signals, with an entry for each mark and channel.

    edfio would put them all in one data record, which viewers refuse past 10 MB.
    """
    onsets, durations = _viewer_times(marks, raw)
    # Where no pause moves a mark, the file is what version 1 describes.
    moved = np.any(onsets + durations - marks.onsets - marks.durations > 1e-6)
    version = FORMAT_VERSION if moved else 1
    meas_date = raw.info["meas_date"]
    # Viewers shift the marks by the difference of the two files' start times. This
    # is the start that raw.export writes, which takes no account of cropping.
    start = meas_date if meas_date and meas_date.year in _EDF_YEARS else None
    lead = start.microsecond / 1e6 if start else 0.0
    records = [bytearray(f"+{lead:.6f}\x14\x14\0".encode())]
    times = zip(onsets + lead, durations, strict=True)
    for (onset, duration), label, names in zip(
        times, marks.labels, marks.ch_names, strict=True
    ):
        for link in [f"@@{name}" for name in names] or [""]:
            text = _one_line((label or MISSING) + link)
            entry = f"+{onset:.6f}\x15{duration:.6f}\x14{text}\x14\0".encode()
            if len(records[-1]) + len(entry) > _EDF_RECORD_BYTES:
                stamp = f"+{lead + len(records):.6f}\x14\x14\0"
                records.append(bytearray(stamp.encode()))
            records[-1] += entry
    n_samples = -(-max(map(len, records)) // 2)
    with path.open("wb") as file:
        file.write(_edf_header(start, version, len(records), n_samples))
        file.writelines(record.ljust(2 * n_samples, b"\0") for record in records)


def _edf_header(
    start: datetime | None, version: int, n_records: int, n_samples: int
) -> bytes:
    """Describe one-second records of one annotation signal, naming no patient."""
    day = (
        f"{start:%d}-{_MONTHS[3 * start.month - 3 :][:3]}-{start:%Y}" if start else "X"
    )
    fields = [
        (0, 8),
        ("X X X X", 80),
        (f"Startdate {day} X X {FORMAT_NAME}{version}", 80),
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
    path: Path, marks: Marks, raw: mne.io.BaseRaw, data_file: str
) -> None:
    """Write a marker for each mark; one on several channels goes on all of them."""
    numbers: dict[tuple, int] = {
        (name,): number for name, number in file_channel_numbers(raw).items()
    }
    header = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        f"; {FORMAT_NAME}{FORMAT_VERSION}",
        "",
        "[Common Infos]",
        "Codepage=UTF-8",
        f"DataFile={_one_line(data_file)}",
        "",
    ]
    comments, markers = _comment_lines(marks, numbers), _marker_lines(marks, numbers)
    _write_lines(path, chain(header, comments, ["[Marker Infos]"], markers), "\r\n")


def _comment_lines(marks: Marks, numbers: dict[tuple, int]) -> Iterator[str]:
    """Keep what a marker can't hold, where other programs pass over it."""
    rows = zip(marks.spans[:, 0], marks.ch_names, marks.extras, strict=True)
    for count, (start, names, extra) in enumerate(rows, 1):
        if extra or (names and tuple(names) not in numbers):
            details = json.dumps({"channels": names, "extras": dict(extra)})
            yield f"; Mk{count} at {start + 1}: {details}"


def _marker_lines(marks: Marks, numbers: dict[tuple, int]) -> Iterator[str]:
    rows = zip(marks.spans, marks.labels, marks.ch_names, strict=True)
    for count, ((start, stop), label, names) in enumerate(rows, 1):
        kind = "Bad Interval" if label.lower().startswith("bad") else "Comment"
        text = _one_line(label).replace(",", r"\1")
        size, channel = max(stop - start, 1), numbers.get(tuple(names), 0)
        yield f"Mk{count}={kind},{text},{start + 1},{size},{channel}"
