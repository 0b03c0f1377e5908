"""A place for a tidied header, where MNE's reader stumbles over the real one."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def stand_in_for(data: Path, suffix: str) -> Iterator[Path]:
    """Yield an empty file of the data file's size, alone in a temporary folder.

    A reader looks at no more than that size until samples are asked for, and by then
    the Raw's ``filenames`` can point to the real file.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"a{suffix}")
        with path.open("wb") as file:
            file.truncate(data.stat().st_size)
        yield path
