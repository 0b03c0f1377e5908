"""
Where are the spikes, and how do I see them in my viewer?
=========================================================

Hours of EEG may hold a handful of interictal spikes. Here we mark the candidates, keep
only the seconds round them, and write the marks to a file that a clinical viewer reads.
This is a research tool that shortens a review; it does not diagnose.
"""

# %%
# Real discharges
# ---------------
# Bonn set F was recorded inside the epileptogenic zone, between seizures. Its segments
# come from different moments, so we treat each alone. The set has no marks to compare
# with: judge by eye.

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne

import mne_robustphase as rp

mne.set_log_level("warning")
bonn = rp.datasets.load_bonn("F")

fig, axes = plt.subplots(3, sharex=True, figsize=(9, 5), layout="constrained")
for ax, name in zip(axes, ["F041", "F008", "F021"], strict=True):
    ax.plot(bonn.times, bonn.get_data(name)[0] * 1e6, color="k", linewidth=0.6)
    for event in rp.annotate_spikes(bonn, picks=name):
        ax.axvspan(event["onset"], event["onset"] + event["duration"], alpha=0.4)
    ax.set(ylabel=f"{name} (µV)", xlim=(0, bonn.duration))
axes[-1].set_xlabel("Time (s)")

# %%
# What the threshold is applied to
# --------------------------------
# The published measure, phase congruency, asks only whether the phases of several bands
# agree. Small ripples of the background do that as well as any spike. The default
# ``"adaptive"`` score also asks how far the wave stands above its background.

segment = bonn.copy().pick("F041")
traces = {
    "EEG (µV)": segment.get_data()[0] * 1e6,
    "Modified phase\ncongruency": rp.phase_congruency(segment)[0],
    "Adaptive score": rp.spike_score(segment)[0],
}
fig, axes = plt.subplots(3, sharex=True, figsize=(9, 5), layout="constrained")
for ax, (label, trace) in zip(axes, traces.items(), strict=True):
    ax.plot(segment.times, trace, color="k", linewidth=0.6)
    ax.set(ylabel=label, xlim=(0, segment.duration))
axes[-1].axhline(6, color="C3", linestyle="--")
axes[-1].set_xlabel("Time (s); the dashed line is the default threshold")

# %%
# How much must I keep?
# ---------------------
# To count what is missed we need the truth, so we plant **simulated** spikes in six
# minutes of real scalp EEG, with its own blinks and muscle activity. If you have marked
# recordings, pass those instead.

channels = ["Fp1", "F7", "T7", "P7", "O1", "O2", "P8", "T8", "F8", "Fp2"]
scalp = rp.datasets.load_eegbci(4).pick(channels).filter(0.5, None)
raw, truth = rp.simulation.simulate_spikes(scalp, n_spikes=20, n_muscle=0)

fig, ax = plt.subplots(figsize=(5, 4.5), layout="constrained")
for method in ("traditional", "modified", "denoised", "adaptive"):
    curve = rp.spikes.sensitivity_curve(raw, truth, method=method)
    curve.plot(axes=ax, show=False)
threshold, kept = curve.at(0.9)
print(f"A threshold of {threshold:.1f} finds 90% of them and keeps {kept:.0%}.")

# %%
# Without marks, say how much you have time to read. Each event names its channels and
# carries its score, so the strongest can be looked at first.

spikes = rp.annotate_spikes(raw, keep=0.15)
spikes.to_data_frame(time_format=None).nlargest(5, "score")

# %%
# Keep only the windows
# ---------------------
# The result is an ordinary Raw. Its joins are marked as MNE marks them, and a label at
# the start of each piece says where it came from.

reduced = rp.reduce_recording(raw, spikes, window=2.5)
print(f"{reduced.duration:.0f} s of {raw.duration:.0f} s")
pieces = [text for text in reduced.annotations.description if text.startswith("piece")]
print(*pieces[:3], sep="\n")

# Only the spikes' labels are drawn, since three labels share each join.
shown = reduced.annotations[reduced.annotations.description == "spike"]
fig = reduced.copy().set_annotations(shown).plot(scalings={"eeg": 150e-6})

# %%
# Export to a viewer
# ------------------
# The suffix chooses the format. The files hold the marks alone, to be laid over the
# recording that the viewer already has; :ref:`spikes-export` gives the import steps.

with tempfile.TemporaryDirectory() as folder:
    for name in ("spikes.tsv", "spikes.edf", "spikes.vmrk"):
        rp.export_annotations(Path(folder, name), spikes, raw)
    print(*Path(folder, "spikes.tsv").read_text().splitlines()[:4], sep="\n")
