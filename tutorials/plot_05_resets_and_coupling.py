"""
Is that phase reset real, and does the phase drive an amplitude?
================================================================

Every notch of the envelope makes the phase jump. Counted as resets, or left in a
measure of coupling, such moments say more about the filter than about the brain.
"""

# %%
# Resets with a known truth
# -------------------------
# This simulated rhythm steps by 80° at 4 s and by -70° at 14 s. It also falls silent
# from 8 to 10 s, where its phase does nothing at all.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_robustphase as rp

mne.set_log_level("warning")
times = np.arange(60 * 250) / 250
steps = np.deg2rad(80) * (times >= 4) - np.deg2rad(70) * (times >= 14)
simulated, _ = rp.simulation.simulate_rhythm(
    n_channels=1, snr_db=20.0, bursts=[(0, 8), (10, 60)], phase_offsets=[steps]
)
resets = rp.find_phase_resets(rp.compute_phase(simulated, 10.0))
fig = resets.plot(tmax=18)
resets.to_data_frame().round(2)

# %%
# Resets in real alpha
# --------------------
# Between two occipital channels at rest, most shifts of the phase difference coincide
# with a low envelope. A true reset near 180° would do so too: it cancels the filtered
# rhythm for a moment, and cannot be told from a notch.

raw = rp.datasets.load_eegbci(1, runs=2)
resets = rp.find_phase_resets(rp.compute_phase(raw, 10.0), indices=(["O1"], ["O2"]))
print(resets)
print(resets.to_annotations())
fig = resets.plot(tmin=20, tmax=40)

# %%
# Phase-amplitude coupling
# ------------------------
# In this intracranial seizure from the Bonn set, fast activity rides on each slow wave.
# The amplitude bands are made wide enough to hold the modulation, which blurs the map
# vertically.

seizure = rp.datasets.load_bonn("S").pick("S001")
fig, ax = plt.subplots(figsize=(8, 2.4), layout="constrained")
ax.plot(seizure.times, seizure.get_data()[0] * 1e6, color="black", lw=0.8)
ax.set(xlabel="Time (s)", ylabel="Signal (unit not stated)", xlim=(0, 4))

coupling = rp.phase_amplitude_coupling(
    seizure, np.arange(2.0, 9.0), np.arange(20.0, 61.0, 5.0), n_surrogates=199
)
fig = coupling.plot()

# %%
# The test shows that amplitude and phase are related, and not why. Sharp waves like
# these contain high frequencies by their very shape, with no second rhythm. Always look
# at the signal.
#
# Leaving out the moments without a rhythm
# ----------------------------------------
# Here a simulated theta rhythm is present a quarter of the time, and modulates 60 Hz by
# 60%, which is a mean vector length of 0.3.

theta, truth = rp.simulation.simulate_rhythm(
    n_channels=1, freq=6.0, snr_db=18.0, bursts=[(10, 25)]
)
modulation = 1 + 0.6 * np.nan_to_num(np.cos(truth.phase))
gamma = 3e-5 * modulation * np.cos(2 * np.pi * 60 * theta.times)
mixed = mne.io.RawArray(theta.get_data() + gamma, theta.info)
for reliable_only in (False, True):
    found = rp.phase_amplitude_coupling(
        mixed, 6.0, 60.0, method="mvl", reliable_only=reliable_only
    )
    print(f"reliable_only={reliable_only}: {found.values[0]:.2f}")
