"""The summary table of a batch."""

import csv
import hashlib
import io
from itertools import count
from pathlib import Path
from typing import Any

from ..io import text_cell, writing
from ._folder import RECORDS, read_records

_FIRST_COLUMNS = ("file", "status", "report")


def write_summary(folder: Path, command: str, rows: list[dict[str, Any]]) -> Path:
    """Write these rows, then those of the folder's results from other runs.

    An earlier summary is replaced only if nobody has changed it since.
    """
    listed = {row.get("report") for row in rows}
    rows = rows + [
        record["row"]
        for name, record in read_records(folder, command)
        if f"{name}.html" not in listed and (folder / f"{name}.html").exists()
    ]
    content = _as_csv(rows)
    for number in count(1):
        path = folder / f"{command}_summary{f'-{number}' * (number > 1)}.csv"
        receipt = folder / RECORDS / f"{path.name}.sha256"
        if not path.exists() or (
            receipt.exists() and receipt.read_bytes() == _digest(path.read_bytes())
        ):
            break
    for target, data in ((path, content), (receipt, _digest(content))):
        with writing(target, overwrite=True) as partial:
            partial.write_bytes(data)
    return path


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


def _as_csv(rows: list[dict[str, Any]]) -> bytes:
    columns = dict.fromkeys([*_FIRST_COLUMNS, *(key for row in rows for key in row)])
    columns.pop("message", None)
    writer = csv.DictWriter(text := io.StringIO(), [*columns, "message"])
    writer.writeheader()
    for row in rows:
        writer.writerow(
            {k: text_cell(v) if isinstance(v, str) and v else v for k, v in row.items()}
        )
    return text.getvalue().encode(errors="backslashreplace")
