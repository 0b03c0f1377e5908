"""Marks from a table: an export, a reviewed table, or one that a person made."""

import re
from collections import Counter
from functools import cache
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._inputs import Marks
from .annotation_formats import TABLE_COLUMNS, cell_text
from .clock import to_file_time
from .file_marks import check_version, find_channels, marks_at
from .mark_columns import Column, find_columns, rate_header, with_units
from .text_table import TextTable, split_table
from .typed_numbers import NumberReader
from .typed_times import SAMPLES, Cell, TimeReader, without_unit

_TABLE_VERSION = 1  # of the reviewed table, as decisions.js writes it
_DEFAULT_LABEL = "spike"
_EMPTY = {"", "n/a", "#n/a", "na", "nan", "none", "null", "-", "–", "—"}
_YES = {"yes", "y", "true", "1"}
_NO = {"no", "n", "false", "0"}
_DECISIONS = {
    **dict.fromkeys(("accepted", "accept", "keep", "confirmed"), "accepted"),
    **dict.fromkeys(("rejected", "reject"), "rejected"),
    **dict.fromkeys((*_EMPTY, "undecided", "unreviewed", "pending", "?"), "undecided"),
}
_CHANNEL_SEPARATORS = re.compile(r"\s*(?:[,;|/+&\n]|\band\b)\s*")


def read_mark_table(text: str, raw: mne.io.BaseRaw) -> Marks:
    """Return the rows that are not rejected."""
    if text.startswith("# MNE-Annotations"):  # whose onsets count from another start
        raise ValueError("It is MNE's own format. Use mne.read_annotations.")
    table = split_table(text, rate_header)
    if table is None:
        first = text.strip().partition("\n")[0]
        raise ValueError(
            "No row names a column of times"
            + (f" (the first is {first[:60]!r})" if first else " (it is empty)")
            + ". Put a header above the marks, with 'onset' for their times and, if "
            "you have them, 'duration', 'label' and 'channel'."
        )
    return _MarkTable(table, raw).marks()


