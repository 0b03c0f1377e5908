"""Hamner et al. (2011) on PhysioNet: its six features, and the filter's order.

Run ``python -m benchmarks.validate_hamner [SUBJECT ...]``.
"""

import sys

import mne
import numpy as np
from sklearn.model_selection import LeaveOneGroupOut

from mne_robustphase.decoding import Laplacian, PhaseNaiveBayes

from .motor_imagery import SUBJECTS, load_trials, print_row

FEATURES = ("ia", "ia-ap", "ipd", "ipd-ap", "mpd", "plv")


def balanced_accuracies(epochs, y, runs, **options):
    """Return the balanced accuracy by sample and by trial, in percent."""
    X, scores = Laplacian(epochs.info).fit_transform(epochs), []
    for train, test in LeaveOneGroupOut().split(X, y, runs):
        model = PhaseNaiveBayes(epochs.info["sfreq"], **options).fit(X[train], y[train])
        scores.append(
            [
                model.balanced_accuracy(X[test], y[test], level=level)
                for level in ("sample", "trial")
            ]
        )
    return 100 * np.mean(scores, axis=0)


def main(subjects=SUBJECTS):
    mne.set_log_level("warning")
    trials = [load_trials(subject) for subject in subjects]
    print("Balanced accuracy (%), mean of the subjects")
    print_row("", FEATURES, ">7")
    for order in (2, 4, 8):
        by_sample, by_trial = np.mean(
            [
                [balanced_accuracies(*each, feature=f, order=order) for f in FEATURES]
                for each in trials
            ],
            axis=0,
        ).T
        print_row(f"Order {order}, by sample", by_sample)
        print_row(f"Order {order}, by trial", by_trial)
    chosen = [
        balanced_accuracies(*each, l_freq="auto", h_freq="auto")[1] for each in trials
    ]
    print_row("ipd by trial, with the band chosen in fit", [np.mean(chosen)])


if __name__ == "__main__":
    main([int(subject) for subject in sys.argv[1:]] or SUBJECTS)
