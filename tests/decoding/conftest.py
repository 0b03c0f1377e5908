import mne
import numpy as np
import pytest


@pytest.fixture(scope="session")
def simulate():
    """Give a simulator of 2 s trials at 128 Hz with an 11 Hz rhythm in white noise.

    The class sets the phase of channel 1 against channel 0, and channel 2's amplitude.
    """

    def trials(n_per_class=9, classes=("left", "right"), *, gain=0.0, seed=0):
        rng = np.random.default_rng(seed)
        codes = np.tile(np.arange(len(classes)), n_per_class)
        phases = rng.uniform(0, 2 * np.pi, (len(codes), 4, 1))
        phases[:, 1, 0] = phases[:, 0, 0] + 1 - 2 * codes
        X = np.cos(2 * np.pi * 11 * np.arange(256) / 128 + phases)
        X[:, 2] *= 1 + gain * codes[:, None]
        X += 0.7 * rng.standard_normal(X.shape)
        return 1e-5 * X, np.array(classes)[codes]

    return trials


@pytest.fixture
def info():
    return mne.create_info(["C3", "C1", "Cz", "C2"], 128.0, "eeg")
