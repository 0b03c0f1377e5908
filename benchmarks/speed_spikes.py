"""Time spike annotation against the Janca detector and on two threads, and export."""

import tempfile
import time
from functools import partial
from pathlib import Path

import mne
import numpy as np

import mne_robustphase as rp

from .janca_spikes import load_janca
from .speed_long import write_long_edf
from .timing import best_times

METHODS = ("traditional", "denoised", "modified", "adaptive")
SUFFIXES = (".tsv", ".edf", ".vmrk")


def against_janca():
    janca = load_janca()
    if janca is None:
        return
    raw, _ = rp.simulation.simulate_spikes(duration=240.0, field="mixed", heartbeat=2.0)
    ours = (partial(rp.annotate_spikes, raw, method=method) for method in METHODS)
    reference, *times = best_times(partial(janca, raw), *ours, repeats=3)
    print("CPU time over the Janca detector's, 19 channels and an ECG for 4 minutes")
    for method, seconds in zip(METHODS, times, strict=True):
        print(f"  {method:<12}{seconds / reference:5.2f}")


def on_two_threads():
    print("annotate_spikes on 30 minutes of 32 channels")
    with tempfile.TemporaryDirectory() as folder:
        write_long_edf(fname := Path(folder, "long.edf"), hours=0.5)
        for label, preload in (("in memory", True), ("from an EDF", False)):
            raw = mne.io.read_raw_edf(fname, preload=preload)
            jobs = [partial(rp.annotate_spikes, raw, n_jobs=n) for n in (1, 2)]
            one, two = best_times(*jobs, repeats=7, clock=time.perf_counter)
            phase = partial(rp.annotate_unreliable_phase, raw, 10.0)
            ours, reference = best_times(jobs[0], phase, repeats=2)
            print(
                f"  {label:<12}wall time of two jobs over one {two / one:5.2f}; CPU "
                f"time over annotate_unreliable_phase's {ours / reference:5.2f}"
            )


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
        on_two_threads()
        export_against_building()


if __name__ == "__main__":
    main()
