"""Cutting work into batches that stay in the processor's cache."""

from dataclasses import replace

from .._inputs.gaps import Span

BATCH_VALUES = 2**18


def split_rows(span: Span, values_in_row: int) -> list[Span]:
    """Split a span's rows into batches."""
    size = max(BATCH_VALUES // values_in_row, 1)
    return [
        replace(span, rows=span.rows[first : first + size])
        for first in range(0, len(span.rows), size)
    ]
