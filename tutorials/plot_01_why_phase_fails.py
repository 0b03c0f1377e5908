"""
Why does the phase fail when a rhythm is weak?
==============================================

A filter and a Hilbert transform return a phase at every sample, whether or not there is
a rhythm. Simulated data, whose true phase is known, show when to believe it.
"""

# %%
# A phase from nothing
# --------------------
# A 10 Hz rhythm comes in two bursts. The usual phase looks equally tidy between them,
# where there is only noise. The *envelope* is the rhythm's amplitude over time.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_robustphase as rp

mne.set_log_level("warning")
raw, truth = rp.simulation.simulate_rhythm(
    n_channels=1, duration=120.0, snr_db=13.0, bursts=[(1, 4), (7, 120)]
)
usual = np.angle(raw.copy().filter(9, 11).apply_hilbert().get_data()[0])

fig, axes = plt.subplots(2, sharex=True, figsize=(9, 3.5), layout="constrained")
axes[0].plot(raw.times, raw.get_data(units="uV")[0], color="0.6", lw=0.5)
axes[0].plot(raw.times, 1e6 * truth.envelope[0], label="True envelope")
axes[0].set(ylabel="Signal (µV)")
axes[0].legend(loc="lower right")
axes[1].plot(raw.times, usual, lw=0.7)
axes[1].set(xlabel="Time (s)", ylabel="Phase (rad)", xlim=(2.5, 8.5))
plt.show()

# %%
# The same phase, with its error bar
# ----------------------------------
# :func:`~mne_robustphase.compute_phase` also measures the *background*: what the band
# holds besides the rhythm. Where the envelope is no higher than the background could
# make it (the dashed threshold), the phase is *unreliable*, and is shaded. Elsewhere it
# has an error bar. The plot takes off the steady turning at 10 Hz, so a steady rhythm
# is a level line.

est = rp.compute_phase(raw, 10.0, bandwidth=2.0)
fig = est.plot(tmax=12.0)

# %%
# Is the error bar honest?
# ------------------------
# Take rhythms of several strengths, and compare each reliable sample with the truth.
# The error grows as the signal-to-noise ratio (SNR) falls. An honest 95% interval has
# one dot in twenty above it.

parts = []
for seed, true_snr_db in enumerate((6, 10, 14, 18, 22)):
    raw, truth = rp.simulation.simulate_rhythm(snr_db=true_snr_db, random_state=seed)
    est = rp.compute_phase(raw, 10.0)
    error = abs(np.angle(np.exp(1j * (est.phase - truth.phase))))
    values = [error, est.phase_interval(), est.phase_spread, 10 * np.log10(est.snr)]
    parts.append(np.array(values)[:, est.reliable()])
error, interval, spread, snr_db = np.hstack(parts)

fig, ax = plt.subplots(figsize=(6.5, 3.8), layout="constrained")
ax.plot(
    snr_db[::50], np.rad2deg(error[::50]), ".", color="0.6", ms=2, label="True error"
)
steps = np.arange(7.5, 24)
typical = [np.median(interval[abs(snr_db - step) < 0.5]) for step in steps]
ax.plot(steps, np.rad2deg(typical), lw=2, label="Typical 95% interval")
ax.set(xlabel="Observed SNR (dB)", ylabel="Phase error (°)", xlim=(7, 24), ylim=(0, 60))
ax.legend(markerscale=4)
print(f"Within the interval: {np.mean(error <= interval):.0%}")

# %%
# An estimate also has a ``phase_spread``: how much the phase changes between slightly
# different filters. Do not take it for an error bar. The filters all see the same
# noise, so they agree on the same wrong phase.

print(f"Within 1.96 spreads: {np.mean(error <= 1.96 * spread):.0%}")

# %%
# How strong must a rhythm be?
# ----------------------------
# The test lets 1% of pure background through by default. A stricter test misses more
# of a weak rhythm. These curves are the best case, with the background known exactly.

decibels = np.linspace(-5, 16)
fig, ax = plt.subplots(figsize=(6.5, 3.5), layout="constrained")
for p_false_alarm in (0.05, 0.01, 0.001):
    found = rp.phase.detection_probability(
        10 ** (decibels / 10), p_false_alarm=p_false_alarm
    )
    ax.plot(decibels, 100 * found, label=f"{p_false_alarm:.1%} false alarms")
ax.set(xlabel="True SNR (dB)", ylabel="Samples that pass (%)")
ax.legend()
print(f"90% pass from {10 * np.log10(rp.phase.required_snr(0.9)):.1f} dB")
