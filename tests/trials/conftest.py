import mne
import numpy as np
import pandas as pd
import pytest

import mne_robustphase as rp

NAMES = ["O1", "O2", "C3", "C4"]


@pytest.fixture(scope="package")
def recording():
    """Give a Raw with a rhythm at O1 and O2, and its phase."""
    options = {"n_channels": 4, "duration": 130.0, "sfreq": 100.0}
    raw, truth = rp.simulation.simulate_rhythm(snr_db=15.0, **options)
    data = raw.get_data()
    data[2:] -= (truth.envelope * np.cos(truth.phase))[2:]
    info = mne.create_info(NAMES, 100.0, "eeg")
    return mne.io.RawArray(data, info, first_samp=700, verbose="error"), truth.phase


@pytest.fixture(scope="package")
def epochs(recording):
    """Give Epochs of which some were dropped; rt is longest at 1 rad of O1."""
    raw, phase = recording
    rng = np.random.default_rng(0)
    samples = np.arange(600, 12600, 120) + rng.integers(0, 20, 100)
    events = np.column_stack([samples + 700, 0 * samples, np.tile([1, 2], 50)])
    rt = 0.5 + 0.1 * np.cos(phase[0, samples] - 1.0) + rng.normal(0, 0.03, 100)
    metadata = pd.DataFrame(
        {"rt": rt, "speed": np.where(rt > 0.5, "slow", "fast"), "sample": samples}
    )
    with mne.use_log_level("error"):
        return (
            mne.Epochs(
                raw, events, {"left": 1, "right": 2}, -1.5, 0.2, None, metadata=metadata
            )
            .load_data()
            .drop([3, 4, 50])
        )


@pytest.fixture(scope="package")
def est(recording, epochs):
    """Give an offline estimate at two frequencies, from the event on."""
    return rp.compute_phase(recording[0], [10.0, 20.0]).epoch(epochs, 0.0, 0.2)
