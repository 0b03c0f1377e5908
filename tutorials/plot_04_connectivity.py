"""
Which channels are in synchrony, and is it more than chance?
============================================================

Two channels are in synchrony when the difference between their phases stays the same.
The *phase-locking value* (PLV) measures that, from 0 (any difference is as likely as
any other) to 1 (always the same). A high PLV is easily had for the wrong reason, and
this tutorial goes through three: a shared source, chance, and too little data.

The data are a minute of rest with closed eyes, from PhysioNet, and the rhythm is alpha
at 10 Hz.
:func:`~mne_robustphase.phase_connectivity` returns mne-connectivity's own objects.
"""

# %%
# Neighbours see the same source
# ------------------------------
# A source in the brain reaches many electrodes at once. This *volume conduction* locks
# them with no delay, and makes the PLV of neighbours high. The corrected imaginary PLV
# (ciPLV) and the weighted phase lag index (wPLI) count only synchrony with a delay.

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne_connectivity.viz import plot_connectivity_circle

import mne_robustphase as rp

mne.set_log_level("warning")
names = ["Fz", "F3", "C3", "T7", "P3", "O1", "Oz", "O2", "P4", "T8", "C4", "F4"]
raw = rp.datasets.load_eegbci(1, runs=2).pick(names)
est = rp.compute_phase(raw, 10.0, decim=4)  # the phase at every fourth sample

fig, axes = plt.subplots(1, 3, figsize=(10, 3.4), sharey=True, layout="constrained")
for ax, title in zip(axes, ("PLV", "ciPLV", "wPLI"), strict=True):
    con = rp.phase_connectivity(est, method=title.lower())
    image = ax.imshow(con.get_data(), vmin=0, vmax=1)
    ax.set_xticks(range(len(names)), names, rotation=90)
    ax.set_yticks(range(len(names)), names)
    ax.set_title(title)
_ = fig.colorbar(image, ax=axes, label="Synchrony at 10 Hz")

# %%
# What beats chance?
# ------------------
# Unrelated signals do not give 0. To learn what they give, each channel is shifted in
# time by a random amount, which keeps its own rhythm and breaks its tie to the others.
# Such copies are called *surrogates*, and the p-value is the share of them that reach
# the real value.
#
# The circle shows the pairs with p < 0.05. With 66 pairs, about three would get there
# by chance, so correct the p-values before you report any, for example by the false
# discovery rate (FDR).

con = rp.phase_connectivity(est, method="ciplv", n_surrogates=999)
pairs = np.tril_indices(len(names), -1)
p_values = con.attrs["p_values"][pairs]
significant = p_values < 0.05
corrected, _ = mne.stats.fdr_correction(p_values)
print(f"{significant.sum()} pairs, {corrected.sum()} after FDR correction")

fig, ax = plt.subplots(figsize=(5.5, 4.5), subplot_kw={"projection": "polar"})
ax.set_title("ciPLV of the pairs with p < 0.05, uncorrected", pad=20)
fig, ax = plot_connectivity_circle(
    con.get_data()[pairs][significant],
    names,
    indices=(pairs[0][significant], pairs[1][significant]),
    node_colors=["0.7"],
    node_edgecolor="white",
    colormap="Blues",
    facecolor="white",
    textcolor="black",
    fontsize_names=11,
    padding=2.0,
    vmin=0,
    ax=ax,
)

# %%
# Short windows have a high chance level
# --------------------------------------
# In a band 2 Hz wide the phase takes about half a second to change, however fast it is
# sampled. Two seconds therefore hold only about four *independent observations*, and in
# so few, unrelated signals often reach a PLV that looks impressive.

pair = (["Oz"], ["P3"])
sliding = rp.phase_connectivity(
    est, window=2.0, step=0.25, indices=pair, n_surrogates=199
)
fig, ax = plt.subplots(figsize=(9, 3), layout="constrained")
chance = sliding.attrs["chance_level"][0]
ax.fill_between(sliding.times, chance, color="0.85", label="95% of the surrogates")
ax.plot(sliding.times, sliding.get_data()[0], label="Oz and P3")
ax.set(xlabel="Time (s)", ylabel="PLV in 2 s", ylim=(0, 1))
_ = ax.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)

# %%
# Count only meaningful phases
# ----------------------------
# Where either channel has no rhythm, their phase difference is noise.
# A sample is *reliable* if the rhythm stands clear of the background noise there.
# ``reliable_only=True`` leaves the others out, which sharpens the distribution of the
# difference. A positive difference means that the first channel, Oz, leads.

fig, ax = plt.subplots(figsize=(6.5, 3.2), layout="constrained")
for reliable_only, label in ((False, "All samples"), (True, "Both reliable")):
    options = {"indices": pair, "reliable_only": reliable_only}
    ipd = rp.phase_connectivity(est, method="ipd", **options).get_data()[0]
    plv = rp.phase_connectivity(est, **options)
    count = plv.attrs["n_independent"][0]
    label += f": PLV {plv.get_data()[0]:.2f} from {count:.0f} independent observations"
    ax.hist(
        np.rad2deg(ipd), np.arange(-180, 181, 15), density=True, alpha=0.6, label=label
    )
ax.set(xlabel="Phase of Oz minus that of P3 (°)", ylabel="Density")
_ = ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1))

# %%
# When too little is left
# -----------------------
# With open eyes this person has hardly any alpha rhythm. A few reliable moments would
# give a PLV near 1, as a few moments of any two signals do. With so few, or none, the
# result is NaN, and a warning says why.

eyes_open = rp.datasets.load_eegbci(1, runs=1).pick(names)
plv = rp.phase_connectivity(eyes_open, 10.0, indices=pair, reliable_only=True)
print(f"PLV {plv.get_data()[0]}, from {plv.attrs['n_independent'][0]:.0f} observations")
