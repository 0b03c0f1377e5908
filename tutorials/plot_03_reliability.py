"""
Which epochs should I leave out?
================================

A study of the alpha phase at some event needs an alpha rhythm at that moment. Here we
mark where there is none, and let MNE drop those epochs.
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
# :func:`~mne_robustphase.add_annotations` keeps the annotations that are there. New
# labels renumber what :func:`mne.events_from_annotations` returns, so give that an
# ``event_id``.

marks = rp.annotate_unreliable_phase(raw, 10.0, picks="Oz", min_duration=0.2)
marked = rp.add_annotations(raw.copy(), marks)
print(marked.annotations)
marked.annotations.delete(
    marked.annotations.description == "T0"
)  # covers the whole run
fig = marked.plot(start=76, duration=10, scalings=2e-4, show_scrollbars=False)
fig.set_size_inches(10, 4.5)

# %%
# Reject epochs
# -------------
# With ``bad=True`` the labels start with ``BAD_``. MNE then drops every epoch that they
# touch, for all channels, so test only the channels that matter. The test can also be
# a largest error that you would accept.

events = mne.make_fixed_length_events(raw, start=1.0, duration=1.0)
events[events[:, 0] > 61 * raw.info["sfreq"], 2] = 2
tests = {
    "1% false alarms": {"p_false_alarm": 0.01},
    "Within ±30°": {"max_phase_error": np.deg2rad(30)},
    "Within ±20°": {"max_phase_error": np.deg2rad(20)},
}
kept = []
for test in tests.values():
    bad = rp.annotate_unreliable_phase(raw, 10.0, picks="Oz", bad=True, **test)
    epochs = mne.Epochs(
        rp.add_annotations(raw.copy(), bad), events, tmin=-0.1, tmax=0.1, preload=True
    )
    kept.append([np.sum(epochs.events[:, 2] == code) for code in (1, 2)])

fig, ax = plt.subplots(figsize=(6, 3.2), layout="constrained")
for side, (label, counts) in enumerate(
    zip(("open", "closed"), np.transpose(kept), strict=True)
):
    ax.bar_label(ax.bar(np.arange(3) + 0.4 * side, counts, 0.4, label=f"Eyes {label}"))
ax.set_xticks(np.arange(3) + 0.2, tests)
ax.set(ylabel="Epochs kept, of 60", ylim=(0, 60))
ax.legend()

# %%
# To choose for each channel, keep all epochs and use the mask. Selecting by reliability
# selects by amplitude, so report how many trials each condition keeps.

at_event = est.epoch(events, tmin=0.0, tmax=0.0)
for name, usable in zip(est.ch_names, at_event.reliable()[..., 0].T, strict=True):
    print(f"{name}: {usable.sum()} of {len(usable)} epochs")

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
