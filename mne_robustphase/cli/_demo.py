"""The demo's recording."""

import mne
import numpy as np

from ..dsp import wrap
from ..phase import compute_phase
from ..simulation import simulate_rhythm


def simulate_demo() -> tuple[mne.io.BaseRaw, str]:
    """Return simulated bursts, and a sentence on how the estimate meets their truth."""
    bursts = [(2, 8), (12, 15), (19, 27), (33, 45), (50, 57)]
    raw, truth = simulate_rhythm(freq=10.0, snr_db=13.0, bursts=bursts)
    est = compute_phase(raw, 10.0)
    error = abs(wrap(est.phase - truth.phase))
    held = (error <= est.phase_interval())[est.valid & (truth.envelope > 0)]
    return raw, (
        f" The data are simulated: bursts fill {np.mean(truth.envelope > 0):.0%} of "
        "the time, and in them the 95% interval holds the true phase "
        f"{held.mean():.0%} of the time."
    )
