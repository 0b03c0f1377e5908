"""Our decoders beside the usual ones, on PhysioNet's imagined left and right fists.

Run ``python -m benchmarks.validate_decoders [SUBJECT ...]``. It needs pyRiemann.
"""

import sys
import warnings
from functools import partial
from itertools import product

import mne
import numpy as np
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import mne_robustphase as rp
from mne_robustphase import decoding
from mne_robustphase.decoding import PhaseEnvelopeClassifier

from .decoding_peers import csp, tangent_space
from .motor_imagery import (
    CHANNELS,
    DESIGN_SUBJECTS,
    RUNS,
    SUBJECTS,
    load_trials,
    print_row,
)

SFREQ = 160.0
BOTH = {"mirror": CHANNELS, "recenter": True}
BROAD, BANK = [(8, 30)], [(8, 14), (14, 30)]
OURS, BASELINE = "PhaseEnvelopeClassifier", "Tangent space"
# The contributions of phase, and our lead over peers that have the additions too.
CONTRASTS = [
    (f"{OURS}, both", OURS),
    (f"{OURS}, both", f"{BASELINE}, both"),
    (f"{OURS}, both", "Filter bank, both"),
    (f"{OURS}, both", "CSP + LDA, both"),
    (OURS, "Without leads and lags"),
    (f"{OURS}, both", "Without leads and lags, both"),
    (OURS, "Power alone"),
    (f"{OURS}, both", "Power alone, both"),
]


class WithoutLags(PhaseEnvelopeClassifier):
    """Sees how alike two channels are, but not which of them leads."""

    def _covariances(self, data):
        return super()._covariances(data).real


class PowerAlone(PhaseEnvelopeClassifier):
    """Sees each channel's power, and nothing of how channels go together."""

    def _covariances(self, data):
        return super()._covariances(data).real * np.eye(data.shape[1])


def decoders():
    """Return each decoder with the bands that its data are filtered to, by name."""

    def entry(*steps, bands=(None,), picks=slice(None)):
        def decode(train, y, test):
            model = make_pipeline(*steps).fit(train[0][:, picks], y)
            return model.predict(test[0][:, picks])

        return decode, bands

    laplacian = decoding.Laplacian(mne.create_info(CHANNELS, SFREQ, "eeg"))
    central = [CHANNELS.index(name) for name in ("C3", "C4", "FCz")]
    return {
        "CSP + LDA": (csp, BROAD),
        BASELINE: (tangent_space, BROAD),
        "Filter bank": (tangent_space, BANK),
        OURS: entry(PhaseEnvelopeClassifier(SFREQ)),
        f"{OURS}, mirror": entry(PhaseEnvelopeClassifier(SFREQ, mirror=CHANNELS)),
        f"{OURS}, recenter": entry(PhaseEnvelopeClassifier(SFREQ, recenter=True)),
        f"{OURS}, both": entry(PhaseEnvelopeClassifier(SFREQ, **BOTH)),
        "CSP + LDA, both": (partial(csp, additions=True), BROAD),
        f"{BASELINE}, both": (partial(tangent_space, additions=True), BROAD),
        "Filter bank, both": (partial(tangent_space, additions=True), BANK),
        "Without leads and lags": entry(WithoutLags(SFREQ)),
        "Without leads and lags, both": entry(WithoutLags(SFREQ, **BOTH)),
        "Power alone": entry(PowerAlone(SFREQ)),
        "Power alone, both": entry(PowerAlone(SFREQ, **BOTH)),
        "Laplacian + PhaseNaiveBayes": entry(
            laplacian, decoding.PhaseNaiveBayes(SFREQ)
        ),
        "Phase space + KNN": entry(
            decoding.SpectralSubtraction(),
            decoding.PhaseSpaceFeatures(delay=4, dimension=9),
            PCA(0.99),
            KNeighborsClassifier(5),
            bands=[(0.5, 30)],
            picks=central[:2],
        ),
        "PLVFeatures + LDA": entry(
            decoding.PLVFeatures(SFREQ), LinearDiscriminantAnalysis(), picks=central
        ),
    }


