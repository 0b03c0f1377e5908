"""Where datasets are kept, and how a file gets there."""

import os
from pathlib import Path

import mne
import pooch

_TIMEOUT_SECONDS = 60


def data_root(path: str | os.PathLike[str] | None, key: str = "MNE_DATA") -> Path:
    """Return ``path``, else the folder in MNE's configuration, else ``~/mne_data``."""
    configured = path or mne.get_config(key) or mne.get_config("MNE_DATA")
    return Path(configured or "~/mne_data").expanduser()


def fetch(url: str, target: Path, sha256: str | None) -> Path:
    """Return ``target``, downloading it first if it is missing.

    A file that is there but wrong is reported and never replaced.
    """
    if target.exists():
        if sha256 is not None and pooch.file_hash(str(target)) != sha256:
            raise ValueError(
                f"{target} is damaged or not the published file: its SHA256 hash "
                "differs. Delete it to download it again."
            )
        return target
    try:
        pooch.retrieve(
            url,
            known_hash=None if sha256 is None else f"sha256:{sha256}",
            fname=target.name,
            path=target.parent,
            downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS),
        )
    except OSError as error:
        raise OSError(
            f"Could not download {url} ({error}). Try again, or put the file at "
            f"{target} yourself."
        ) from error
    return target
