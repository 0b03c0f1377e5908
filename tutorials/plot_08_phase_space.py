"""
What does a trajectory in phase space say about an imagined movement?
=====================================================================

Plot a signal against delayed copies of itself, and a rhythm becomes a loop. Sayed et
al. (2017) decode imagined hand movements from the size of that loop. We follow them on
their data, set III of BCI Competition II, which you have to fetch yourself: see
:func:`~mne_robustphase.datasets.load_graz`.
"""

# %%
# Clean the trials
# ----------------
# The paper band-passes C3 and C4, then subtracts a noise floor from each spectrum.
# Little but the mu rhythm and the slowest waves survives that.
# Time 0 is the cue.

import matplotlib.pyplot as plt
import mne
import numpy as np
from sklearn.decomposition import PCA
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import mne_robustphase as rp
from mne_robustphase.decoding import (
    PhaseSpaceFeatures,
    SpectralSubtraction,
    score_over_time,
)

mne.set_log_level("warning")
epochs = mne.concatenate_epochs(list(rp.datasets.load_graz()))
epochs.pick(["C3", "C4"]).crop(0.5, 4.99)
butterworth = {"order": 3, "ftype": "butter"}
epochs.filter(0.5, 30, method="iir", iir_params=butterworth, phase="forward")
y = epochs.events[:, 2]
train, test = np.arange(140), np.arange(140, 280)

cleaned = SpectralSubtraction().fit_transform(epochs)
cleaned = mne.EpochsArray(cleaned, epochs.info, tmin=epochs.tmin)

trial = np.flatnonzero(y == 1)[0]  # the first of the left hand
fig, ax = plt.subplots(figsize=(8, 2.8), layout="constrained")
ax.plot(epochs.times, epochs.get_data()[trial, 0], color="0.7", label="Band-passed")
ax.plot(epochs.times, cleaned.get_data()[trial, 0], label="After subtraction")
ax.set(xlabel="Time (s)", ylabel="C3 (arbitrary unit)")
ax.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))

# %%
# Choose the embedding
# --------------------
# ``fit`` finds the delay from the mutual information and the dimension by Cao's method,
# for each channel of each training trial, and averages them. The paper has 3 and 9.

found = PhaseSpaceFeatures().fit(epochs[train])
print(f"Delay {found.delay_} samples, dimension {found.dimension_}")

# %%
# Look at a trajectory
# --------------------
# Here are two of its dimensions. Along each, the features are the distance between the
# two extreme points and the length that the trajectory covers.

fig = found.plot_trajectory(cleaned, epoch=trial, channel="C3")

# %%
# The loop shrinks over the hemisphere opposite the imagined hand, so one length from
# each channel already parts the classes fairly well.

lengths = PhaseSpaceFeatures(delay=found.delay_, dimension=1, features="length")
sizes = lengths.fit_transform(cleaned[train].crop(1, 3))
fig, ax = plt.subplots(figsize=(4.5, 4), layout="constrained")
for name, code in epochs.event_id.items():
    ax.scatter(*sizes[y[train] == code].T, s=18, label=f"{name} hand")
ax.set(xlabel="Length at C3", ylabel="Length at C4", title="Training trials, 1 to 3 s")
ax.legend(frameon=False)

# %%
# When can the hand be told?
# --------------------------
# A 2 s window slides through the trial, and at each step the paper's pipeline is
# trained on the first 140 trials and tested on the others.

pipeline = make_pipeline(
    PhaseSpaceFeatures(delay=found.delay_, dimension=found.dimension_),
    PCA(0.99),
    KNeighborsClassifier(5),
)
course = score_over_time(pipeline, cleaned, y, window=2.0, cv=[(train, test)])
print(course)
fig = course.plot()

# %%
# The lowest point of that curve is too good, because the test labels picked it. A fair
# figure takes the time from cross-validation within the training set.

inner = score_over_time(pipeline, cleaned[train], y[train], window=2.0, decim=8)
chosen = 8 * inner.information.argmax()
print(f"At {course.times[chosen]:.2f} s the test error is {course.error[chosen]:.1%}")

# %%
# The subtraction used each whole trial, so even this figure is not one that live use
# would reach. The :doc:`validation page </validation>` sets it beside the paper's, and
# beside a decoder that does better without looking ahead.
