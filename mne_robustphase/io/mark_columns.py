"""What the columns of a table of marks mean, by their names."""

import re
from dataclasses import dataclass

from .typed_times import ELAPSED, SAMPLES, TIME_OF_DAY, UNITS

# The names of each role. Where a table has several, the first in this order counts.
_NAMES = {
    "onset": (
        *("onset", "onset time", "start", "start time", "begin", "time", "peak time"),
        *("spike time", "timestamp", "clock time", "clock", "elapsed", "elapsed time"),
        *("time of day", "datetime", "date time", "seconds", "sec", "t"),
    ),
    "sample": ("sample",),
    "date": ("date",),
    "duration": ("duration", "dur", "length"),
    "end": ("end", "end time", "stop", "stop time"),
    "label": (
        *("trial type", "description", "label", "annotation", "event", "event type"),
        *("type", "marker", "mark"),
    ),
    "channel": (
        *("channel", "channels", "ch names", "ch name", "channel name", "chan", "ch"),
        *("electrode", "electrodes", "lead", "leads", "leading channel"),
    ),
    "score": ("score",),
    "decision": (
        *("decision", "verdict", "accepted", "accept", "keep", "rejected", "reject"),
    ),
    "version": ("format version",),
}
_ROLE_OF = {name: role for role, names in _NAMES.items() for name in names}
_TIMED_ROLES = ("onset", "duration", "end")
_IMPLIED_UNITS = {
    "elapsed": ELAPSED,
    "elapsed time": ELAPSED,
    "time of day": TIME_OF_DAY,
    "sample": SAMPLES,
}
_LONGEST_TITLE = 80
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(?:in )?(.*?)\s*[)\]]")
_SUFFIXED = re.compile(rf"(.*?)[ /]+(?:in )?({'|'.join(UNITS)}|sample)")
_CLOCK_FORMAT = re.compile(r"(h+:)?m+(:s+)?([.,]\w+)?")


@dataclass(frozen=True)
class Column:
    """A column's place and title, and the name and unit that the title gives."""

    index: int
    title: str
    name: str
    unit: str


def _parse(index: int, title: str) -> Column:
    words = re.sub(r"[_\-]", " ", title[:_LONGEST_TITLE].casefold()).strip("#:*? ")
    name = " ".join(words.split())
    unit = ""
    if name not in _ROLE_OF and (
        match := _BRACKETED.fullmatch(name) or _SUFFIXED.fullmatch(name)
    ):
        name, unit = match.groups()
    unit = SAMPLES if unit == "sample" else unit
    if clock := _CLOCK_FORMAT.fullmatch(unit) if ":" in unit else None:
        unit = {(True, False): "hh:mm", (False, True): "mm:ss"}.get(
            (bool(clock[1]), bool(clock[2])), "hh:mm:ss"
        )
    if unit in ("", "hh:mm:ss"):
        unit = _IMPLIED_UNITS.get(name, unit)
    return Column(index, title, name, unit)


def rate_header(titles: list[str]) -> int:
    """Count the roles that a row names, or give 0 if none tells when a mark is."""
    roles = {_ROLE_OF.get(_parse(0, title).name) for title in titles} - {None}
    return len(roles) if roles & {"onset", "sample"} else 0


def with_units(titles: list[str], cells: list[str]) -> list[str] | None:
    """Join a header and the row below it, if that row holds units and nothing else."""
    units = [cell.strip("()[] ") for cell in cells]
    is_unit = [unit.casefold() in (*UNITS, "hh:mm:ss", "mm:ss") for unit in units]
    if not any(is_unit) or any(re.search(r"\d", cell) for cell in cells):
        return None
    return [
        f"{title} ({unit})" if known else title
        for title, unit, known in zip(titles, units, is_unit, strict=True)
    ]


def find_columns(titles: list[str]) -> dict[str, Column]:
    """Return the column of each role that a header names."""
    columns = [_parse(index, title) for index, title in enumerate(titles)]
    found = {}
    for role, names in _NAMES.items():
        rivals = [column for column in columns if column.name in names]
        if not rivals:
            continue
        first, *others = sorted(rivals, key=lambda column: names.index(column.name))
        # "onset" is the documented name, but "start" has no better claim than "time".
        is_open = role == "decision" or (role == "onset" and first.name != "onset")
        if others and (is_open or others[0].name == first.name):
            raise ValueError(
                f"The columns {first.title!r} and {others[0].title!r} may both be the "
                f"{role}. Name one of them {names[0].replace(' ', '_')!r}, and the "
                "other something else."
            )
        if role in _TIMED_ROLES and first.unit not in (
            *("", "hh:mm", "mm:ss", "hh:mm:ss"),
            *UNITS,
        ):
            raise ValueError(
                f"The unit of the column {first.title!r} is not known. Use s, ms, min, "
                "h or samples."
            )
        found[role] = first
    return found