def accuracy(subject, name):
    """Return the percentage of trials decoded rightly, each run being left out."""
    decode, bands = decoders()[name]
    X = np.array([load_trials(subject, band)[0].get_data() for band in bands])
    _, y, runs = load_trials(subject, bands[0])
    right = [
        decode(X[:, train], y[train], X[:, test]) == y[test]
        for train, test in LeaveOneGroupOut().split(y, y, runs)
    ]
    return 100 * np.concatenate(right).mean()


def paired(differences):
    if len(differences) < 2:
        return ""
    error = differences.std(ddof=1) / np.sqrt(len(differences))
    return f"{differences.mean():+.1f} ± {error:.1f}"


def report_warnings(subjects):
    print("\nWarnings on unchanged runs")
    for subject in subjects:
        epochs, y, runs = load_trials(subject)
        steps = decoding.Laplacian(epochs.info), decoding.PhaseNaiveBayes(SFREQ)
        models = {
            OURS: PhaseEnvelopeClassifier(SFREQ),
            f"{OURS}, both": PhaseEnvelopeClassifier(SFREQ, **BOTH),
            "Laplacian + PhaseNaiveBayes": make_pipeline(*steps),
        }
        for (name, model), run in product(models.items(), np.unique(runs)):
            model.fit(epochs[runs != run], y[runs != run])
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                model.predict(epochs[runs == run])
            for each in caught:
                print(f"{name}, S{subject:03}, run {RUNS[run]}: {each.message}")


def report_misuse():
    """Print what the additions cost where their conditions do not hold."""
    train, test = (part.crop(0.5, 4.99) for part in rp.datasets.load_graz())
    y = test.events[:, 2]
    left, right = np.flatnonzero(y == 1), np.flatnonzero(y == 2)
    orders = {"as given": np.arange(len(y))}
    for length in (10, 20, 70):
        places = np.r_[np.arange(len(left)), np.arange(len(right))] // length
        orders[f"series of {length}"] = np.r_[left, right][places.argsort(stable=True)]
    orders["4 to 1"] = np.sort(np.r_[left, right[::4]])
    print_row("\nGraz test trials, accuracy (%)", orders, ">14")
    both = {"mirror": True, "recenter": True}
    for options in ({}, {"mirror": True}, {"recenter": True}, both):
        model = PhaseEnvelopeClassifier(128.0, **options).fit(train, train.events[:, 2])
        found = [np.mean(model.predict(test[i]) == y[i]) for i in orders.values()]
        print_row(", ".join(options) or "Neither", 100 * np.array(found), "14.1f")

    epochs, y, runs = load_trials(1, runs=(6, 10, 14))
    for mirror in (False, True):
        model = PhaseEnvelopeClassifier(SFREQ, mirror=mirror)
        scores = cross_val_score(model, epochs, y, groups=runs, cv=LeaveOneGroupOut())
        print(f"Fists against feet in S001, {mirror=}: {scores.mean():.1%}")


def main(subjects=SUBJECTS):
    mne.set_log_level("warning")
    names = list(decoders())
    table = np.array([[accuracy(s, name) for name in names] for s in subjects])
    scores = dict(zip(names, table.T, strict=True))
    print_row("Accuracy (%)", [f"S{subject:03}" for subject in subjects], ">6")
    for name, row in scores.items():
        print_row(name, row, "6.1f")
    new = ~np.isin(subjects, DESIGN_SUBJECTS)
    for title, rows in (("All", new | ~new), ("New", new), ("Design", ~new)):
        if not rows.any():
            continue
        print(f"\n{title} subjects ({rows.sum()}): mean, and lead over {BASELINE} ± SE")
        for name, row in scores.items():
            lead = paired((row - scores[BASELINE])[rows])
            print_row(name, [f"{row[rows].mean():.1f}", lead], ">13")
        for first, second in CONTRASTS:
            lead = paired((scores[first] - scores[second])[rows])
            print(f"'{first}' minus '{second}': {lead}")
    report_warnings(subjects)
    report_misuse()


if __name__ == "__main__":
    main([int(subject) for subject in sys.argv[1:]] or SUBJECTS)
