"""
How do I decode imagined movements?
===================================

Imagining a movement of one hand weakens the mu rhythm, near 10 Hz, over the opposite
side of the head. The usual decoder, common spatial patterns (CSP), learns from that
change in power. Here we run it beside decoders that also use phase, and look at what
they learn.

The data are one PhysioNet subject who imagines closing the left or the right fist. We
chose one that suits our decoders unusually well, so that the pictures are clear.
:ref:`The validation <validation-decoding>` has 15 subjects, and tells what to expect.
"""

# %%
# Cut the trials
# --------------
# We keep 16 channels over the motor cortex, from 0.5 to 4 s after each cue. Our
# decoders do their own filtering, so only the copy for CSP is band-passed.

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.decoding import CSP
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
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
# Compare decoders
# ----------------
# :class:`~mne_robustphase.decoding.PhaseEnvelopeClassifier` is the one to start with.
# It sees the strength of the rhythms (their envelope) and the phase differences between
# channels. Two options suit left against right: ``mirror`` makes it attend to what
# differs between the hemispheres, and ``recenter`` lets it follow slow changes in the
# signal. On this subject they have little room to help; on most others they do.
#
# :class:`~mne_robustphase.decoding.PhaseNaiveBayes` sees nothing but phase differences.
# It comes after a :class:`~mne_robustphase.decoding.Laplacian`, which subtracts each
# channel's neighbours. Without that, nearby channels record the same sources, and their
# phase difference stays near 0 whatever the person does.
#
# The recording has three runs of 15 trials. We train on two and test on the third, in
# turn. That is fairer than shuffling, since trials close in time resemble each other.

runs = np.arange(len(y)) // 15
folds = list(LeaveOneGroupOut().split(y, y, runs))
decoders = {
    "CSP": (make_pipeline(CSP(), LinearDiscriminantAnalysis()), filtered.get_data()),
    "PhaseNaiveBayes": (
        make_pipeline(Laplacian(epochs.info), PhaseNaiveBayes(sfreq)),
        epochs,
    ),
    "PhaseEnvelopeClassifier": (PhaseEnvelopeClassifier(sfreq), epochs),
    "with mirror and recenter": (
        PhaseEnvelopeClassifier(sfreq, mirror=epochs.ch_names, recenter=True),
        epochs,
    ),
}

fig, ax = plt.subplots(figsize=(7.5, 3), layout="constrained")
for row, (name, (decoder, X)) in enumerate(decoders.items()):
    scores = 100 * cross_val_score(decoder, X, y, cv=folds)
    ax.barh(name, scores.mean(), color="C0", alpha=0.4)
    ax.plot(scores, row + np.array([-0.2, 0, 0.2]), "ko", markersize=4)
    print(f"{name}: {scores.mean():.0f}%")
ax.axvline(50, color="0.4", linestyle="--")
ax.set(xlabel="Accuracy (%); dots are runs, and the dashed line is chance")
ax.invert_yaxis()

# %%
# What does the phase decoder learn?
# ----------------------------------
# For every pair of channels, ``PhaseNaiveBayes`` learns how the phase difference is
# distributed in each class, and it keeps the 16 pairs that tell the classes apart best.
# Here are the best three: the shaded histograms are the data, and the curves the model.
# The two hands overlap, so one sample says little; but a trial has hundreds.

laplacian = Laplacian(epochs.info)
X = laplacian.fit_transform(epochs)
model = PhaseNaiveBayes(sfreq).fit(X, y)
fig = model.plot_densities(X, y, info=laplacian.info_, n_best=3)

# %%
# Where on the head?
# ------------------
# Red means more for the left fist. The first map shows the rhythm's amplitude, which is
# lower opposite the imagined hand. The second joins the channels whose phase-locking
# value changes most. That value is 1 when two channels keep a constant phase
# difference, and near 0 when they drift freely.

fig = model.plot_scalp(X, y, info=laplacian.info_, contrast=("left", "right"))

# %%
# Which feature?
# --------------
# ``PhaseNaiveBayes`` gives an answer at every sample, and ``feature`` says from what.
# Two features use that sample alone, and four look back over the last second. Looking
# back helps the answer at a single sample, which is what moves a feedback bar. A whole
# trial is averaged anyway, and for that the default, ``"ipd"``, is enough.

features = {
    "ia": "Amplitude",
    "ia-ap": "Amplitude, answers averaged over 1 s",
    "ipd": "Phase difference",
    "ipd-ap": "Phase difference, answers averaged over 1 s",
    "mpd": "Mean phase difference over 1 s",
    "plv": "Phase-locking value over 1 s",
}
scores = {"sample": np.zeros(len(features)), "trial": np.zeros(len(features))}
for index, feature in enumerate(features):
    for train, test in folds:
        model = PhaseNaiveBayes(sfreq, feature=feature).fit(X[train], y[train])
        for level, values in scores.items():
            values[index] += model.balanced_accuracy(X[test], y[test], level=level) / 3

labels = [f'{meaning} ("{feature}")' for feature, meaning in features.items()]
fig, ax = plt.subplots(figsize=(8, 3), layout="constrained")
for level, values in scores.items():
    ax.plot(100 * values, labels, "o", label=f"One {level}")
ax.axvline(50, color="0.4", linestyle="--", label="Chance")
ax.set(xlabel="Accuracy (%), mean of the two classes", xlim=(45, 100))
ax.invert_yaxis()
ax.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 1))
plt.show()
