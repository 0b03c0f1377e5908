"""Remembering what was read from a file for as long as the file stays the same."""

from collections.abc import Callable
from functools import lru_cache, wraps
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def cached_by_file(read: Callable[[Path], T]) -> Callable[[Path], T]:
    """Cache a function of a path, by the file's size and time of change."""

    @lru_cache(maxsize=32)
    def remembered(path: Path, *_stamp: int) -> T:
        return read(path)

    @wraps(read)
    def wrapper(path: Path) -> T:
        status = path.stat()
        return remembered(
            path, status.st_ino, status.st_size, status.st_ctime_ns, status.st_mtime_ns
        )

    return wrapper
