"""
What if the recording is a day long, or there are hundreds?
===========================================================

A Raw that is not preloaded is read piece by piece, and the command line takes whole
folders. Half an hour of simulated data stands in for the day.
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
raw = mne.io.read_raw_edf(folder / "long.edf")  # not preloaded

# %%
# Let the background slide
# ------------------------
# Over hours, no single background fits: too much noise passes in the loud half, and too
# little in the quiet one. ``background_window`` follows it. ``decim`` keeps the
# estimate small; a band 2 Hz wide needs only a few samples a second.

fig, ax = plt.subplots(figsize=(9, 3), layout="constrained")
for window, label in ((None, "One background"), (30.0, "Sliding, 30 s")):
    est = rp.compute_phase(raw, 10.0, background_window=window, decim=16)
    share = est.reliable().reshape(4, 36, -1).mean(axis=(0, 2))
    ax.stairs(100 * share, np.linspace(0, 30, 37), baseline=None, lw=2, label=label)
ax.axhline(1, color="0.5", linestyle="--", label="False alarms asked for")
ax.set(xlabel="Time (min)", ylabel="Reliable (%)", xlim=(0, 30))
ax.set_yscale("symlog", linthresh=1)
ax.set_ylim(0, 150)
ax.set_yticks([0, 1, 10, 100], ["0", "1", "10", "100"])
ax.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)

# %%
# Results without an estimate
# ---------------------------
# Annotations and connectivity never hold the whole recording, so they need no
# ``decim``.

marks = rp.annotate_unreliable_phase(
    raw, 10.0, background_window=30.0, combine="all", min_duration=2.0
)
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
# Three subjects' files have the same name, and a fourth is broken. In a terminal the
# command is ``mne-robustphase phase cohort --out results``; see :doc:`/cli` for
# ``--n-jobs`` and clusters.

for subject, freq in enumerate((8.5, 10.0, 11.5), 1):
    (folder / f"cohort/sub-{subject}").mkdir(parents=True)
    rest, _ = rp.simulation.simulate_rhythm(freq=freq, snr_db=4.0 * subject)
    rest.export(folder / f"cohort/sub-{subject}/rest.edf")
(folder / "cohort/broken.edf").touch()

command = [
    sys.executable,
    "-m",
    "mne_robustphase.cli",
    "phase",
    "cohort",
    "--out",
    "results",
]
finished = subprocess.run(command, cwd=folder, capture_output=True, check=False)
print("Exit status:", finished.returncode)
summary = pd.read_csv(folder / "results/phase_summary.csv", keep_default_na=False)
scratch.cleanup()
summary[["status", "report", "freq_hz", "reliable_share", "message"]]
