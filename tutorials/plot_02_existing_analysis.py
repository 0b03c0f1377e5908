"""
How do I use it in an analysis that I already have?
===================================================

Replace ``filter`` and ``apply_hilbert`` with one call, and get MNE objects back. The
data are a minute of rest with closed eyes, from PhysioNet.
"""

# %%
# Choose the band
# ---------------
# Pass the data *before* any narrow filter, since the background is read from the
# frequencies on each side. Check that the dashed line passes under the peak.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_robustphase as rp

mne.set_log_level("warning")
raw = rp.datasets.load_eegbci(1, runs=2)
freq = round(rp.find_peak_frequency(raw), 1)
fig = rp.phase.plot_background(raw, freq, picks="Oz")

# %%
# Compute the phase
# -----------------
# The function is also a method of every Raw and Epochs, behind ``.robustphase``.

est = raw.robustphase.compute_phase(freq, bandwidth=2.0)
print(est)
fig = est.plot("Oz", tmin=15, tmax=30)

# %%
# Where it is reliable, it is the phase that you had before. Elsewhere even two similar
# filters disagree.

usual = raw.copy().filter(freq - 1, freq + 1).apply_hilbert().get_data()
apart = np.rad2deg(abs(np.angle(usual * est.analytic.conj())))
reliable = est.reliable()
print(f"Median difference where reliable: {np.median(apart[reliable]):.0f}°")
print(f"Median difference elsewhere: {np.median(apart[~reliable]):.0f}°")

fig, ax = plt.subplots(figsize=(4.5, 3.5), layout="constrained")
image, _ = mne.viz.plot_topomap(
    100 * reliable.mean(axis=1),
    est.info,
    vlim=(0, 100),
    cmap="Blues",
    axes=ax,
    show=False,
)
fig.colorbar(image, label="Time with a reliable phase (%)")

# %%
# Many frequencies
# ----------------
# Each is tested against its own background, so the map needs no baseline.

many = rp.compute_phase(raw, np.arange(4.0, 30.0, 0.5), picks="Oz", decim=4)
fig = many.plot_image("snr")

# %%
# Back to MNE and pandas
# ----------------------
# Cut epochs *after* filtering, so that they have no edges of their own.

events = mne.make_fixed_length_events(raw, start=2.0, stop=58.0, duration=2.0)
cut = est.epoch(events, tmin=-0.5, tmax=1.0)
print(cut.to_epochs("envelope"))
print(est.to_raw("phase"))
print(many.to_tfr())
cut.to_data_frame().query("channel == 'Oz'").head().round(6)