class _MarkTable:
    """Reads each column once. What no role takes is left for the extras."""

    def __init__(self, table: TextTable, raw: mne.io.BaseRaw) -> None:
        self._raw, self._header, self._rows = raw, table.header, table.rows
        if self._rows and (titles := with_units(self._header, self._rows[0][1])):
            self._header, self._rows = titles, self._rows[1:]
        self._columns = find_columns(self._header)
        self._taken: set[int] = set()
        numeric = (
            without_unit(cells[column.index])
            for role, column in self._columns.items()
            if role in ("onset", "duration", "end", "score")
            for _, cells in self._rows
        )
        self._numbers = NumberReader(numeric, table.separator)
        self._times = TimeReader(raw, self._numbers)

    def marks(self) -> Marks:
        for _, version in set(self._take("version")):
            check_version(self._numbers.read(version) or 1, _TABLE_VERSION)
        decisions = self._drop_rejected()
        onsets, on_viewer_clock = self._onsets()
        durations = self._durations(onsets)
        labels = [cell_text(text) for _, text in self._take("label", verbatim=True)]
        ch_names = self._channels()
        known: dict[str, list[Any]] = {"score": self._scores(), "decision": decisions}
        columns = self._other_columns() | {k: v for k, v in known.items() if v}
        return marks_at(
            onsets,
            durations,
            [label or _DEFAULT_LABEL for label in labels or [""] * len(onsets)],
            ch_names or [()] * len(onsets),
            [
                {key: cells[row] for key, cells in columns.items() if cells[row] != ""}
                for row in range(len(onsets))
            ],
            self._raw,
            on_viewer_clock=on_viewer_clock,
            lines=[line for line, _ in self._rows],
        )

    def _take(self, role: str, *, verbatim: bool = False) -> list[Cell]:
        """Return a role's cells, or none. Words for a missing value become empty."""
        if role not in self._columns:
            return []
        index = self._columns[role].index
        self._taken.add(index)
        return [
            (line, "" if not verbatim and text.casefold() in _EMPTY else text)
            for line, text in ((line, cells[index]) for line, cells in self._rows)
        ]

    def _drop_rejected(self) -> list[str]:
        """Return the decision of each row that stays, if the table has decisions."""
        column = self._columns.get("decision") or self._column_of_rejections()
        if column is None:
            return []
        self._columns["decision"] = column
        yes, no = (_NO, _YES) if column.name.startswith("reject") else (_YES, _NO)
        words = _DECISIONS | dict.fromkeys(yes, "accepted")
        words |= dict.fromkeys(no, "rejected")
        decisions = []
        for line, text in self._take("decision"):
            if text.casefold() not in words:
                raise ValueError(
                    f"Line {line}: {text!r} in the column {column.title!r} is no "
                    "decision. Write accepted, rejected or undecided."
                )
            decisions.append(words[text.casefold()])
        rows = zip(self._rows, decisions, strict=True)
        self._rows = [row for row, decision in rows if decision != "rejected"]
        counts = Counter(decisions)
        mne.utils.logger.info(
            f"Left out {counts['rejected']} rejected marks. Kept {counts['accepted']} "
            f"accepted and {counts['undecided']} undecided."
        )
        return [decision for decision in decisions if decision != "rejected"]

    def _column_of_rejections(self) -> Column | None:
        """Find the decisions by their words, under a title such as "status"."""
        named = {column.index for column in self._columns.values()}
        for index, title in enumerate(self._header):
            said = {cells[index].casefold() for _, cells in self._rows}
            if index not in named and "rejected" in map(_DECISIONS.get, said):
                return Column(index, title, "decision", "")
        return None

    def _onsets(self) -> tuple[NDArray[np.float64], bool]:
        """Return the onsets, and whether they count the pauses as a viewer does."""
        samples = self._take("sample")
        if "onset" not in self._columns:
            return self._times.moments(samples, SAMPLES), False
        onsets = self._moments("onset")
        if self._columns["onset"].unit == SAMPLES:
            return onsets, False
        # Release 0.1.0 ignored pauses, which shows in onsets that equal their samples.
        slack = 1 / self._raw.info["sfreq"]
        moved = np.flatnonzero(to_file_time(self._raw, onsets) > onsets + 2 * slack)
        return onsets, not any(
            text.isdecimal() and abs(int(text) * slack - onsets[row]) < slack
            for row, (_, text) in ((row, samples[row]) for row in moved if samples)
        )

    def _moments(self, role: str, rows: list[int] | None = None) -> NDArray[np.float64]:
        cells = self._take(role)
        if "date" in self._columns and all(":" in text for _, text in cells if text):
            dates = (cells[self._columns["date"].index] for _, cells in self._rows)
            cells = [
                (line, f"{date} {text}".strip())
                for date, (line, text) in zip(dates, cells, strict=True)
            ]
        chosen = cells if rows is None else [cells[row] for row in rows]
        return self._times.moments(chosen, self._columns[role].unit)

    def _durations(self, onsets: NDArray) -> NDArray[np.float64]:
        if "duration" in self._columns:
            unit = self._columns["duration"].unit
            return self._times.lengths(self._take("duration"), unit)
        durations = np.zeros(len(onsets))
        if ended := [row for row, (_, text) in enumerate(self._take("end")) if text]:
            durations[ended] = self._moments("end", ended) - onsets[ended]
        return durations

    def _channels(self) -> list[tuple[str, ...]]:
        split = cache(lambda text: _split_channels(text, self._raw.ch_names))
        ch_names = []
        for line, text in self._take("channel", verbatim=True):
            try:
                ch_names.append(split(cell_text(text)))
            except ValueError as error:
                raise ValueError(
                    f"Line {line}: {error} Correct the name, or give the column "
                    "another title to keep it as a note."
                ) from None
        return ch_names

    def _scores(self) -> list[float | str]:
        if tuple(self._header[: len(TABLE_COLUMNS)]) == TABLE_COLUMNS:
            # An export holds whatever the annotations did.
            return self._values([text for _, text in self._take("score")])
        scores: list[float | str] = []
        for line, text in self._take("score"):
            score = self._numbers.read(text) if text else ""
            if score is None:
                raise ValueError(
                    f"Line {line}: the score {text!r} is not a number. Correct it, or "
                    "give the column another title to keep it as a note."
                )
            scores.append(score)
        return scores

    def _other_columns(self) -> dict[str, list[Any]]:
        columns = {}
        for index, title in enumerate(map(cell_text, self._header)):
            if index in self._taken or not title:
                continue
            if title.removeprefix("extra_") in TABLE_COLUMNS:
                title = title.removeprefix("extra_")
            if title in ("onset", "duration", "description", "ch_names"):
                title = f"extra_{title}"  # MNE keeps these keys for itself
            columns[title] = self._values([cells[index] for _, cells in self._rows])
        return columns

    def _values(self, cells: list[str]) -> list[Any]:
        """Return numbers if a column has nothing else. A code such as 007 is text."""
        filled = {cell for cell in cells if cell_text(cell)}
        numbers = {cell: self._numbers.read(cell) for cell in filled}
        if None in numbers.values() or any(re.match(r"0\d", cell) for cell in filled):
            return [cell_text(cell) for cell in cells]
        whole = {cell: int(cell) for cell in filled if re.fullmatch(r"-?\d+", cell)}
        values = numbers | whole
        return [values.get(cell, "") for cell in cells]


def _split_channels(text: str, ch_names: list[str]) -> tuple[str, ...]:
    """Find the channels of a cell. A name may itself hold commas or spaces."""
    if text in ch_names:
        return (text,)
    if text.casefold() in (*_EMPTY, "all"):
        return ()
    parts = text.split(",")
    most_parts = 1 + max(name.count(",") for name in ch_names)
    names: list[str] = []
    while parts:
        joined = (",".join(parts[:count]) for count in range(most_parts, 0, -1))
        exact = next((name for name in joined if name in ch_names), None)
        names += [exact] if exact else _CHANNEL_SEPARATORS.split(parts[0].strip())
        del parts[: (exact or "").count(",") + 1]
    found: list[str] = []
    for name in filter(None, names):
        try:
            found += find_channels(name, ch_names)
        except ValueError as error:
            try:
                found += [
                    c for word in name.split() for c in find_channels(word, ch_names)
                ]
            except ValueError:
                raise error from None
    return tuple(dict.fromkeys(found))
