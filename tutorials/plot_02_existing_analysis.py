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
# frequencies on each side of the band. First see which rhythms there are.

import mne
import numpy as np

import mne_robustphase as rp

mne.set_log_level("warning")
raw = rp.datasets.load_eegbci(1, runs=2)
rp.find_rhythms(raw, picks="Oz").round(1)

# %%
# Take the strongest peak of all channels. The dashed line is the background, and should
# pass under the peak.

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
print(f"Median difference elsewhere: {np.nanmedian(apart[~reliable]):.0f}°")

# %%
# With closed eyes, the phase is reliable mainly at the back of the head.

fig = est.plot_topomap()

# %%
# Many frequencies
# ----------------
# Each is tested against its own background, so the map needs no baseline.

many = rp.compute_phase(raw, np.arange(4.0, 30.0, 0.5), picks="Oz", decim=4)
fig = many.plot_image("snr")

# %%
# Back to MNE and pandas
# ----------------------
# Cut epochs *after* filtering, so that they have no edges of their own. If the events
# are stimuli and you want the phase *before* them, also pass ``causal=True``: the usual
# filter :ref:`smears the response backwards <offline-phase-misleads>`.

events = mne.make_fixed_length_events(raw, start=2.0, stop=58.0, duration=2.0)
cut = est.epoch(events, tmin=-0.5, tmax=1.0)
print(cut.to_epochs("envelope"))
print(est.to_raw("phase"))
print(many.to_tfr())
cut.to_data_frame().query("channel == 'Oz'").head().round(6)
