"""
Does the phase at the stimulus predict the outcome?
===================================================

A faint flash is seen more often at some phases of the alpha rhythm than at others. Here
we test for such an effect, in a simulated study whose answer we know, and see how the
usual filter finds one that is not there.
"""

# %%
# A simulated study
# -----------------
# There are 300 flashes. The occipital channels have alpha in two thirds of the
# trials, and a flash is then seen most often at the phase 1 rad, just after the peak. A
# flash that is seen also evokes a response at Fz and Cz, from 50 ms on. Those two
# channels have no rhythm, and nothing in them predicts the outcome.

import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_robustphase as rp

mne.set_log_level("warning")
rng = np.random.default_rng(0)
sfreq, n_trials = 125.0, 300
onsets = 3.0 + 1.4 * np.arange(n_trials) + rng.uniform(0.0, 0.3, n_trials)
samples = np.round(onsets * sfreq).astype(int)
has_alpha = rng.random(n_trials) < 2 / 3

options = {"n_channels": 3, "duration": onsets[-1] + 3.0, "sfreq": sfreq}
bursts = onsets[has_alpha, np.newaxis] + [-0.7, 0.3]
drift = np.cumsum(rng.normal(0.0, 0.1, round(options["duration"] * sfreq)))
back, truth = rp.simulation.simulate_rhythm(
    snr_db=12.0, bursts=bursts, phase_offsets=[drift] * 3, **options
)
front, _ = rp.simulation.simulate_rhythm(snr_db=None, random_state=1, **options)

effect = np.nan_to_num(np.cos(truth.phase[0, samples] - 1.0))
seen = rng.random(n_trials) < 0.5 + 0.35 * effect
data = np.vstack([front.get_data(), back.get_data()])
after = np.arange(round(0.05 * sfreq), round(0.25 * sfreq))
for sample in samples[seen]:
    data[:2, sample + after] += 12e-6 * np.sin(
        2 * np.pi * 10 * (after - after[0]) / sfreq
    )
info = mne.create_info(["Fz", "Cz", "C3", "O1", "Oz", "O2"], sfreq, "eeg")
raw = mne.io.RawArray(data, info)

# %%
# The outcomes go into the metadata, as in any MNE analysis. In a few trials no answer
# was given, and a few more are dropped.

answers = np.where(seen, "yes", "no").astype(object)
answers[rng.choice(n_trials, 8, replace=False)] = None
events = np.column_stack([samples, np.zeros_like(samples), np.ones_like(samples)])
epochs = mne.Epochs(
    raw, events, {"flash": 1}, -0.5, 0.0, None, metadata=pd.DataFrame({"seen": answers})
)
epochs.load_data().drop([10, 11, 200])

# %%
# The phase at each flash
# -----------------------
# :func:`~mne_robustphase.phase_at_events` uses only the data up to each event. Give it
# the Raw, not band-passed, and the Epochs for their events. The ``weight`` says how
# well a phase is known, from 0 to 1, and ``epoch`` joins the table to the metadata.

table = rp.phase_at_events(raw, 10.0, events=epochs, picks="Oz")
table = table.join(epochs.metadata, on="epoch")
table[["epoch", "phase", "phase_interval", "snr", "weight", "seen"]].head().round(2)

# %%
# Flashes that were seen, and those that were not, gather on opposite sides.

fig = rp.trials.plot_phase_histogram(table, by="seen")

# %%
# Test it
# -------
# :func:`~mne_robustphase.phase_outcome_test` fits a cosine of the phase to the outcome,
# and shuffles the outcomes to see how often chance does as well. Trials count by their
# weight, so we keep those without a rhythm. Those without an answer are left out.
# ``epoch`` cuts the estimate where the Epochs are. It needs ``causal=True`` here, as
# the last section shows.

causal = rp.compute_phase(raw, 10.0, causal=True).epoch(epochs)
result = rp.phase_outcome_test(causal, "seen")
print(result)
fig = result.plot("Oz", time=0.0)

# %%
# The *depth* is how far the share of flashes seen swings to either side of its mean.
# ``p_values_corrected`` allows for our having tested every channel and time.

at_flash = result.to_data_frame().query("time == 0")
at_flash[["channel", "depth", "preferred_phase", "p_values_corrected"]].round(3)

# %%
# Why ``causal=True`` matters
# ---------------------------
# The ordinary filter is *zero-phase*: it uses the samples on both sides of each time.
# That is more precise, but it carries the evoked response back to before the flash, so
# that Fz and Cz seem to predict what they only report. The test warns of this. See
# :ref:`offline-phase-misleads`.

offline = rp.compute_phase(raw, 10.0).epoch(epochs)
with warnings.catch_warnings(record=True, action="always") as caught:
    misleading = rp.phase_outcome_test(offline, "seen")
print(caught[0].message)

fig, axes = plt.subplots(2, figsize=(7, 5), layout="constrained")
result.plot_image(axes=axes[0], show=False)
misleading.plot_image(axes=axes[1], show=False)
axes[0].set_ylabel("From the past alone")
axes[1].set_ylabel("Zero-phase filter")
plt.show()
