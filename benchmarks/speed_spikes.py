"""Time spike annotation against the Janca detector, and the export of annotations."""

import tempfile
from functools import partial
from pathlib import Path

import mne
import numpy as np

import mne_robustphase as rp

from .janca_spikes import load_janca
from .timing import best_times

METHODS = ("traditional", "denoised", "modified", "adaptive")
SUFFIXES = (".tsv", ".edf", ".vmrk")


def against_janca():
    janca = load_janca()
    if janca is None:
        return
    raw, _ = rp.simulation.simulate_spikes(duration=240.0, sfreq=256.0)
    ours = (partial(rp.annotate_spikes, raw, method=method) for method in METHODS)
    reference, *times = best_times(partial(janca, raw), *ours, repeats=3)
    print("CPU time over the Janca detector's, 10 channels for 4 minutes")
    for method, seconds in zip(METHODS, times, strict=True):
        print(f"  {method:<12}{seconds / reference:5.2f}")


def export_against_building(n_marks=200_000):
    raw, _ = rp.simulation.simulate_spikes()
    onsets = np.linspace(0, raw.duration - 1, n_marks)
    build = partial(
        mne.Annotations, onsets, 0.5, "unreliable_phase", None, [("T3",)] * n_marks
    )
    marks = build()
    with tempfile.TemporaryDirectory() as folder:
        exports = (
            partial(rp.export_annotations, Path(folder, f"marks{suffix}"), marks, raw)
            for suffix in SUFFIXES
        )
        reference, *times = best_times(build, *exports, repeats=1)
    print(f"Exporting {n_marks:,} annotations, over the time MNE takes to build them")
    for suffix, seconds in zip(SUFFIXES, times, strict=True):
        print(f"  {suffix:<6}{seconds / reference:5.2f} ({seconds:.1f} s)")


def main():
    with mne.use_log_level("error"):
        against_janca()
        export_against_building()


if __name__ == "__main__":
    main()
