"""The simulated signal that the page "How it works" follows."""

import mne
import numpy as np

import mne_robustphase as rp

WINDOW = (10.0, 20.0)
BURST, ARTEFACT = (11.5, 14.5), 17.5


def simulate() -> mne.io.RawArray:
    """Return bursts at 10 Hz in 1/f noise, with one sharp artefact."""
    bursts = [(0, 8), BURST, (22, 120)]
    raw, _ = rp.simulation.simulate_rhythm(
        n_channels=1, duration=120.0, snr_db=16.0, bursts=bursts, random_state=3
    )
    data = raw.get_data()
    data += 9 * data.std() * np.exp(-abs(raw.times - ARTEFACT) / 0.03)
    return mne.io.RawArray(data, raw.info, verbose="error")
