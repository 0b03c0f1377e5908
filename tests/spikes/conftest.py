from datetime import UTC, datetime

import mne
import pytest

import mne_robustphase as rp


@pytest.fixture
def as_raw():
    def wrap(data, sfreq=256.0, names=None):
        return mne.io.RawArray(data, mne.create_info(names or len(data), sfreq, "eeg"))

    return wrap


@pytest.fixture
def background():
    """Give a minute of simulated EEG with nothing in it."""
    return rp.simulation.simulate_spikes(n_spikes=0, n_muscle=0)[0]


@pytest.fixture(
    params=[None, datetime(2020, 1, 2, tzinfo=UTC)], ids=["undated", "dated"]
)
def cropped(request, background):
    """Give a cropped recording with five spikes, and their truth."""
    background.set_meas_date(request.param).crop(7.3)
    return rp.simulation.simulate_spikes(
        background, n_spikes=5, n_muscle=0, amplitude=9.0
    )
