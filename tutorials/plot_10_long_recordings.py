"""
What if the recording is a day long, or there are hundreds?
===========================================================

A day of EEG need not fit in memory, since a Raw that is not preloaded is read a little
at a time. For many recordings there is a command that takes whole folders. Here, half
an hour of simulated data stands in for the day, and three subjects for the hundreds.
"""

# %%
# Leave the data on disk
# ----------------------
# The rhythm comes and goes, and the whole signal grows by half midway, as it might when
# an electrode dries.

import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_robustphase as rp

mne.set_log_level("warning")
scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)

long, _ = rp.simulation.simulate_rhythm(
    duration=1800.0,
    sfreq=128.0,
    snr_db=12.0,
    bursts=[(100, 400), (600, 700), (1300, 1500)],
)
long.apply_function(lambda x: x * np.where(long.times < 900, 1.0, 1.5))
long.export(folder / "long.edf")
raw = rp.read_recording(folder / "long.edf")  # not preloaded

# %%
# Keep the estimate small
# -----------------------
# A band 2 Hz wide changes slowly, so a few samples a second describe it. ``decim=16``
# keeps every 16th. A sample counts as reliable when the rhythm stands clear of the
# background, which is measured anew as the recording goes on. So without the rhythm,
# about 1% pass by chance in the loud half as in the quiet one.

est = rp.compute_phase(raw, 10.0, decim=16)
share = est.reliable().reshape(4, 36, -1).mean(axis=(0, 2))

fig, ax = plt.subplots(figsize=(9, 3), layout="constrained")
ax.stairs(100 * share, np.linspace(0, 30, 37), baseline=None, lw=2, label="Measured")
ax.axhline(1, color="0.5", linestyle="--", label="False alarms asked for")
ax.set(xlabel="Time (min)", ylabel="Reliable (%)", xlim=(0, 30))
ax.set_yscale("symlog", linthresh=1)
ax.set_ylim(0, 150)
ax.set_yticks([0, 1, 10, 100], ["0", "1", "10", "100"])
ax.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)

# %%
# Results without an estimate
# ---------------------------
# Annotations and connectivity never hold the whole recording, so they need no
# ``decim``. Here they are side by side: the spans where no channel is reliable, and the
# phase-locking value (PLV) every 20 s, which is 1 when two channels keep in step.

marks = rp.annotate_unreliable_phase(raw, 10.0, combine="all", min_duration=2.0)
rp.export_annotations(folder / "long_unreliable.tsv", marks, raw)
con = rp.phase_connectivity(raw, 10.0, window=20.0)

fig, ax = plt.subplots(figsize=(9, 2.8), layout="constrained")
spans = np.column_stack([marks.onset, marks.duration]) / 60
ax.broken_barh(spans, (0, 1), color="0.88", label="No channel is reliable")
ax.plot(np.array(con.times) / 60, con.get_data()[0, 1], label="PLV of two channels")
ax.set(xlabel="Time (min)", ylabel="PLV", xlim=(0, 30), ylim=(0, 1))
ax.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)

# %%
# A cohort
# --------
# Real folders are untidy. Here each subject's file has the same name, and a heart
# channel that the file calls EEG. One more file is empty, and another is in a format
# that MNE cannot read.

for subject, freq in enumerate((8.5, 10.0, 11.5), 1):
    (folder / f"cohort/sub-{subject}").mkdir(parents=True)
    rest, _ = rp.simulation.simulate_rhythm(freq=freq, snr_db=5.0 * subject)
    labels = ["EEG O1-REF", "EEG O2-REF", "EEG Pz-REF", "EKG"]
    rest.rename_channels(dict(zip(rest.ch_names, labels, strict=True)))
    rest.export(folder / f"cohort/sub-{subject}/rest.edf")
(folder / "cohort/broken.edf").touch()
(folder / "cohort/clinic.trc").touch()

# %%
# In a terminal, the command is
# ``mne-robustphase phase cohort --exclude Pz --out results``. It finds each subject's
# own peak frequency, and writes a report and annotations for each. The summary tells
# what became of every file.

command = [sys.executable, "-m", "mne_robustphase.cli"]
command += ["phase", "cohort", "--exclude", "Pz", "--out", "results"]
subprocess.run(command, cwd=folder, capture_output=True, check=False)
summary = pd.read_csv(folder / "results/phase_summary.csv", keep_default_na=False)
summary["file"] = [Path(file).name for file in summary["file"]]
summary[["file", "status", "freq_hz", "reliable_share", "left_out", "message"]]

# %%
# Run it again, and only what is new, changed or failed is tried. :doc:`/cli` has the
# other options, and shows how to use several cores or a cluster.

again = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
print(again.stdout.count("skipped"), "recordings were finished already")
scratch.cleanup()
