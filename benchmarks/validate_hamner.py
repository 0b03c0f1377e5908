"""Hamner et al. (2011) on PhysioNet, and PhaseEnvelopeClassifier beside its peers.

Run ``python -m benchmarks.validate_hamner [SUBJECT ...]``. It needs pyRiemann.
"""

import sys

import mne
import numpy as np
from mne.decoding import CSP
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

from mne_robustphase.decoding import Laplacian, PhaseEnvelopeClassifier, PhaseNaiveBayes

from .motor_imagery import SUBJECTS, load_trials, print_row

FEATURES = ("ia", "ia-ap", "ipd", "ipd-ap", "mpd", "plv")


def accuracy(model, epochs, y, runs):
    scores = cross_val_score(
        model, epochs.get_data(), y, groups=runs, cv=LeaveOneGroupOut()
    )
    return 100 * scores.mean()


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


def decoders(info):
    """Return each decoder with the band that its data are filtered to, by name."""
    sfreq = info["sfreq"]
    return {
        "CSP + LDA": (make_pipeline(CSP(), LinearDiscriminantAnalysis()), (8, 30)),
        "Tangent space + logistic regression": (
            make_pipeline(Covariances(), TangentSpace(), LogisticRegression()),
            (8, 30),
        ),
        "Laplacian + PhaseNaiveBayes": (
            make_pipeline(Laplacian(info), PhaseNaiveBayes(sfreq)),
            None,
        ),
        "  with the band chosen in fit": (
            make_pipeline(
                Laplacian(info), PhaseNaiveBayes(sfreq, l_freq="auto", h_freq="auto")
            ),
            None,
        ),
        "PhaseEnvelopeClassifier": (PhaseEnvelopeClassifier(sfreq), None),
    }


def main(subjects=SUBJECTS):
    mne.set_log_level("warning")
    print("Accuracy (%), one run left out")
    print_row("", [*(f"S{subject:03}" for subject in subjects), "mean"], ">7")
    rows = {}
    for subject in subjects:
        trials = {band: load_trials(subject, band) for band in (None, (8, 30))}
        for name, (model, band) in decoders(trials[None][0].info).items():
            rows.setdefault(name, []).append(accuracy(model, *trials[band]))
    for name, scores in rows.items():
        print_row(name, [*scores, np.mean(scores)])

    trials = [load_trials(subject) for subject in subjects]
    print("\nBalanced accuracy (%), mean of the subjects")
    print_row("", FEATURES, ">7")
    for order in (2, 4, 6, 8):
        by_sample, by_trial = np.mean(
            [
                [balanced_accuracies(*each, feature=f, order=order) for f in FEATURES]
                for each in trials
            ],
            axis=0,
        ).T
        print_row(f"Order {order}, by sample", by_sample)
        print_row(f"Order {order}, by trial", by_trial)


if __name__ == "__main__":
    main([int(subject) for subject in sys.argv[1:]] or SUBJECTS)
