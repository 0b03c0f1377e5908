"""Parts of an array that are small enough for the processor's cache."""

from collections.abc import Iterator

# Smaller tiles are no faster, and leave threads waiting for the interpreter.
_TILE_VALUES = 270_000


def tiles(n_rows: int, n_columns: int) -> Iterator[tuple[slice, int, int]]:
    """Yield the rows, first column and column stop of each tile."""
    height = max(_TILE_VALUES // n_columns, 1)
    width = -(-n_columns // -(-n_columns // _TILE_VALUES))
    for row in range(0, n_rows, height):
        for start in range(0, n_columns, width):
            yield slice(row, row + height), start, min(start + width, n_columns)
