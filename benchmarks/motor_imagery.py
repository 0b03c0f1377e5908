"""PhysioNet's imagery trials, as the decoding validations use them."""

from functools import cache

import mne
import numpy as np

import mne_robustphase as rp

SUBJECTS = tuple(range(1, 16))
# Those on which the defaults of PhaseEnvelopeClassifier were chosen.
DESIGN_SUBJECTS = (1, 2, 3, 4, 7, 15)
RUNS = (4, 8, 12)
# The montage of Hamner et al. (2011), row by row.
CHANNELS = [
    "Fz",
    *("FC3", "FC1", "FCz", "FC2", "FC4"),
    *("C3", "C1", "Cz", "C2", "C4"),
    *("CP3", "CP1", "CPz", "CP2", "CP4"),
]


@cache
def load_runs(subject, runs=RUNS):
    return rp.datasets.load_eegbci(subject, runs).pick(CHANNELS)


@cache
def load_trials(subject, band=None, runs=RUNS):
    """Return left and right fist Epochs from 0.5 to 4 s, their labels and their runs.

    With ``band`` the continuous runs are band-passed first. The result is shared, so
    do not change it.
    """
    raw = load_runs(subject, runs).copy()
    if band is not None:
        raw.filter(*band)
    events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
    epochs = mne.Epochs(raw, events, tmin=0.5, tmax=4.0, baseline=None, preload=True)
    joins = raw.annotations.onset[raw.annotations.description == "EDGE boundary"]
    in_run = np.searchsorted(joins, epochs.events[:, 0] / raw.info["sfreq"])
    return epochs, epochs.events[:, 2], in_run


def print_row(name, values, style="7.1f"):
    print(f"{name:<44}" + "".join(f"{value:{style}}" for value in values), flush=True)
