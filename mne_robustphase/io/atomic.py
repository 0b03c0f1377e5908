"""Writing files so that they appear whole or not at all."""

import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def writing(fname: str | os.PathLike[str], *, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path that takes the name ``fname`` once the block succeeds."""
    path = Path(fname).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    _check_free(path, overwrite)
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist.")
    # The suffix stays, since writers choose the format by it.
    partial = path.with_name(f".partial-{uuid.uuid4().hex}{path.suffix}")
    try:
        yield partial
        _check_free(path, overwrite)  # the writing may have taken minutes
        with suppress(OSError):  # a private file stays private
            partial.chmod(path.stat().st_mode | stat.S_IWUSR)
        partial.replace(path)
    except PermissionError as error:
        raise PermissionError(
            f"{path} cannot be written ({error.strerror or error}). If Excel or a "
            "viewer has it open, close it there, or else choose another place."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _check_free(path: Path, overwrite: bool) -> None:
    # A link whose target is absent, as in a DataLad data set, holds its name too.
    if not overwrite and os.path.lexists(path):
        raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
