"""The summary table of a batch."""

import csv
import hashlib
import io
from collections.abc import Iterator
from pathlib import Path

from ..io import text_cell, writing
from ._folder import RECORDS, REPORT, Row, numbered, read_records, why_outdated

_FIRST_COLUMNS = ("file", "status", "report")


def write_summary(folder: Path, command: str, rows: list[Row]) -> Path:
    """Write these rows, then those of the folder's results from other runs.

    An earlier summary is replaced only if nobody has changed it or holds it open.
    """
    content = _as_csv([*rows, *_other_rows(folder, command, rows)])
    names = numbered(f"{command}_summary")
    while True:
        path = folder / f"{next(names)}.csv"
        receipt = folder / RECORDS / f"{path.name}.sha256"
        try:
            if not path.exists() or _is_unchanged(path, receipt):
                _write(path, content)
                break
        except PermissionError:  # on Windows, while Excel shows the file
            if not path.exists():
                raise
    _write(receipt, _digest(content))
    return path


def _other_rows(folder: Path, command: str, rows: list[Row]) -> Iterator[Row]:
    listed = {row.get("report") for row in rows}
    for name, record in read_records(folder, command):
        row, report = record.get("row"), folder / f"{name}{REPORT}"
        if row and report.name not in listed and report.exists():
            message = f"{why_outdated(record)} {row.get('message', '')}"
            yield row | {"message": message.strip()}


def _is_unchanged(path: Path, receipt: Path) -> bool:
    return receipt.exists() and receipt.read_bytes() == _digest(path.read_bytes())


def _write(path: Path, content: bytes) -> None:
    with writing(path, overwrite=True) as partial:
        partial.write_bytes(content)


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


def _as_csv(rows: list[Row]) -> bytes:
    columns = dict.fromkeys([*_FIRST_COLUMNS, *(key for row in rows for key in row)])
    columns.pop("message", None)
    writer = csv.DictWriter(text := io.StringIO(), [*columns, "message"])
    writer.writeheader()
    for row in rows:
        writer.writerow(
            {k: text_cell(v) if isinstance(v, str) and v else v for k, v in row.items()}
        )
    return for_spreadsheets(text.getvalue())


def for_spreadsheets(text: str) -> bytes:
    """Encode a table, with the byte-order mark without which Excel garbles accents."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")
