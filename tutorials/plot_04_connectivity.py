"""
Which channels are in synchrony, and is it more than chance?
============================================================

:func:`~mne_robustphase.phase_connectivity` returns mne-connectivity's own objects. The
data are a minute of rest with closed eyes, from PhysioNet.
"""

# %%
# PLV, and PLV without volume conduction
# --------------------------------------
# Neighbouring electrodes see the same sources, which makes their PLV high. ciPLV counts
# only synchrony with a lag.

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne_connectivity.viz import plot_connectivity_circle

import mne_robustphase as rp

mne.set_log_level("warning")
names = ["Fz", "F3", "C3", "T7", "P3", "O1", "Oz", "O2", "P4", "T8", "C4", "F4"]
raw = rp.datasets.load_eegbci(1, runs=2).pick(names)
est = rp.compute_phase(raw, 10.0, decim=4)

fig, axes = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for ax, method, title in zip(axes, ("plv", "ciplv"), ("PLV", "ciPLV"), strict=True):
    con = rp.phase_connectivity(est, method=method)
    image = ax.imshow(con.get_data(), vmin=0, vmax=1)
    ax.set_xticks(range(len(names)), names)
    ax.set_yticks(range(len(names)), names)
    ax.set_title(title)
fig.colorbar(image, ax=axes)

# %%
# What beats chance?
# ------------------
# Surrogates shift each channel in time, which keeps its own structure and breaks its
# tie to the others. The circle shows the pairs with p < 0.05. Those p-values are not
# corrected for testing 66 pairs, and one minute is too short for any to survive that.
# ``con.save`` and ``read_connectivity`` keep them too.

con = rp.phase_connectivity(est, method="ciplv", n_surrogates=999)
pairs = np.tril_indices(len(names), -1)
p_values = con.attrs["p_values"][pairs]
significant = p_values < 0.05
corrected, _ = mne.stats.fdr_correction(p_values)
print(f"{significant.sum()} pairs, {corrected.sum()} after FDR correction")
fig, ax = plt.subplots(figsize=(5.5, 4.5), subplot_kw={"projection": "polar"})
fig, ax = plot_connectivity_circle(
    con.get_data()[pairs][significant],
    names,
    indices=(pairs[0][significant], pairs[1][significant]),
    colormap="Blues",
    facecolor="white",
    textcolor="black",
    vmin=0,
    ax=ax,
)

# %%
# Short windows have a high chance level
# --------------------------------------
# Two seconds of a band 2 Hz wide hold only about four independent phases, so unrelated
# signals often reach a PLV that looks impressive.

pair = (["Oz"], ["P3"])
sliding = rp.phase_connectivity(
    est, window=2.0, step=0.25, indices=pair, n_surrogates=199
)
fig, ax = plt.subplots(figsize=(9, 3), layout="constrained")
ax.fill_between(
    sliding.times, sliding.attrs["chance_level"][0], color="0.85", label="Chance"
)
ax.plot(sliding.times, sliding.get_data()[0], label="Oz and P3")
ax.set(xlabel="Time (s)", ylabel="PLV", ylim=(0, 1))
ax.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)

# %%
# Count only meaningful phases
# ----------------------------
# Where either channel has no rhythm, their phase difference is noise. Leaving those
# samples out sharpens the distribution. A positive difference means that the seed, Oz,
# leads.

fig, ax = plt.subplots(figsize=(6.5, 3.2), layout="constrained")
for reliable_only, label in ((False, "All samples"), (True, "Both reliable")):
    options = {"indices": pair, "reliable_only": reliable_only}
    ipd = rp.phase_connectivity(est, method="ipd", **options).get_data()[0]
    plv = rp.phase_connectivity(est, **options)
    label += f": PLV {plv.get_data()[0]:.2f} from {plv.attrs['n_samples'][0]} samples"
    ax.hist(
        np.rad2deg(ipd), np.arange(-180, 181, 15), density=True, alpha=0.6, label=label
    )
ax.set(xlabel="Phase of Oz less that of P3 (°)", ylabel="Density")
ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1))
