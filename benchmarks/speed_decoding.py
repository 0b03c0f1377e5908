"""The cost of live decoding and of the sliding window, as shares of the data's length.

Run ``python -m benchmarks.speed_decoding``. The data are simulated.
"""

from functools import partial
from time import perf_counter

import mne
import numpy as np
from sklearn.decomposition import PCA
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from mne_robustphase import decoding
from mne_robustphase.realtime import PhaseStream

from .motor_imagery import CHANNELS

SFREQ, N_NEW = 512.0, 32


def seconds(function, *arguments):
    start = perf_counter()
    function(*arguments)
    return perf_counter() - start


def report_live(name, function, chunks):
    shares = np.array([seconds(function, chunk) for chunk in chunks]) * SFREQ / N_NEW
    print(f"{name:<44}{np.median(shares):8.2%}{np.quantile(shares, 0.99):8.2%}")


def main():
    mne.set_log_level("warning")
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((10, len(CHANNELS), 1024)), np.arange(10) % 2
    chunks = rng.standard_normal((1000, len(CHANNELS), N_NEW))
    print(f"{'Time over duration, 16 x 32 at 512 Hz':<44}{'median':>8}{'99%':>8}")
    report_live("PhaseStream", PhaseStream(SFREQ).push, chunks)
    laplacian = decoding.Laplacian(mne.create_info(CHANNELS, SFREQ, "eeg")).fit(X)
    for feature in ("ipd", "ipd-ap", "mpd", "plv", "ia", "ia-ap"):
        stream = decoding.PhaseNaiveBayes(SFREQ, feature=feature).fit(X, y).stream()
        report_live(
            f"Laplacian and PosteriorStream, {feature}",
            lambda chunk, stream=stream: stream.push(laplacian.transform(chunk)),
            chunks,
        )
    model = decoding.PhaseEnvelopeClassifier(SFREQ).fit(X, y)
    windows = rng.standard_normal((200, 1, *X.shape[1:]))
    report_live("PhaseEnvelopeClassifier on the last 2 s", model.predict_proba, windows)

    # The size of the Graz data from the cue on: 280 trials of 6 s at 128 Hz.
    X, y = rng.standard_normal((280, 2, 768)), np.arange(280) % 2
    features = decoding.PhaseSpaceFeatures(delay=3, dimension=9)
    pipeline = make_pipeline(features, PCA(0.99), KNeighborsClassifier(5))
    split = [(np.arange(140), np.arange(140, 280))]
    spent = seconds(
        partial(decoding.score_over_time, sfreq=128, cv=split), pipeline, X, y
    )
    print(
        f"score_over_time, 513 windows of 280 trials: {spent:.1f} s, "
        f"{spent / (280 * 6):.2%} of their duration"
    )


if __name__ == "__main__":
    main()
