"""A table in a text file, as people type it or a spreadsheet saves it."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .._inputs import check_memory

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Text in any other code page, read as Windows-1252, shows signs that Western European
# languages don't use, or accented letters in a row.
_NOT_WESTERN = re.compile(
    "[^\0-\x7fÀÁÂÄ-ÏÑ-ÖØ-Üßà-ëí-ïñó-öø-üœ\xa0µ°±×²§«»–—‘’“”…€]|[À-ÿ]{3}|[a-z][À-Ü]"
)
_CONTROLS = re.compile("[\0-\x08\x0e-\x19]")
_REMARK = re.compile(r"#+\s")  # but not a spreadsheet's #N/A
_SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", _SPACES)
_LINES_BEFORE_HEADER = 100
_BYTES_FOR_EACH_BYTE = 40  # of the file, once its cells are Python's objects

Row = tuple[int, list[str]]  # the line's number, and its cells


@dataclass(frozen=True)
class TextTable:
    """Cells without their padding. Each row is as long as the header."""

    header: list[str]
    rows: list[Row]
    separator: str


def read_text(path: Path, encoding: str | None) -> str:
    """Decode a file by its byte-order mark, as UTF-8, or as Western European text."""
    with path.open("rb") as file:
        head = file.read(1024)
    if head.startswith(_WORKBOOKS):
        raise ValueError("It is a workbook. Save its sheet as CSV, and read that.")
    marked = (name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark))
    encoding = encoding or next(marked, None) or _unmarked_utf16(head)
    if _CONTROLS.search(head.decode(encoding or "latin-1", "ignore")):
        raise ValueError("It is not text. Give a table, or an .edf or .vmrk file.")
    size = path.stat().st_size
    check_memory(_BYTES_FOR_EACH_BYTE * size, path.name, "Split the file.")
    content = path.read_bytes()
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise ValueError(
                f"It is not valid {encoding} ({error}). Pass its encoding, or save it "
                "again as UTF-8."
            ) from None
        text = _as_western(content)
    return re.sub("\r+\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a"))


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _as_western(content: bytes) -> str:
    text = content.decode("cp1252", "replace")
    if odd := _NOT_WESTERN.search(text):
        line = len(text[: odd.end()].splitlines())
        raise ValueError(
            f"Line {line} is not UTF-8, and as Western European text it has "
            f"{odd[0]!r}. Pass its encoding, such as encoding='cp1250', 'cp1251' or "
            "'mac_roman', or save it again as UTF-8."
        )
    return text


def split_table(text: str, rate_header: Callable[[list[str]], int]) -> TextTable | None:
    """Find the separator and the header, and return the rows below it.

    ``rate_header`` says how many of a line's cells are known names of columns. The line
    with the most is the header, so titles are passed over. None is for no header.
    """
    lines = text.split("\n", _LINES_BEFORE_HEADER)[:_LINES_BEFORE_HEADER]
    ratings = {
        (number, separator): _rate_line(line, separator, rate_header)
        for number, line in enumerate(lines)
        for separator in _SEPARATORS
    }
    number, separator = max(ratings, key=ratings.__getitem__)
    if not ratings[number, separator][0]:
        return None
    (_, header), *rows = _rows(text, separator, number)
    filled = [
        (line, _fitted(cells, header, line, separator))
        for line, cells in rows
        if "".join(cells).strip("-–")
        and cells != header
        and not _REMARK.match(cells[0])
    ]
    return TextTable(header, filled, separator)


def _rate_line(
    line: str, separator: str, rate_header: Callable[[list[str]], int]
) -> tuple[int, ...]:
    """Rank a line as the header: by its known names, its lack of values, its length."""
    try:
        cells = next(_rows(line, separator, 0), (0, []))[1]
    except ValueError:
        return (0,)
    known = rate_header(cells)
    # Words are no columns in "Time of the spikes", nor where there is a true separator.
    if separator == _SPACES and (2 * known <= len(cells) or re.search("[\t;,|]", line)):
        return (0,)
    has_values = any(re.fullmatch(r"[\d\W]+", cell) for cell in cells if cell != "#")
    return known, not has_values, len(cells)


def _rows(text: str, separator: str, skipped: int) -> Iterator[Row]:
    lines = text.split("\n")[skipped:]
    lines = [f"{line.strip() if separator == _SPACES else line}\n" for line in lines]
    parse = partial(csv.reader, delimiter=separator, skipinitialspace=True)
    reader, done = parse(lines), 0
    try:
        for cells in reader:
            # An open quotation mark swallows the rows below it, so check such rows.
            if reader.line_num > done + 1:
                next(parse(lines[done : reader.line_num], strict=True))
            yield skipped + done + 1, [cell.strip() for cell in cells]
            done = reader.line_num
    except csv.Error:
        raise ValueError(
            f"Line {skipped + done + 1} has a quotation mark that is not closed. Close "
            "or remove it."
        ) from None


def _fitted(
    cells: list[str], header: list[str], line: int, separator: str
) -> list[str]:
    """Give a row the header's length, unless a cell may be in the wrong column."""
    named = len(header)
    if any(cells[named:]) or (separator == _SPACES and len(cells) != named):
        remedy = (
            "Separate the columns with tabs."
            if separator == _SPACES
            else f"Put quotation marks round any value that contains {separator!r}, "
            "such as a decimal or a list of channels."
        )
        raise ValueError(
            f"Line {line} has {len(cells)} cells, and the header {named}. {remedy}"
        )
    return cells[:named] + [""] * (named - len(cells))
