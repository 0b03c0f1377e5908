"""Decoders and streams as users pickle them, on simulated trials.

``python tests/decoding/released.py FILE`` saves them with their outputs. The sample of
each format in ``data`` was made so, by the release that introduced it, with the oldest
scikit-learn, NumPy and MNE that we support.
"""

import copy
import gzip
import pickle
import sys
from pathlib import Path

import mne
import numpy as np
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import mne_robustphase as rp
from mne_robustphase import decoding as d

NAMES, SFREQ = ["C3", "Cz", "C4"], 80.0


def output(saved, X):
    if hasattr(saved, "push"):
        return saved.push(X[0])
    return getattr(saved, "predict_proba", getattr(saved, "transform", None))(X)


def make():
    y = np.arange(24) % 2
    X = np.random.default_rng(0).standard_normal((24, 3, 160))
    X += np.cos(
        2 * np.pi * 11 * np.arange(160) / SFREQ + y[:, None, None] * [[0], [0.2], [0]]
    )
    X *= 1e-5
    info = mne.create_info(NAMES, SFREQ, "eeg")
    epochs = mne.EpochsArray(X[:21], info)
    shaken = rp.Perturbation(center=0.1, dither=1e-7)
    models = [
        d.PhaseEnvelopeClassifier(SFREQ),
        d.Laplacian(info),
        d.SpectralSubtraction(),
        d.PhaseSpaceFeatures(dimension=3),
        d.PLVFeatures(SFREQ, freq=11.0),
        d.PLVFeatures(SFREQ, prototype=rp.Butterworth(), bandwidth=6.0, n_ensemble=3),
        *(d.PhaseNaiveBayes(SFREQ, feature=f) for f in ("ipd", "mpd", "plv", "ia-ap")),
        make_pipeline(d.Laplacian(info), d.PhaseNaiveBayes(SFREQ)),
        make_pipeline(
            d.Laplacian(info),
            d.PLVFeatures(SFREQ, perturbation=shaken, n_ensemble=3),
            LinearDiscriminantAnalysis(),
        ),
        make_pipeline(
            d.SpectralSubtraction(alpha=1.0),
            d.PhaseSpaceFeatures(delay=2, dimension=2),
            PCA(3),
            KNeighborsClassifier(algorithm="brute"),
        ),
    ]
    saved = [model.fit(epochs, y[:21]) for model in models]
    saved.append(d.PhaseEnvelopeClassifier(SFREQ, C=1.0).fit(X[:21], np.arange(21) % 3))
    streams = [each.stream() for each in models if isinstance(each, d.PhaseNaiveBayes)]
    streams.append(rp.realtime.PhaseStream(SFREQ))
    if hasattr(d, "TrialStream"):
        both = d.PhaseEnvelopeClassifier(SFREQ, mirror=NAMES, recenter=True)
        saved.append(both.fit(epochs, y[:21]))
        streams.append(both.stream())
    for stream in streams:
        stream.push(X[20])
    saved += streams
    return {
        "X": X[21:],
        "saved": [
            (each, repr(each), np.asarray(output(copy.deepcopy(each), X[21:])))
            for each in saved
        ],
        "unfitted": [d.PhaseEnvelopeClassifier(SFREQ), d.PLVFeatures(SFREQ)],
    }


if __name__ == "__main__":
    mne.set_log_level("warning")
    Path(sys.argv[1]).write_bytes(gzip.compress(pickle.dumps(make()), mtime=0))
