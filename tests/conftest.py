from pathlib import Path

import mne
import pytest

import mne_robustphase as rp
from mne_robustphase._inputs import recording


@pytest.fixture(scope="session")
def real_data():
    """Give the path of a file under MNE_DATA, or skip: tests never download."""

    def find(relative):
        path = Path(mne.get_config("MNE_DATA", "~/mne_data")).expanduser() / relative
        if not path.exists():
            pytest.skip(f"needs {relative} under MNE_DATA")
        return path

    return find


@pytest.fixture(scope="session")
def eegbci(real_data):
    """Give a loader of PhysioNet runs that skips where they are absent."""

    def load(subject, runs):
        folder = f"MNE-eegbci-data/files/eegmmidb/1.0.0/S{subject:03}"
        paths = [real_data(f"{folder}/S{subject:03}R{run:02}.edf") for run in runs]
        return rp.datasets.load_eegbci(
            subject, runs, path=paths[0].parents[5], verbose="error"
        )

    return load


@pytest.fixture
def set_chunk_size(monkeypatch):
    """Give a function that sets how many values are read at a time."""
    return lambda n_values: monkeypatch.setattr(recording, "CHUNK_VALUES", n_values)
