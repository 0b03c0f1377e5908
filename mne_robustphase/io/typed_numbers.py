"""Numbers in a table, whichever of the point and the comma marks their decimals."""

import math
import re
from collections.abc import Iterable

# As in "1,234": a decimal, or a whole number with its thousands marked.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?(?:\d+|(?=[.,]\d))(?:([.,])\d*)?(?:[eE][+-]?\d+)?", re.A)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


class NumberReader:
    """Reads the numbers of one table by the habits that its clear cells show."""

    def __init__(self, cells: Iterable[str], separator: str) -> None:
        self._decimal_marks: set[str] = set()
        self._group_marks: set[str] = set()
        for cell in set(cells):
            if _EITHER.fullmatch(cell):
                continue
            if (plain := _DECIMAL.fullmatch(cell)) and plain[1]:
                self._decimal_marks.add(plain[1])
            elif grouped := _GROUPED.fullmatch(cell):
                self._group_marks.add(grouped[1])
        if not self._decimal_marks and not self._group_marks:
            # Spreadsheets turn to semicolons where the comma marks decimals.
            self._decimal_marks.add("," if separator == ";" else ".")

    def read(self, cell: str, largest: float = 0.0) -> float | None:
        """Return a cell's value, or None if it is no number.

        "1,234" can be 1234 only if that is no more than ``largest``.
        """
        cell = cell.replace("\N{MINUS SIGN}", "-")
        if either := _EITHER.fullmatch(cell):
            mark = either[1]
            whole, decimal = (float(cell.replace(mark, new)) for new in ("", "."))
            if mark in self._group_marks - self._decimal_marks:
                return whole
            if mark in self._decimal_marks - self._group_marks or whole > largest:
                return decimal
            raise ValueError(
                f"{cell!r} may be {decimal:g} or {whole:g}. Write it as {whole:g}, or "
                f"as {cell}0 if it is the decimal."
            )
        if not _DECIMAL.fullmatch(cell):
            if not (grouped := _GROUPED.fullmatch(cell)):
                return None
            cell = cell.replace(grouped[1], "")
        value = float(cell.replace(",", "."))
        return value if math.isfinite(value) else None
