"""
Does phase help to decode motor imagery?
========================================

Common spatial patterns (CSP) decode imagined movements from band power. Here two
decoders that use phase run beside it, on one PhysioNet subject who imagines closing the
left or the right fist. This subject suits phase well: the
:doc:`validation page </validation>` has five more, and for some CSP wins.
"""

# %%
# The trials
# ----------
# We keep 16 channels over the motor cortex. Our decoders do their own filtering, so
# only the copy for CSP is band-passed.

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.decoding import CSP
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import mne_robustphase as rp
from mne_robustphase.decoding import Laplacian, PhaseEnvelopeClassifier, PhaseNaiveBayes

mne.set_log_level("warning")
grid = [row + column for row in ("FC", "C", "CP") for column in "31z24"]
raw = rp.datasets.load_eegbci(15, runs=[4, 8, 12]).pick(["Fz", *grid])
events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
span = {"tmin": 0.5, "tmax": 4.0, "baseline": None, "preload": True}
epochs = mne.Epochs(raw, events, **span)
filtered = mne.Epochs(raw.copy().filter(8, 30), events, **span)
y = np.where(epochs.events[:, 2] == 1, "left", "right")
sfreq = raw.info["sfreq"]

# %%
# Three decoders
# --------------
# Each run has 15 trials, and each is left out in turn.
# :class:`~mne_robustphase.decoding.PhaseNaiveBayes` sees nothing but phase differences.
# :class:`~mne_robustphase.decoding.PhaseEnvelopeClassifier` sees them together with the
# envelopes.

runs = np.arange(len(y)) // 15
folds = [(np.flatnonzero(runs != r), np.flatnonzero(runs == r)) for r in range(3)]
decoders = {
    "CSP + LDA": (
        make_pipeline(CSP(), LinearDiscriminantAnalysis()),
        filtered.get_data(),
    ),
    "Phase differences": (
        make_pipeline(Laplacian(epochs.info), PhaseNaiveBayes(sfreq)),
        epochs,
    ),
    "Phase and envelope": (PhaseEnvelopeClassifier(sfreq), epochs),
}

fig, ax = plt.subplots(figsize=(7, 2.6), layout="constrained")
for name, (decoder, X) in decoders.items():
    scores = 100 * cross_val_score(decoder, X, y, cv=folds)
    ax.barh(name, scores.mean(), color="C0", alpha=0.4)
    ax.plot(scores, [name] * 3, "ko", alpha=0.6)
    print(f"{name}: {scores.mean():.0f}%")
ax.axvline(50, color="0.4", linestyle="--")
ax.set(xlabel="Accuracy (%); dots are runs, and the dashed line is chance")
ax.invert_yaxis()

# %%
# What does the phase decoder see?
# --------------------------------
# It fits a density to the phase difference of every pair of channels, and keeps the 16
# pairs that separate the classes best. In these, the hand shifts the usual phase
# difference or changes its spread. One sample says little, as the densities overlap; a
# trial has hundreds.

laplacian = Laplacian(epochs.info)
X = laplacian.fit_transform(epochs)
model = PhaseNaiveBayes(sfreq).fit(X, y)
fig = model.plot_densities(X, y, info=laplacian.info_, n_best=3)

# %%
# Where on the head?
# ------------------
# Imagining a movement weakens the mu rhythm over the opposite hemisphere, and changes
# how tightly the channels there are locked. Red is more for the left fist.

fig = model.plot_scalp(X, y, info=laplacian.info_, contrast=("left", "right"))

# %%
# Which feature?
# --------------
# Hamner et al. (2011) compared the instantaneous amplitude (``"ia"``) and phase
# difference (``"ipd"``) with four features that look back over a second. Looking back
# helps the decision at a single sample, which is what moves a feedback bar. For a whole
# trial, the instantaneous phase difference is enough.

features = ["ia", "ia-ap", "ipd", "ipd-ap", "mpd", "plv"]
scores = {"sample": np.zeros(len(features)), "trial": np.zeros(len(features))}
for index, feature in enumerate(features):
    for train, test in folds:
        model = PhaseNaiveBayes(sfreq, feature=feature).fit(X[train], y[train])
        for level, values in scores.items():
            values[index] += model.balanced_accuracy(X[test], y[test], level=level) / 3

fig, ax = plt.subplots(figsize=(7, 3), layout="constrained")
for level, values in scores.items():
    ax.plot(features, 100 * values, "o", label=f"By {level}")
ax.axhline(50, color="0.4", linestyle="--")
ax.set(ylabel="Balanced accuracy (%)", ylim=(45, 100))
ax.legend(frameon=False, ncols=2)
plt.show()
