"""
What should I do when there is no rhythm?
=========================================

A filter gives a phase at every moment, even when there is no rhythm to have one. Here
we see where that happens in a real recording, and how to allow for it in a study of
events: weight the trials, and keep them all.
"""

# %%
# Eyes open, eyes closed
# ----------------------
# With open eyes there is next to no alpha rhythm, although a filter gives a phase all
# the same. Joined runs are filtered apart, each against its own background.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_robustphase as rp

mne.set_log_level("warning")
raw = rp.datasets.load_eegbci(1, runs=[1, 2])  # 61 s with open eyes, then closed
raw.pick(["Fz", "Cz", "Pz", "O1", "Oz", "O2"])
est = rp.compute_phase(raw, 10.0)
fig = est.plot_image("snr")

# %%
# Mark the spans
# --------------
# Annotations show the same in MNE's browser. :func:`~mne_robustphase.add_annotations`
# keeps those that are there. New labels renumber what
# :func:`mne.events_from_annotations` returns, so give that an ``event_id``.

marks = rp.annotate_unreliable_phase(raw, 10.0, picks="Oz", min_duration=0.2)
marked = rp.add_annotations(raw.copy(), marks)
covers_a_run = marked.annotations.description == "T0"
marked.annotations.delete(covers_a_run)
fig = marked.plot(start=76, duration=10, scalings=2e-4, show_scrollbars=False)
fig.set_size_inches(10, 4.5)

# %%
# Weight trials instead of rejecting them
# ---------------------------------------
# With ``bad=True`` these labels would make MNE drop every epoch that they touch. That
# wastes trials: a phase that fails the test is uncertain, but often far from random.
# :func:`~mne_robustphase.phase_at_events` gives each one a *weight* instead, from 0 for
# a phase that says nothing to 1 for one that is exact.

onsets = np.concatenate([np.arange(5.0, 60.0, 0.53), np.arange(66.0, 121.0, 0.53)])
samples = raw.time_as_index(onsets)
events = np.column_stack([samples, np.zeros_like(samples), 1 + (onsets > 61)])
table = rp.phase_at_events(
    raw, 10.0, events=events, event_id={"open": 1, "closed": 2}, picks="Oz"
)

fig, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
for condition, rows in table.groupby("condition", observed=True):
    snr_db = 10 * np.log10(rows["snr"])
    ax.plot(snr_db, rows["weight"], "o", alpha=0.5, label=f"Eyes {condition}")
least = 10 * np.log10(table.query("reliable")["snr"].min())
ax.axvline(least, color="grey", linestyle="--", label="Reliable from here")
ax.set(xlabel="SNR at the event (dB)", ylabel="Weight")
ax.legend()

# %%
# Everything left of the line would be rejected. The weights are built into
# :func:`~mne_robustphase.phase_outcome_test`, and :doc:`plot_12_prestimulus_phase`
# takes a whole study through it. Do still reject artefacts, as you always would.
#
# Before an event, use only the past
# ----------------------------------
# :meth:`~mne_robustphase.PhaseEstimate.epoch` cuts any estimate round events. But the
# ordinary estimate comes from a *zero-phase* filter, which uses the samples on both
# sides of each time, and so carries a response back to before its stimulus.
#
# To see that, we plant a response from 50 ms after each event with open eyes. The
# *inter-trial coherence* (ITC) tells how alike the trials' phases are, and should stay
# at chance until the response starts. It does so only with ``causal=True``, which is
# the default of ``phase_at_events``. See :ref:`offline-phase-misleads`.

evoked = raw.copy().pick("Oz").crop(0.0, 60.9)
stimuli = events[events[:, 2] == 1][::2]
response = np.zeros(evoked.n_times)
for start in stimuli[:, 0] + 8:  # at 160 Hz
    response[start : start + 32] = 60e-6 * np.sin(2 * np.pi * np.arange(32) / 16)
evoked.apply_function(lambda signal: signal + response)

fig, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
for label, causal in (("Zero-phase filter", False), ("From the past alone", True)):
    cut = rp.compute_phase(evoked, 10.0, causal=causal).epoch(stimuli, -0.4, 0.3)
    itc = rp.inter_trial_coherence(cut)
    ax.plot(itc.times, itc.data[0, 0], label=label)
ax.plot(itc.times, itc.chance_level[0, 0], "k:", label="Chance level")
ax.axvspan(0.05, 0.25, color="grey", alpha=0.2, label="Planted response")
ax.set(xlabel="Time from the event (s)", ylabel="ITC", ylim=(0, 1))
ax.legend()

# %%
# Did the rhythm fade, or leave the band?
# ---------------------------------------
# If many of the losses are drifts, the band is too narrow or in the wrong place. This
# alpha rhythm fades. A simulated one that speeds up by 3 Hz after 30 s does not.

drops = rp.phase.classify_envelope_drops(raw, 10.0, picks=["O1", "Oz", "O2"])
print(drops["cause"].value_counts().to_dict())

gain_in_hz = 3.0 * np.clip(np.arange(60 * 250) / 250 - 30, 0, 1)
speeding, _ = rp.simulation.simulate_rhythm(
    n_channels=1, snr_db=15.0, phase_offsets=[2 * np.pi * np.cumsum(gain_in_hz) / 250]
)
rp.phase.classify_envelope_drops(speeding, 10.0).round(1)
